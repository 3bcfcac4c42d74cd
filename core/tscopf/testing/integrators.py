"""Measures an integrator's order on a nonlinear system that has a closed form.

    dx/dt = ((1 − u) + j·u)·x,  u = |x|²

u stands for the network's currents, which `frozen_currents` holds over a step.
"""

import math
from collections.abc import Sequence

import numpy as np

from tscopf.interfaces.integrators import MOST_STEPS_GIVEN, Formula, Integrator, fault_in
from tscopf.testing.expectations import expect

_START, _HORIZON = 0.4, 2.0
_GRIDS = {"equal": [1.0], "unequal": [1.0, 1.25, 1.5, 1.25]}
_STEP_COUNTS = (4, 8, 16, 32, 64, 128, 256, 512)
_ROUNDING = 1e-13
_SHORTFALL = 0.3


def check_integrator(integrator: Integrator) -> float:
    """Checks that the error falls with the order it claims, on equal and on unequal steps.

    Returns the order measured on equal steps.
    """
    orders = {grid: _order(integrator, pattern) for grid, pattern in _GRIDS.items()}
    for grid, order in orders.items():
        expect(
            order >= integrator.order - _SHORTFALL,
            f"'{integrator.name}' claims order {integrator.order}, "
            f"and measures {order:.2f} on {grid} steps",
        )
    return orders["equal"]


def _order(integrator: Integrator, pattern: Sequence[float]) -> float:
    """From the two finest grids whose errors stand above rounding."""
    errors: list[float] = []
    for count in _STEP_COUNTS:
        steps = np.resize(pattern, count)
        with np.errstate(all="ignore"):
            error = _error(integrator, (steps * _HORIZON / steps.sum()).tolist())
        if error < _ROUNDING and len(errors) > 1:
            break
        errors.append(error)
    expect(math.isfinite(errors[-1]), f"'{integrator.name}' diverges, however short the step")
    return math.log2(errors[-2] / errors[-1])


def _error(integrator: Integrator, steps: list[float]) -> float:
    states = [complex(_START)]  # the latest first
    for k, step in enumerate(steps):
        history = steps[k::-1][:MOST_STEPS_GIVEN]
        formula = integrator.formula(history)
        fault = fault_in(formula, history)
        expect(not fault, f"'{integrator.name}' gives a bad formula: {fault}")
        states.insert(0, _advance(formula, step, np.array(states[:MOST_STEPS_GIVEN])))
    time = np.cumsum([0.0, *steps])
    spread = 1 + (_START**-2 - 1) * np.exp(-2 * time)
    exact = np.exp(1j * (time + np.log(spread / spread[0]) / 2)) / np.sqrt(spread)
    return float(np.max(np.abs(states[::-1] - exact)))


def _advance(formula: Formula, step: float, past: np.ndarray) -> complex:
    def rate(x: np.ndarray) -> np.ndarray:
        u = np.abs(past[0] if formula.frozen_currents else x) ** 2
        return np.asarray((1 - u + 1j * u) * x)

    start = np.dot(formula.past_states, past[: len(formula.past_states)])
    start += step * np.dot(formula.past_rates, rate(past[: len(formula.past_rates)]))
    a = np.reshape(formula.a, (len(formula.b),) * 2)
    stages = np.full(len(formula.b), start)
    for _ in range(200):  # the system is not stiff, so substitution converges
        stages, before = start + step * a @ rate(stages), stages
        if not np.abs(stages - before).sum() > 1e-16:
            break
    return complex(start + step * np.dot(formula.b, rate(stages)))
