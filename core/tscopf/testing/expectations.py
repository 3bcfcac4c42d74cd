"""Failures that say what is wrong, also under `python -O`."""

import numpy as np

from tscopf.interfaces.ops import Value


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise AssertionError(otherwise)


def expect_close(what: str, found: Value, wanted: Value, tolerance: float) -> None:
    """The tolerance is absolute up to 1, and relative above."""
    found, wanted = np.broadcast_arrays(np.asarray(found, float), np.asarray(wanted, float))
    for one, other in zip(found.flat, wanted.flat, strict=True):
        close = abs(one - other) <= tolerance * max(1.0, abs(other))
        expect(close, f"{what} is {one:.9g}, not {other:.9g}")
