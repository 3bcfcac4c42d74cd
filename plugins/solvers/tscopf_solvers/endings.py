"""Pyomo's termination conditions, of its old and its new interface, in plain words."""

from typing import Literal

_OPTIMAL = {"optimal", "locallyOptimal", "globallyOptimal", "convergenceCriteriaSatisfied"}
_INFEASIBLE = {"infeasible", "locallyInfeasible", "provenInfeasible"}
_FAILURES = {
    "maxIterations": "reached its limit on iterations",
    "iterationLimit": "reached its limit on iterations",
    "maxEvaluations": "reached its limit on evaluations",
    "maxTimeLimit": "reached its time limit",
    "minStepLength": "could make no more progress",
    "unbounded": "found the objective falling without end",
    "infeasibleOrUnbounded": "found the objective falling without end, or no feasible point",
    "licensingProblems": "has no valid licence",
}


def ending(solver: str, condition: str) -> tuple[Literal["optimal", "infeasible", "failed"], str]:
    if condition in _OPTIMAL:
        return "optimal", ""
    if condition in _INFEASIBLE:
        return "infeasible", f"{solver} found no point that meets every constraint"
    return "failed", f"{solver} {_FAILURES.get(condition, f'gave up ({condition})')}"
