"""Says which contingencies could not be survived, and what would let them be."""

from dataclasses import replace

import numpy as np

from tscopf.case.case import Case
from tscopf.grid.dispatch import Dispatch
from tscopf.interfaces.errors import some_of
from tscopf.interfaces.progress import progress
from tscopf.report.findings import Findings, Unsurvivable
from tscopf.simulate.clearing import critical_clearing_time
from tscopf.simulate.outcome import Outcome

_MOST_EXPLAINED = 5


def diagnosed(findings: Findings) -> Findings:
    """Of an optimisation that ended with limits still broken, and its nearest dispatch's verdict."""
    optimum, verdict, dispatch = findings.optimum, findings.verdict, findings.dispatch
    assert optimum and verdict and dispatch
    if findings.status != "infeasible":
        return findings
    failed = [o for o in verdict.outcomes if o.name in optimum.violated]
    explained = [_unsurvivable(findings.case, dispatch, o) for o in failed[:_MOST_EXPLAINED]]
    names = some_of(f"'{outcome.name}'" for outcome in failed)
    sentences = [f"No dispatch was found that survives {names}."]
    for outcome, found in zip(failed, explained, strict=False):
        reason = outcome.reason or "the limit is broken by less than verification's tolerance"
        sentence = f"With the nearest one, in '{found.name}', {reason}"
        if outcome.lost_synchronism_s is not None:
            sentence += f" (best angle reached: {found.best_angle_deg:.0f}°)"
        if found.clearing_time_s is not None and not outcome.passed:
            sentence += f"; a clearing time of {1000 * found.clearing_time_s:.0f} ms would work"
        sentences.append(sentence + ".")
    return replace(
        findings, message=" ".join([*sentences, optimum.message]), unsurvivable=explained
    )


def _unsurvivable(case: Case, dispatch: Dispatch, outcome: Outcome) -> Unsurvivable:
    progress(f"looking for a clearing time that {outcome.name} survives")
    scenario = next(s for s in case.scenarios if s.name == outcome.name)
    peaks = outcome.peak_angles_deg
    beyond = [k for k in np.argsort(-peaks) if peaks[k] > case.study.limits.angle_deg]
    return Unsurvivable(
        outcome.name,
        [case.fleet.labels[k] for k in beyond],
        outcome.max_angle_deg,
        critical_clearing_time(case, dispatch, scenario),
    )
