"""The built-in integrators."""

import tscopf
from tscopf_integrators.bdf import Bdf2
from tscopf_integrators.runge_kutta import Radau, Rk2, Rk4
from tscopf_integrators.theta import Theta


@tscopf.hookimpl
def register_integrators() -> list[type[tscopf.Integrator]]:
    return [Theta, Rk2, Rk4, Radau, Bdf2]
