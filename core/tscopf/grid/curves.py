"""Cost and emission curves: an amount per hour as a function of MW."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

Point = tuple[float, float]
_ROUNDING = 1e-6  # of a curve's largest amount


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

    points: tuple[Point, ...]

    @property
    def lines(self) -> list[tuple[float, float]]:
        """The slope and intercept of each piece."""
        slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(self.points)]
        return [(slope, y - slope * x) for slope, (x, y) in zip(slopes, self.points, strict=False)]

    def __call__(self, p_mw: float) -> float:
        return max(slope * p_mw + intercept for slope, intercept in self.lines)


Curve = Polynomial | PiecewiseLinear


def convex_curve(points: Sequence[Point]) -> tuple[Curve, bool]:
    """The highest convex curve under the points, and whether it passes through them all."""
    distinct = list(dict.fromkeys(points))
    if not distinct or any(b[0] <= a[0] for a, b in pairwise(distinct)):
        raise ValueError("a piecewise-linear cost needs points in rising order of MW")
    if len(distinct) == 1:
        return Polynomial((distinct[0][1],)), True
    hull: list[Point] = []
    gap = 0.0
    for point in distinct:
        while len(hull) > 1 and (above := _height_above(hull[-1], hull[-2], point)) > 0:
            gap = max(gap, above)
            hull.pop()
        hull.append(point)
    return PiecewiseLinear(tuple(hull)), gap <= _ROUNDING * max(abs(y) for _, y in distinct)


def _height_above(point: Point, start: Point, end: Point) -> float:
    share = (point[0] - start[0]) / (end[0] - start[0])
    return point[1] - start[1] - share * (end[1] - start[1])
