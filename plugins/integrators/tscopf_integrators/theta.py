"""The theta method."""

from collections.abc import Sequence

from tscopf import Formula, Integrator


class Theta(Integrator):
    """theta = 1 is forward Euler, 0.5 the trapezoidal rule and 0 backward Euler.

    x[k] = x[k−1] + h·(θ·f[k−1] + (1 − θ)·f[k]), the reverse of most textbooks' convention.
    """

    name = "theta"

    def __init__(self, theta: float = 0.5) -> None:
        if not 0 <= theta <= 1:
            raise ValueError(f"theta must lie from 0 to 1, not {theta:g}")
        self.theta = theta
        self.order = 2 if theta == 0.5 else 1

    def formula(self, steps: Sequence[float]) -> Formula:
        weights = [self.theta, 1 - self.theta]
        return Formula(a=[[0, 0], weights], b=weights)
