"""Checks a Butcher tableau against the order it claims."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

# A rooted tree is the sorted tuple of its root's subtrees. Each gives one order condition.
Tree = tuple[Any, ...]
_HIGHEST_CHECKED_ORDER = 8
_TOLERANCE = 1e-8


def check_tableau(name: str, a: Sequence[Sequence[float]], b: Sequence[float], order: int) -> None:
    """Raises a ValueError that says what is wrong."""
    if len(b) == 0 or len(a) != len(b) or any(np.shape(row) != (len(b),) for row in a):
        raise ValueError(f"{name}: a must be square, with one row for each of b's {len(b)} weights")
    matrix, weights = np.array(a, dtype=float), np.array(b, dtype=float)
    if not (np.isfinite(matrix).all() and np.isfinite(weights).all()):
        raise ValueError(f"{name}: the tableau holds a value that is not finite")
    if not isinstance(order, int) or order < 1:
        raise ValueError(f"{name}: the order must be a whole number from 1, not {order!r}")
    if order > 2 * len(b):
        raise ValueError(f"{name}: no tableau of {len(b)} stages has order {order}")
    if abs(weights.sum() - 1) > _TOLERANCE:
        raise ValueError(f"{name}: the weights b sum to {weights.sum():.10g}, not to 1")

    def stage_weights(tree: Tree) -> Any:
        return math.prod((matrix @ stage_weights(child) for child in tree), start=np.ones(len(b)))

    for size in range(2, min(order, _HIGHEST_CHECKED_ORDER) + 1):
        if any(
            abs(weights @ stage_weights(t) - 1 / _density(t)) > _TOLERANCE for t in _trees(size)
        ):
            raise ValueError(f"{name}: the tableau has order {size - 1}, not {order}")


@cache
def _trees(size: int) -> frozenset[Tree]:
    if size == 1:
        return frozenset({()})
    return frozenset(
        tuple(sorted((*trunk, branch)))
        for taken in range(1, size)
        for trunk in _trees(size - taken)
        for branch in _trees(taken)
    )


def _size(tree: Tree) -> int:
    return 1 + sum(map(_size, tree))


def _density(tree: Tree) -> int:
    return _size(tree) * math.prod(map(_density, tree))
