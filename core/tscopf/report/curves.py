"""The few curves of a critical contingency that its figures show, small enough to save."""

import warnings
from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from tscopf.grid.arrays import Floats, Indices
from tscopf.report.record import Number, Row

MOST_LINES = 8
_MOST_POINTS = 1200


class Traces(Row):
    """A few named lines, and the band in which all the others lie."""

    time_s: list[float]
    lines: dict[str, list[Number]]
    others: int = 0
    low: list[Number] = []  # noqa: RUF012
    high: list[Number] = []  # noqa: RUF012

    @model_validator(mode="after")
    def _one_value_a_time(self) -> Self:
        series = [*self.lines.values(), *([self.low, self.high] if self.others else [])]
        if any(len(values) != len(self.time_s) for values in series):
            raise ValueError("every line needs one value for each time")
        return self


class Curves(Row):
    name: str
    angle_deg: Traces  # from the centre of inertia
    speed_pu: Traces
    vm_pu: Traces
    opf_angle_deg: Traces | None = None
    predicted_angle_deg: Traces | None = None


def traces(
    time_s: Floats, values: Floats, names: Sequence[str], chosen: Indices, digits: int
) -> Traces:
    """`values` has a row for each time and a column for each name."""
    rest = np.delete(values, chosen, axis=1)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # rows of only NaN
        band = [np.nanmin(rest, axis=1), np.nanmax(rest, axis=1)] if rest.size else []
    table = np.column_stack([values[:, chosen], *band])
    kept = _thinned(time_s, table)
    columns = table[kept].T.round(digits).tolist()
    return Traces(
        time_s=time_s[kept].round(6).tolist(),
        lines={names[k]: column for k, column in zip(chosen, columns, strict=False)},
        others=rest.shape[1] if band else 0,
        low=columns[-2] if band else [],
        high=columns[-1] if band else [],
    )


def largest(scores: Floats, most: int = MOST_LINES) -> Indices:
    return np.argsort(-scores, kind="stable")[:most]


def peaks(values: Floats) -> Floats:
    return np.asarray(np.nan_to_num(abs(values)).max(axis=0, initial=0.0))


def _thinned(time_s: Floats, table: Floats) -> Indices:
    """The rows to keep of a long run: an even sample, both sides of events, and every extreme."""
    rows = np.arange(len(time_s))
    if len(rows) <= _MOST_POINTS:
        return rows
    events, filled = np.flatnonzero(np.diff(time_s) == 0), np.nan_to_num(table)
    even = rows[:: len(rows) // _MOST_POINTS + 1]
    extremes = [filled.argmin(axis=0), filled.argmax(axis=0)]
    return np.unique(np.concatenate([even, rows[-1:], events, events + 1, *extremes]))
