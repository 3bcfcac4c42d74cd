"""The built-in solver back ends. Importing them loads no solver."""

import tscopf
from tscopf_solvers.ipopt import Ipopt


@tscopf.hookimpl
def register_solvers() -> list[type[tscopf.SolverBackend]]:
    return [Ipopt]
