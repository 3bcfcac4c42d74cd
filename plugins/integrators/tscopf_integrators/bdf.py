"""Backward differentiation."""

from collections.abc import Sequence

from tscopf import Formula, Integrator


class Bdf2(Integrator):
    """The two-step backward differentiation formula, restarted at each event."""

    name = "bdf2"
    order = 2

    def formula(self, steps: Sequence[float]) -> Formula:
        if len(steps) == 1:  # no history yet, so a trapezoidal step
            return Formula(a=[[1 / 2]], b=[1 / 2], past_rates=[1 / 2])
        ratio = steps[0] / steps[1]
        scale = 1 + 2 * ratio
        weight = (1 + ratio) / scale
        return Formula(
            a=[[weight]], b=[weight], past_states=[(1 + ratio) ** 2 / scale, -(ratio**2) / scale]
        )
