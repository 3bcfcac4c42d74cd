"""Checks a solver back end on small problems whose optima and duals are known in closed form."""

import math
from collections.abc import Mapping
from typing import Any

from tscopf.interfaces.solvers import Solution, SolverBackend
from tscopf.testing.expectations import expect, expect_close

_TOLERANCE = 1e-4


def check_solver(solver: SolverBackend) -> None:
    """Checks the optimum, the duals' signs, solves after each kind of change, and a failure."""
    model = _problem()
    solution = _optimal(solver, model, "at first")
    _check_values(solver, "at first", (model.angle, math.pi / 6), (model.x, 1), (model.y, 1))
    _check_values(solver, "at first", (model.low, 1), (model.high, 2), (model.w, 4))
    duals = {"transfer": math.pi / 3 / math.cos(math.pi / 6), "disc": -0.5, "floor": 1, "slack": 0}
    for name, wanted in duals.items():
        found = _looked_up(solution.duals, model.component(name))
        expect_close(f"the dual of '{name}' from '{solver.requested}'", found, wanted, _TOLERANCE)
    for name, wanted in {"low": 2, "high": -2, "x": 0}.items():
        found = _looked_up(solution.bound_duals, model.component(name))
        what = f"the bound dual of '{name}' from '{solver.requested}'"
        expect_close(what, found, wanted, _TOLERANCE)
    _check_changes(solver, model)
    _check_failure(solver, model)


def _problem() -> Any:
    import pyomo.core as pyo

    m = pyo.ConcreteModel()
    m.radius_squared = pyo.Param(initialize=2.0, mutable=True)
    m.angle = pyo.Var(bounds=(-1.5, 1.5), initialize=0.0)
    m.x, m.y, m.w = (pyo.Var(initialize=0.5) for _ in range(3))
    m.low = pyo.Var(bounds=(1, 5), initialize=3.0)
    m.high = pyo.Var(bounds=(-5, 2), initialize=0.0)
    m.transfer = pyo.Constraint(expr=pyo.sin(m.angle) == 0.5)
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= m.radius_squared)
    m.floor = pyo.Constraint(expr=m.w >= 4)
    m.slack = pyo.Constraint(expr=(-10, m.x - m.y, 10))
    m.cost = pyo.Objective(expr=m.angle**2 - m.x - m.y + m.low**2 + (m.high - 3) ** 2 + m.w)
    return m


def _check_changes(solver: SolverBackend, model: Any) -> None:
    from pyomo.core import Constraint

    def resolved(change: str, *wanted: tuple[Any, float]) -> None:
        _optimal(solver, model, f"after {change}", warm=True)
        _check_values(solver, f"after {change}", *wanted)

    model.radius_squared = 8.0
    resolved("a mutable Param changed", (model.x, 2), (model.y, 2))
    model.high.setub(2.5)
    resolved("a bound changed", (model.high, 2.5))
    model.del_component("floor")
    model.floor = Constraint(expr=model.w >= 3 * model.low)
    resolved("a constraint was replaced", (model.w, 3))
    model.floor.set_value(model.w >= 5 * model.low)
    resolved("a constraint's expression changed", (model.w, 5))
    model.low.fix(2.0)
    resolved("a variable was fixed", (model.low, 2), (model.w, 10))
    model.transfer.deactivate()
    resolved("a constraint was deactivated", (model.angle, 0))


def _check_failure(solver: SolverBackend, model: Any) -> None:
    from pyomo.core import Constraint

    model.beyond = Constraint(expr=model.x + model.y >= 9)
    start = model.x.value = model.y.value = -7.0
    solution, name = solver.solve(model), solver.requested
    expect(solution.status != "optimal", f"'{name}' calls an infeasible problem optimal")
    expect(solution.message, f"'{name}' gives no message with the status '{solution.status}'")
    expect(
        model.x.value not in (None, start),
        f"'{name}' does not leave its last iterate in the model when it fails",
    )


def _optimal(solver: SolverBackend, model: Any, when: str, warm: bool = False) -> Solution:
    solution = solver.solve(model, warm=warm)
    expect(
        solution.status == "optimal",
        f"{when}, '{solver.requested}' ends {solution.status}: {solution.message}",
    )
    return solution


def _check_values(solver: SolverBackend, when: str, *wanted: tuple[Any, float]) -> None:
    for variable, value in wanted:
        what = f"{when}, '{variable.name}' from '{solver.requested}'"
        expect_close(what, variable.value, value, _TOLERANCE)


def _looked_up(duals: Mapping[Any, float], component: Any) -> float:
    return duals.get(component, 0.0) if duals else 0.0  # a plain dict cannot hash a variable
