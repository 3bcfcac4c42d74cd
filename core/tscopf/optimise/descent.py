"""The trust-region iteration of the sequential strategy, on one set of time grids."""

import os
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tscopf.case.workers import Workers
from tscopf.grid.arrays import Floats
from tscopf.grid.dispatch import Dispatch
from tscopf.interfaces.solvers import SolverBackend
from tscopf.optimise.curvature import Curvature
from tscopf.optimise.plan import Plan
from tscopf.optimise.steady_state import SteadyState
from tscopf.optimise.subproblem import Step, Subproblem
from tscopf.optimise.survey import Request, Survey, survey

Ending = Literal["converged", "violated", "stalled", "solver failed"]
E = lambda k, d: float(os.environ.get(k, d))


@dataclass(frozen=True)
class Point:
    dispatch: Dispatch
    objective: float
    surveys: list[Survey]

    @property
    def violation(self) -> float:
        return max(s.violation for s in self.surveys)


class Descent:
    def __init__(
        self, steady: SteadyState, solver: SolverBackend, scale: float, workers: Workers
    ) -> None:
        self._steady, self._workers, self._scale = steady, workers, scale
        self._subproblem = Subproblem(steady, solver, scale)
        self._curvature = Curvature(self._subproblem.scales)
        self._penalty = scale * E("PEN", 1)
        self.radius = E("R0", 0.15)
        self.iterations, self.solver_seconds = 0, 0.0
        self.step: Step | None = None

    def run(self, plans: list[Plan], start: Dispatch, accuracy: float) -> tuple[Ending, Point]:
        """`accuracy` is the share of the objective that may be left to gain."""
        self._plans = plans
        point = self._visit(start)
        for _ in range(200):
            self.step = step = self._propose(point)
            if step.solution.status != "optimal":
                self.radius /= 4
                if self.radius < 1e-6:
                    return "solver failed", point
                continue
            weights = self._weights(point, step)
            expected = self._expected_gain(point, step, weights)
            if expected < accuracy * self._scale:
                if point.violation < 200 * accuracy:
                    return "converged", point
                if self._left(point, step) > 0.5 * min(point.violation, 0.1):
                    if self._penalty > 500 * self._scale:
                        return "violated", point
                    self._penalty *= 10
                    self.radius = max(self.radius, 0.02)
                    continue
            trial = self._try(point, step)
            ratio = self._gain(point, trial, weights) / max(expected, 1e-300)
            note = ""
            if (
                ratio < E("ETA", 0.05)
                and E("WD", 1)
                and ratio > -np.inf
                and (trial.violation < np.inf or (point.violation == np.inf and E("WDC", 0)))
            ):
                second = self._propose(trial, min(self.radius, step.length * E("WDR", 1)))
                if second.solution.status == "optimal":
                    again = self._try(trial, second, point)
                    r2 = self._gain(point, again, weights) / max(expected, 1e-300)
                    note = f"second {r2:.2f}"
                    if r2 >= E("ETA", 0.05):
                        trial, ratio = again, min(r2, E("WDG", 0.8))
            if E("V", 0):
                print(
                    f"{self.iterations:3} f={point.objective:.3f} v={max(s.worst.max() for s in point.surveys):.5f} n={[s.reached for s in point.surveys]} rows={sum(len(s.rows) for s in point.surveys)} act={sum(map(len, step.multipliers))} R={self.radius:.4f} len={step.length:.4f} exp={expected:.3f} ratio={ratio:.2f} w={max(w.max() for w in weights):.0f} ip={step.solution.iterations} rank={len(self._factor)} {note}"
                )
            if ratio >= E("ETA", 0.05):
                point = trial
            if ratio < 0.25:
                self.radius = step.length * (0.5 if ratio > -1 else E("SH", 0.3))
            elif ratio > E("GOOD", 0.6):
                self.radius = min(max(self.radius, 2 * step.length), E("RMAX", 0.3))
            if self.radius < 1e-7:
                break
        return "stalled", point

    def _visit(self, dispatch: Dispatch, requests: list[Request] | None = None) -> Point:
        requests = requests or [Request(plan, dispatch) for plan in self._plans]
        surveys = list(self._workers.map(survey, self._steady.case, requests))
        return Point(dispatch, self._steady.goal(dispatch), surveys)

    def _propose(self, point: Point, radius: float | None = None) -> Step:
        self.iterations += 1
        self._factor = self._curvature.factor()
        step = self._subproblem.solve(
            point.dispatch, point.surveys, radius or self.radius, self._penalty, self._factor
        )
        self.solver_seconds += step.solution.seconds
        return step

    def _try(self, point: Point, step: Step, judged: Point | None = None) -> Point:
        requests = [
            Request(plan, step.dispatch, before.reached, tuple(rows))
            for plan, before, rows in zip(
                self._plans, (judged or point).surveys, step.multipliers, strict=True
            )
        ]
        trial = self._visit(step.dispatch, requests)
        change = np.zeros(len(self._subproblem.scales))
        for before, after, rows in zip(point.surveys, trial.surveys, step.multipliers, strict=True):
            if rows and not (before.complete and after.complete):
                return trial
            for row, multiplier in rows.items():
                change += multiplier * (
                    after.gradients[after.rows.index(row)]
                    - before.gradients[before.rows.index(row)]
                )
        if max(
            m for rows in step.multipliers for m in [0, *rows.values()]
        ) < 0.99 * self._penalty or E("LS", 0):
            self._curvature.learn(self._moved(point, step), change)
        return trial

    def _moved(self, point: Point, step: Step) -> Floats:
        controls = self._subproblem.controls
        return controls.values(step.dispatch) - controls.values(point.dispatch)

    def _weights(self, point: Point, step: Step) -> list[Floats]:
        """The price of each channel's excess: enough to make the step a descent, and no more."""
        prices = [np.zeros_like(s.worst) for s in point.surveys]
        for own, rows in zip(prices, step.multipliers, strict=True):
            for (_, channel), multiplier in rows.items():
                own[channel] += multiplier
        floor = max(E("FL", 0.3) * max(own.max() for own in prices), 1e-4 * self._scale)
        return [np.minimum(np.maximum(E("WM", 1.5) * own, floor), self._penalty) for own in prices]

    def _linear_excess(self, point: Point, moved: Floats) -> list[Floats]:
        found = []
        for s in point.surveys:
            worst = np.zeros_like(s.worst)
            np.maximum.at(worst, [channel for _, channel in s.rows], s.excess + s.gradients @ moved)
            found.append(worst)
        return found

    def _left(self, point: Point, step: Step) -> float:
        return max(w.max() for w in self._linear_excess(point, self._moved(point, step)))

    def _expected_gain(self, point: Point, step: Step, weights: list[Floats]) -> float:
        moved = self._moved(point, step)
        now, then = (self._linear_excess(point, share * moved) for share in (0, 1))
        relief = sum(w @ (a - b) for w, a, b in zip(weights, now, then, strict=True))
        bend = np.sum((self._factor @ moved) ** 2) / 2
        return float(point.objective - self._steady.goal(step.dispatch) - bend + relief)

    def _gain(self, point: Point, trial: Point, weights: list[Floats]) -> float:
        gain = point.objective - trial.objective
        for w, before, after in zip(weights, point.surveys, trial.surveys, strict=True):
            if after.worst_in_window is None:
                return -np.inf
            gain += w @ (np.maximum(before.worst, 0) - np.maximum(after.worst_in_window, 0))
        return gain
