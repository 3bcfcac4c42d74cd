"""Leads a strategy from the OPF to the optimum: long steps first, and few contingencies."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from tscopf.case.case import Case
from tscopf.case.solver import solver_of
from tscopf.case.workers import IN_PROCESS, Workers
from tscopf.grid.dispatch import Dispatch
from tscopf.interfaces.integrators import RungeKutta
from tscopf.optimise.explicit import has_step_limit, working_step_s
from tscopf.optimise.infeasibility import explain_resting_angles, explain_steady_state
from tscopf.optimise.objective import Goal
from tscopf.optimise.opf import solve_opf
from tscopf.optimise.optimum import Optimum
from tscopf.optimise.plan import Plan
from tscopf.optimise.sequential import EXACT, ROUGH, Sequential
from tscopf.optimise.steady_state import SteadyState
from tscopf.optimise.working_set import WorkingSet

# The way to the optimum is found with the first of these steps, and neared with the second.
_ROUGH_STEPS_S = (0.04, 0.01)
_ROUGH_RESIDUAL_PU = 1e-4


class _Trapezoid(RungeKutta):
    """Stable at any step and true to a swing's height, whatever the study's own method is."""

    name = "rough"
    order = 2
    a = ((0, 0), (1 / 2, 1 / 2))
    b = (1 / 2, 1 / 2)


_TRAPEZOID = _Trapezoid()


class Optimiser:
    """May be asked again with other plans, and then goes on from where it stands."""

    def __init__(self, case: Case, goal: Goal, workers: Workers = IN_PROCESS) -> None:
        self.case, self.goal, self._workers = case, goal, workers
        self.solver = solver_of(case.study)
        self.working = WorkingSet(case, workers)
        self._steady = SteadyState(case, goal)
        self._last: Dispatch | None = None
        self.opf = self._solve_steady(False)

    def optimise(self, plans: Sequence[Plan]) -> Optimum:
        if not plans or self.opf.status != "optimal":
            return self.opf
        if refusal := self._refusal(plans):
            return refusal
        if self.case.study.solver.strategy == "simultaneous":
            return self._simultaneous(plans)
        before = self._effort()
        self._last = self._last or self.approach(plans).dispatch
        return self._counted(
            self._stage(plans, partial(self._sequential.solve, accuracy=EXACT)), before
        )

    def approach(self, plans: Sequence[Plan]) -> Optimum:
        """The optimum on longer steps, as far as there are any."""
        found = self._start
        for step_s in _ROUGH_STEPS_S if found.status == "optimal" else ():
            rough = [
                replace(
                    plan.stepping(self.case, step_s, _TRAPEZOID), residual_pu=_ROUGH_RESIDUAL_PU
                )
                for plan in plans
            ]
            own, saved = (sum(len(plan.time_s) for plan in some) for some in (plans, rough))
            if step_s == _ROUGH_STEPS_S[0] or 2 * saved < own:
                found = self._stage(rough, partial(self._sequential.solve, accuracy=ROUGH))
        return found

    def _simultaneous(self, plans: Sequence[Plan]) -> Optimum:
        from tscopf.optimise.simultaneous import Simultaneous

        flat = self.case.study.solver.start == "flat"
        if not flat and (near := self.approach(plans)).status == "infeasible":
            if (
                near := self._stage(plans, partial(self._sequential.solve, accuracy=ROUGH))
            ).violated:
                return near

        def solve(some: Sequence[Plan], start: Dispatch) -> Optimum:
            return Simultaneous(self.case, self.goal, some, None if flat else start).solve(
                self.solver
            )

        return self._stage(plans, solve)

    def _stage(
        self, plans: Sequence[Plan], solve: Callable[[Sequence[Plan], Dispatch], Optimum]
    ) -> Optimum:
        start = self._last or self._start.dispatch
        assert start is not None
        found = self.working.solve(plans, start, solve)
        self._last = found.dispatch or start
        return found

    @cached_property
    def _start(self) -> Optimum:
        """The OPF within the controls' limits too."""
        if not any(unit.controls for unit in self.case.fleet.units):
            return self.opf
        self._steady = SteadyState(self.case, self.goal, control_limits=True)
        return self._solve_steady(True)

    @cached_property
    def _sequential(self) -> Sequential:
        assert self._start.dispatch is not None
        scale = self.goal.scale(self._start.dispatch)
        return Sequential(self._steady, self.solver, scale, self._workers)

    def _solve_steady(self, control_limits: bool) -> Optimum:
        found = solve_opf(self._steady, self.solver)
        if found.status == "optimal":
            return found
        return explain_steady_state(self.case, self.goal, self.solver, found, control_limits)

    def _refusal(self, plans: Sequence[Plan]) -> Optimum | None:
        """What is plain before any search."""
        start = self._start.dispatch
        if start is None or self._start.status != "optimal":
            return self._start
        if blowing_up := self.step_too_long(plans):
            longest_s = max(float(np.diff(plan.time_s).max()) for plan in plans)
            message = (
                f"A step of {longest_s:.3g} s is too long for the method '{plans[0].integrator.name}'"
                f": the system's fastest mode, with a time constant of {1000 * blowing_up[0]:.3g} "
                f"ms, would grow without bound. Use integration.step_s = {blowing_up[1]:g}, which "
                "is stable, or an implicit method."
            )
            return Optimum("failed", message)
        return (
            None if self._last else explain_resting_angles(self.case, self.goal, self.solver, start)
        )

    def step_too_long(self, plans: Sequence[Plan]) -> tuple[float, float] | None:
        """The fastest mode's time constant and a step that works, where the plans' steps do not."""
        start = self.opf.dispatch
        if start is None or not has_step_limit(self.case.integrator):
            return None
        found = [limit for plan in plans if (limit := working_step_s(self.case, plan, start))]
        return min(found, key=lambda limit: limit[1], default=None)

    def _effort(self) -> tuple[int, float]:
        return self._sequential.descent.iterations, self._sequential.descent.solver_seconds

    def _counted(self, found: Optimum, before: tuple[int, float]) -> Optimum:
        iterations, seconds = self._effort()
        return replace(found, iterations=iterations, solver_seconds=seconds)
