"""Integrates the machines over a stretch without events, with SciPy's `solve_ivp`."""

import math
from typing import Any

import numpy as np

from tscopf.grid.arrays import Floats
from tscopf.simulate.linear import Breakdown
from tscopf.simulate.system import System

# The error allowed in one step, of an angle in radians and of any other state but a speed.
TOLERANCE = 1e-5
_SPEED_SHARE = 0.02
# An explicit method that averages shorter steps than this is held back by stiffness.
_STIFF_STEP_S, _STIFF_AFTER_STEPS = 1e-3, 200
# An implicit method that averages shorter steps than this is getting nowhere.
_STALLED_STEP_S, _STALLED_AFTER_STEPS = 2e-5, 5000


class _TooSlow(Exception):
    pass


class Integration:
    """Explicit, until the steps show the system to be stiff; implicit from then on."""

    def __init__(self) -> None:
        self.is_stiff = False

    def advance(
        self, system: System, x: Floats, times: Floats, stop_rad: float
    ) -> tuple[Floats, Floats]:
        """The times reached, and a column of states for each, from x at the first.

        The last is the instant at which a machine reaches `stop_rad`, if one does.
        """
        voltages = system.solver.last
        while True:
            try:
                return _Attempt(system, times, stop_rad, self.is_stiff).run(x)
            except _TooSlow:
                if self.is_stiff:
                    raise Breakdown("the integration stalled") from None
                self.is_stiff = True
            finally:
                system.solver.last = voltages  # whoever reads the states starts there too


class _Attempt:
    terminal = True  # as an event of solve_ivp, which calls it after every accepted step

    def __init__(self, system: System, times: Floats, stop_rad: float, is_stiff: bool) -> None:
        self._system, self._times, self._stop_rad = system, times, stop_rad
        self._is_stiff = is_stiff
        self._steps, self._latest_s = 0, -math.inf
        self._accepted = system.solver.last
        self._cause = "the integration failed"

    def run(self, x: Floats) -> tuple[Floats, Floats]:
        from scipy.integrate import solve_ivp

        system, times = self._system, self._times
        if not np.isfinite(system.rates(x)).all():
            raise Breakdown("a model's equations give no number")
        # solve_ivp bounds the mean error, in which one machine of many would be lost.
        atol = np.full(len(x), TOLERANCE / max(1.0, math.sqrt(len(x) / 40)))
        atol[system.equations.omega] *= _SPEED_SHARE
        method: dict[str, Any] = {"method": "RK45"}
        if self._is_stiff:
            method = {"method": "Radau", "jac": lambda _, x: system.block_jacobian(x)}
        solution = solve_ivp(
            self._rates,
            times[[0, -1]],
            x,
            t_eval=times,
            events=self,
            atol=atol,
            rtol=1e-9,
            **method,
        )
        if solution.status < 0 or not np.isfinite(solution.y).all():
            raise Breakdown(self._cause)
        if solution.status == 0 or solution.t_events[0][0] <= solution.t[-1]:
            return solution.t, solution.y
        stopped = np.column_stack([solution.y, solution.y_events[0][0]])
        return np.append(solution.t, solution.t_events[0][0]), stopped

    def _rates(self, time_s: float, x: Floats) -> Floats:
        if time_s < self._latest_s:  # a step was rejected, and so is the voltage it led to
            self._system.solver.last = self._accepted
        self._latest_s = time_s
        try:
            return self._system.rates(x)
        except Breakdown as error:
            self._cause = str(error)
            return np.full(len(x), np.nan)  # so that a shorter step is tried

    def __call__(self, time_s: float, x: Floats) -> float:
        system = self._system
        self._accepted = system.solver.last
        self._steps += 1
        step_s, grace = (
            (_STALLED_STEP_S, _STALLED_AFTER_STEPS)
            if self._is_stiff
            else (_STIFF_STEP_S, _STIFF_AFTER_STEPS)
        )
        if self._steps > grace + (time_s - self._times[0]) / step_s:
            raise _TooSlow
        return float(abs(system.relative_angles(x) * system.limited).max() - self._stop_rad)
