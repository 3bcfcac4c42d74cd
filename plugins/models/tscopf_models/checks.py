"""Checks on one record's parameters, which many models share. Each returns what it finds."""

from itertools import pairwise

from tscopf import Exciter, Governor, MachineModel, Stabiliser

Model = MachineModel | Exciter | Governor | Stabiliser


def _shown(model: Model, name: str) -> str:
    return f"{name} = {getattr(model, name):g}"


def not_positive(model: Model, *names: str) -> list[str]:
    return [f"{_shown(model, n)} is not positive" for n in names if getattr(model, n) <= 0]


def negative(model: Model, *names: str) -> list[str]:
    return [f"{_shown(model, n)} is negative" for n in names if getattr(model, n) < 0]


def not_rising(model: Model, *names: str) -> list[str]:
    return [
        f"{_shown(model, low)} is above {_shown(model, high)}"
        for low, high in pairwise(names)
        if getattr(model, low) > getattr(model, high)
    ]


def bad_saturation(e1: float, s1: float, e2: float, s2: float) -> list[str]:
    if e1 == 0 or e2 == 0 or s1 == s2 == 0:
        return []
    if min(e1, s1, e2, s2) < 0 or (e2 - e1) * (e2 * s2 - e1 * s1) <= 0:
        return [f"no saturation curve rises through S({e1:g}) = {s1:g} and S({e2:g}) = {s2:g}"]
    return []


def first(*findings: list[str]) -> str | None:
    return next((finding for some in findings for finding in some), None)
