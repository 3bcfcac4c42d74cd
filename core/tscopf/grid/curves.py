"""Cost and emission curves: an amount per hour as a function of MW."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any


@dataclass(frozen=True, slots=True)
class Polynomial:
    coefficients: tuple[float, ...]  # constant first

    def __call__(self, p_mw: Any) -> Any:
        return sum(
            c * p_mw**power if power else c for power, c in enumerate(self.coefficients) if c
        )


@dataclass(frozen=True, slots=True)
class PiecewiseLinear:
    """A convex curve through (MW, amount) points, continued straight past both ends."""

    points: tuple[tuple[float, float], ...]

    @property
    def lines(self) -> list[tuple[float, float]]:
        """The slope and intercept of each piece."""
        slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(self.points)]
        return [(slope, y - slope * x) for slope, (x, y) in zip(slopes, self.points, strict=False)]

    def __call__(self, p_mw: float) -> float:
        return max(slope * p_mw + intercept for slope, intercept in self.lines)


Curve = Polynomial | PiecewiseLinear
