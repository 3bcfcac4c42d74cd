"""Optimises against the few contingencies that bind, and checks the rest."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tscopf.case.case import Case
from tscopf.case.workers import Workers
from tscopf.grid.dispatch import Dispatch
from tscopf.interfaces.progress import progress
from tscopf.optimise.optimum import Optimum, Prediction
from tscopf.optimise.plan import Plan
from tscopf.optimise.survey import Request, worst_excess

_ALL_AT_ONCE = 4  # so few contingencies are all worked on from the start
_ADDED_AT_ONCE = 4
_VIOLATED_RAD = 1e-4
_SUSPECT_RAD = -0.1
_TRAJECTORIES_KEPT = 20


class WorkingSet:
    def __init__(self, case: Case, workers: Workers) -> None:
        self._case, self._workers = case, workers
        self.names: set[str] = set()
        self._excess: dict[str, float] = {}  # when each was last checked

    def solve(
        self,
        plans: Sequence[Plan],
        start: Dispatch,
        solve: Callable[[Sequence[Plan], Dispatch], Optimum],
    ) -> Optimum:
        if len(plans) <= _ALL_AT_ONCE:
            self.names.update(plan.name for plan in plans)
        elif not self.names:
            self._check(plans, start)
            self.names.add(max(self._excess, key=self._excess.__getitem__))
        while True:
            found = solve([plan for plan in plans if plan.name in self.names], start)
            if found.dispatch is None or found.status != "optimal":
                return found
            start, count = found.dispatch, len(self.names)
            rest = [plan for plan in plans if plan.name not in self.names]
            suspects = {p.name for p in rest if self._excess.get(p.name, 0.0) > _SUSPECT_RAD}
            predictions = self._check([plan for plan in rest if plan.name in suspects], start)
            if len(self.names) == count:
                predictions |= self._check([p for p in rest if p.name not in suspects], start)
            if len(self.names) == count:
                prices = (
                    dict.fromkeys((p.name for p in plans), 0.0) if found.prices is not None else {}
                )
                return replace(
                    found,
                    predictions=found.predictions | predictions,
                    angle_prices=prices | found.angle_prices,
                )

    def _check(self, plans: Sequence[Plan], dispatch: Dispatch) -> dict[str, Prediction]:
        """Adds the worst that fail: one for each critical machine, since like faults fail alike."""
        plans = sorted(plans, key=lambda plan: -self._excess.get(plan.name, 0.0))
        answers = self._workers.map(worst_excess, self._case, [Request(p, dispatch) for p in plans])
        predictions: dict[str, Prediction] = {}
        for plan, (excess, prediction) in zip(plans, answers, strict=True):
            progress(f"checked {len(predictions) + 1} of {len(plans)} contingencies")
            if len(predictions) >= _TRAJECTORIES_KEPT:
                nothing = np.empty((0, len(self._case.fleet)))
                prediction = replace(
                    prediction, time_s=np.empty(0), angle_deg=nothing, speed_pu=nothing
                )
            self._excess[plan.name], predictions[plan.name] = excess, prediction
        worst: dict[str, str] = {}
        for name in sorted(predictions, key=lambda name: -self._excess[name]):
            if self._excess[name] > _VIOLATED_RAD:
                worst.setdefault(predictions[name].critical_generator, name)
        self.names.update(list(worst.values())[:_ADDED_AT_ONCE])
        return predictions
