"""The full AC OPF, with the dynamic limits linearised, elastic, and trusted only nearby."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from tscopf.grid.arrays import Floats
from tscopf.grid.dispatch import Dispatch
from tscopf.interfaces.solvers import Solution, SolverBackend
from tscopf.optimise.controls import Controls, flat
from tscopf.optimise.curvature import RANK
from tscopf.optimise.steady_state import SteadyState
from tscopf.optimise.survey import Row, Survey

# At radius 1, P may move by a unit's rating, Q by twice that, and a voltage by this.
_VOLTAGE_REACH_PU = 0.5
_SLACKS_AT_A_TIME = 32


@dataclass(frozen=True)
class Step:
    dispatch: Dispatch
    solution: Solution
    multipliers: list[dict[Row, float]]  # for each contingency, of the rows that bind
    length: float  # as a radius


class Subproblem:
    def __init__(self, steady: SteadyState, solver: SolverBackend, scale: float) -> None:
        """`scale` is the objective's size. The steady state's model is extended in place."""
        self._steady, self._solver, self._scale = steady, solver, scale
        self.controls = controls = steady.case.kept(Controls)
        self._variables = [*steady.p, *steady.q, *steady.vm]
        self._controls = [self._variables[k] for k in controls.positions]
        self._limits = np.array(
            [
                (-np.inf if x.lb is None else x.lb, np.inf if x.ub is None else x.ub)
                for x in self._variables
            ]
        ).T
        voltages = np.full(steady.grid.size, np.inf)
        voltages[steady.grid.generator_bus] = _VOLTAGE_REACH_PU
        self._reach = np.concatenate([controls.ratings, 2 * controls.ratings, voltages])
        self._trusted = np.flatnonzero(np.isfinite(self._reach))
        self.scales = np.minimum(
            self._reach, controls.ratings.max(where=np.isfinite(controls.ratings), initial=1.0)
        )[controls.positions]

        m = steady.model
        m.slack = pyo.VarList(bounds=(0, None), initialize=0.0)
        m.penalty, m.along = pyo.Var(initialize=0.0), pyo.Var(range(RANK), initialize=0.0)
        m.linearised = pyo.Constraint(pyo.Any)
        m.objective.expr += scale * (m.penalty + pyo.quicksum(w**2 / 2 for w in m.along.values()))
        self._slacks: dict[tuple[int, int], Any] = {}

    def solve(
        self, at: Dispatch, surveys: Sequence[Survey], radius: float, penalty: float, factor: Floats
    ) -> Step:
        """`penalty` is the price of a radian of excess, and `factor` the curvature's."""
        m, here = self._steady.model, self.controls.values(at)
        wanted: dict[Any, Any] = {}
        for slack in m.slack.values():
            slack.value = 0.0
        for k, survey in enumerate(surveys):
            room = (survey.gradients @ here - survey.excess).tolist()
            reachable = survey.excess + radius * abs(survey.gradients) @ self.scales > 0
            for j in np.flatnonzero(reachable).tolist():
                point, channel = survey.rows[j]
                slack = self._slack(k, channel)
                slack.value = max(slack.value, float(survey.excess[j]))
                body = _linear([*survey.gradients[j].tolist(), -1.0], [*self._controls, slack])
                wanted[k, point, channel] = body <= room[j]
        for j, direction in enumerate(factor / np.sqrt(self._scale)):
            body = _linear([*direction.tolist(), -1.0], [*self._controls, m.along[j]])
            wanted["curvature", j] = body == float(direction @ here)
        slacks, price = list(m.slack.values()), penalty / self._scale
        wanted["penalty"] = _linear([price] * len(slacks) + [-1.0], [*slacks, m.penalty]) == 0
        m.penalty.value = price * sum(slack.value for slack in slacks)
        m.along.set_values(dict.fromkeys(range(RANK), 0.0))
        for key in m.linearised.keys() - wanted.keys():
            del m.linearised[key]
        for key, constraint in wanted.items():
            m.linearised[key] = constraint

        centre = flat(at)[: len(self._reach)]
        self._steady.start_from(at)
        self._bound(*np.clip(centre + np.outer([-radius, radius], self._reach), *self._limits))
        solution = self._solver.solve(m, warm=True)
        if solution.status != "optimal":
            self._steady.start_from(at)
            solution = self._solver.solve(m)
        self._bound(*self._limits)
        dispatch = self._steady.dispatch()
        length = float(abs((flat(dispatch)[: len(centre)] - centre) / self._reach).max())
        return Step(dispatch, solution, self._multipliers(solution, len(surveys)), length)

    def _multipliers(self, solution: Solution, count: int) -> list[dict[Row, float]]:
        multipliers: list[dict[Row, float]] = [{} for _ in range(count)]
        for key, constraint in self._steady.model.linearised.items():
            multiplier = -solution.duals.get(constraint, 0.0)
            if isinstance(key[0], int) and multiplier > 1e-7 * self._scale:
                multipliers[key[0]][key[1:]] = multiplier
        return multipliers

    def _slack(self, contingency: int, channel: int) -> Any:
        pool = self._steady.model.slack
        if (contingency, channel) not in self._slacks:
            for _ in range(_SLACKS_AT_A_TIME if len(pool) == len(self._slacks) else 0):
                pool.add()
            self._slacks[contingency, channel] = pool[len(self._slacks) + 1]
        return self._slacks[contingency, channel]

    def _bound(self, low: Floats, high: Floats) -> None:
        for k in self._trusted.tolist():
            self._variables[k].bounds = float(low[k]), float(high[k])


def _linear(coefficients: list[float], variables: list[Any]) -> Any:
    """Ten times faster than operators would build it."""
    return LinearExpression(
        list(map(MonomialTermExpression, zip(coefficients, variables, strict=True)))
    )
