"""Solves for the voltages at which the network carries what its ports inject."""

from collections.abc import Callable

import numpy as np

from tscopf.grid.arrays import Complexes
from tscopf.simulate.linear import Breakdown, LinearNetwork

# Each port's current, beyond that of its admittance in the matrix, from its own voltage.
Injection = Callable[[Complexes], Complexes]

_TOLERANCE_PU = 3e-7
_NEWTON_ITERATIONS = 30
# The factors are renewed once an iteration leaves more than this share of the error.
_SLOW = 0.2
# Newton's method is trusted with a nonlinear network only this near to a solution.
_NEAR_PU = 0.05
_RELAXATION_ROUNDS, _RELAXATION_STEPS = 200, 10


def slopes(function: Injection, v: Complexes, step: float = 1e-6) -> tuple[Complexes, Complexes]:
    """The a and b for which each entry of the function changes by a·dv + b·conj(dv)."""
    here = function(v)
    by_real, by_imag = ((function(v + dv) - here) / dv for dv in (step, 1j * step))
    return (by_real + by_imag) / 2, (by_real - by_imag) / 2


class NetworkSolver:
    """Newton's method, from the last solution and with its factors for as long as they serve."""

    def __init__(self, linear: LinearNetwork, machines: int, is_affine: bool) -> None:
        """The first ports are the machines'. The others are loads."""
        self._linear, self._machines, self._is_affine = linear, machines, is_affine
        self.last: Complexes | None = None

    def solve(self, injection: Injection, guess: Complexes) -> Complexes:
        """`guess` is used the first time only."""
        v = None if self.last is None else self._newton(injection, self.last)
        if v is None:
            v = self._relax(injection, guess if self.last is None else self.last)
        self.last = v
        return v

    def _linearise(self, a: Complexes, b: Complexes) -> None:
        self._a, self._b, self._response = a, b, self._linear.response_with(a, b)

    def _iterate(self, injection: Injection, v: Complexes) -> Complexes:
        return self._response(injection(v) - self._a * v - self._b * v.conj())

    def _newton(self, injection: Injection, v: Complexes) -> Complexes | None:
        before, renewals = None, 0
        for _ in range(_NEWTON_ITERATIONS):
            new = self._iterate(injection, v)
            change = abs(new - v).max()
            rate = 0.5 if before is None else change / before
            if change < _TOLERANCE_PU or (rate < _SLOW and change * rate < _TOLERANCE_PU):
                return new
            if not (rate < 1 or self._is_affine) or not np.isfinite(change):
                return None
            if before is not None and rate > _SLOW:
                if renewals == 4 or not (change < _NEAR_PU or self._is_affine):
                    return None
                self._linearise(*slopes(injection, new))
                renewals, change = renewals + 1, None
            v, before = new, change
        return None

    def _relax(self, injection: Injection, v: Complexes) -> Complexes:
        """Lets each load's admittance follow its voltage, as that of a real load does.

        Loads near constant power allow several solutions. This cannot settle on an unstable one,
        as Newton's method can, and from above it reaches the highest.
        """
        loads = slice(self._machines, None)
        for _ in range(_RELAXATION_ROUNDS):
            a, b = slopes(injection, v)
            a[loads], b[loads] = (injection(v) / np.where(v == 0, 1, v))[loads], 0.0
            self._linearise(a, b)
            if self._is_affine:
                v = self._iterate(injection, v)
                if (solved := self._newton(injection, v)) is None:
                    break
                return solved
            start = v
            for _ in range(_RELAXATION_STEPS):
                v = v + 0.7 * (self._iterate(injection, v) - v)
                if abs(abs(v) - abs(start)).max() > 2 * _NEAR_PU:
                    break  # the admittances are out of date
            moved = abs(v - start).max()
            if not np.isfinite(moved):
                break
            if moved < _NEAR_PU / 5:
                self._linearise(*slopes(injection, v))
                solved = self._newton(injection, v)
                if solved is not None and abs(solved - v).max() < _NEAR_PU:
                    return solved
        raise Breakdown("the network's equations have no solution that could be found")
