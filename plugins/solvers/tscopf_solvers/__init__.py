"""The built-in solver back ends. Importing them loads no solver."""

import tscopf
from tscopf_solvers.any_pyomo import AnyPyomoSolver
from tscopf_solvers.ipopt import Ipopt
from tscopf_solvers.knitro import Knitro


@tscopf.hookimpl
def register_solvers() -> list[type[tscopf.SolverBackend]]:
    return [Ipopt, Knitro, AnyPyomoSolver]
