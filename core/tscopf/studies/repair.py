"""Tightens what verification finds wanting, and solves again, until a dispatch just passes."""

from dataclasses import replace

import numpy as np

from tscopf.case.case import Case
from tscopf.grid.arrays import Floats
from tscopf.grid.dispatch import Dispatch
from tscopf.interfaces.errors import some_of
from tscopf.interfaces.progress import progress
from tscopf.optimise.margins import VOLTAGE_WEIGHT, Margins
from tscopf.optimise.objective import cost_of
from tscopf.optimise.plan import Plan, plan_of
from tscopf.report.findings import Findings, Round
from tscopf.simulate.outcome import Outcome
from tscopf.simulate.verdict import outcome
from tscopf.studies.attempt import Attempts
from tscopf.studies.discrepancy import Discrepancy

MOST_ROUNDS = 12
_LITTLE_SPARE_RAD = np.radians(0.5)
_LITTLE_SAVING = 2e-5  # of the objective
_NEAR_RAD = np.radians(10.0)


def repaired(attempts: Attempts, plans: list[Plan], findings: Findings) -> Findings:
    case, rounds = attempts.case, [_round(findings, "", "")]
    best: tuple[Findings, list[Plan]] | None = None
    gaps: dict[str, Discrepancy] = {}
    judged, stopped = findings, f"it passed in none of {MOST_ROUNDS} rounds"
    while findings.status in ("verified", "rejected"):
        assert findings.verdict and findings.dispatch
        judged, passed = findings, findings.status == "verified"
        if passed:
            saving = _objective(best[0]) - _objective(findings) if best else np.inf
            best = (findings, plans) if saving > 0 or not best else best
            if abs(saving) < _LITTLE_SAVING * abs(_objective(findings)):
                break
        if len(rounds) > MOST_ROUNDS:
            break
        progress(f"repair round {len(rounds)}")
        mender = _Mender(case, findings.dispatch, passed, gaps)
        safe = best[1] if best else [None] * len(plans)
        plans = list(map(mender.mend, plans, findings.verdict.outcomes, safe))
        if not mender.actions:
            stopped = "no limit that the optimiser can tighten is at fault"
            break
        findings = attempts.judge(attempts.optimiser.optimise(plans))
        rounds.append(
            _round(findings, some_of(mender.causes, 3), "tightened " + some_of(mender.actions, 3))
        )
    else:
        stopped = f"once tightened, the problem was not solved. {findings.message}".rstrip(".")
    final = best[0] if best else judged
    if final.status == "rejected":
        final = replace(final, message=f"{final.message} Repair stopped: {stopped}.")
    return replace(final, rounds=rounds, seconds=attempts.seconds())


def _objective(findings: Findings) -> float:
    assert findings.optimum and findings.optimum.objective is not None
    return findings.optimum.objective


def _round(findings: Findings, cause: str, action: str) -> Round:
    solved = findings.status in ("verified", "rejected") and findings.dispatch
    angles = [o.max_angle_deg for o in findings.verdict.outcomes] if findings.verdict else []
    return Round(
        cause,
        action,
        cost_of(findings.case.grid, solved) if solved else None,
        max(angles, default=None),
        findings.status == "verified",
    )


class _Mender:
    """Draws up one round's plans, and says why and how they differ from the last."""

    def __init__(
        self, case: Case, dispatch: Dispatch, passed: bool, gaps: dict[str, Discrepancy]
    ) -> None:
        """`gaps` holds the last one measured of each contingency, and is kept up to date."""
        self._case, self._dispatch, self._passed, self._gaps = case, dispatch, passed, gaps
        self.causes: dict[str, None] = {}
        self.actions: list[str] = []

    def mend(self, plan: Plan, found: Outcome, safe: Plan | None) -> Plan:
        """`safe` is the contingency's plan in the best round that passed."""
        case = self._case
        if found.passed and (plan.tightening is None or not self._passed):
            return plan
        gap = Discrepancy(case, plan, self._dispatch, case.verification_fleet)
        if not gap.lost and (found.lost_synchronism_s or 0) > plan.horizon_s:
            return self._extended(plan)
        before = np.zeros_like(gap.simulated) if plan.tightening is None else plan.tightening
        if found.passed:
            binding = (before > 0) & (gap.predicted + before > -1e-3)
            if not (gap.simulated[binding] < -_LITTLE_SPARE_RAD).any():
                return plan
        self.causes["margin to spare" if found.passed else self._cause(plan)] = None
        after: Floats
        if gap.lost and safe and safe.tightening is not None:
            after = (before + safe.tightening) / 2
        else:
            after = _corrected(gap, self._gaps.get(plan.name), before)
        self._gaps[plan.name] = gap
        self._describe(gap.margins, before, after)
        return replace(plan, tightening=after)

    def _cause(self, plan: Plan) -> str:
        case = self._case
        if case.verification_fleet is not case.fleet and (
            outcome(case, self._dispatch, plan.scenario, fleet=case.fleet).passed
        ):
            return f"the machine model '{case.study.machines.model}'"
        return "the step"

    def _extended(self, plan: Plan) -> Plan:
        horizon_s = self._case.study.verification_horizon_s
        self.causes["the horizon"] = None
        self.actions.append(f"{plan.name}: synchronism up to {horizon_s:g} s")
        later = [
            t for t in plan_of(self._case, plan.scenario, horizon_s).time_s if t > plan.horizon_s
        ]
        return replace(plan, time_s=(*plan.time_s, *later))

    def _describe(self, margins: Margins, before: Floats, after: Floats) -> None:
        moved = abs(after - before)
        for position in np.argsort(-moved, axis=None)[: np.count_nonzero(moved > 1e-4)].tolist():
            late, channel = divmod(position, moved.shape[1])
            quantity, k, _ = margins.describe(channel)
            amount = after[late, channel]
            if quantity == "voltage":
                what = f"bus {self._case.grid.buses[k].number} by {amount / VOLTAGE_WEIGHT:.4f} pu"
            elif quantity == "speed":
                what = f"{self._case.fleet.labels[k]} by {amount / margins.speed_weight:.5f} pu"
            else:
                what = f"{self._case.fleet.labels[k]} by {np.degrees(amount):.1f}°"
            self.actions.append(f"{margins.plan.name}: {'late ' * late}{quantity} of {what}")


def _corrected(gap: Discrepancy, last: Discrepancy | None, before: Floats) -> Floats:
    """Draws in each limit that the simulator comes near, so far that it will just touch it."""
    with np.errstate(invalid="ignore", divide="ignore"):
        if gap.lost:
            needed = gap.simulated - gap.predicted_until_lost
            at_fault = np.isfinite(needed) & (gap.simulated > 0)
            return np.where(at_fault, np.maximum(needed, before), before)
        # How far the simulator's peak moves with the optimiser's, by the last two rounds.
        slope = np.ones_like(before)
        if last and not last.lost:
            moved = gap.predicted - last.predicted
            secant = np.nan_to_num((gap.simulated - last.simulated) / moved, nan=1.0)
            slope = np.where(abs(moved) > _LITTLE_SPARE_RAD / 5, secant.clip(1, 10), 1.0)
        needed = gap.simulated / slope - gap.predicted
    concerned = np.isfinite(needed) & ((gap.simulated > -_NEAR_RAD) | (before > 0))
    return np.where(concerned, np.maximum(needed, 0.0), before)
