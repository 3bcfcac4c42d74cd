"""MATLAB's rules for matrices. Each function raises ValueError where they are broken."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[Any]  # always of two dimensions; of floats, or of flags
Positions = NDArray[np.intp]

OPERATORS: dict[str, Callable[[Matrix, Matrix], Matrix]] = {
    "|": np.logical_or,
    "&": np.logical_and,
    "==": np.equal,
    "~=": np.not_equal,
    "<=": np.less_equal,
    ">=": np.greater_equal,
    "<": np.less,
    ">": np.greater,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}
FUNCTIONS: dict[str, Callable[[Matrix], Matrix]] = {
    "abs": np.abs,
    "acos": np.arccos,
    "cos": np.cos,
    "isinf": np.isinf,
    "sin": np.sin,
    "sqrt": np.sqrt,
    "tan": np.tan,
    "find": lambda x: _shaped_like(x, np.flatnonzero(x.T) + 1.0),
}


def scalar(value: float) -> Matrix:
    return np.array([[value]], dtype=float)


def combine(operator: str, left: Matrix, right: Matrix) -> Matrix:
    """Element by element. Products, quotients and powers of whole matrices are refused."""
    single = (left.size == 1, right.size == 1)
    if not {"*": any(single), "/": single[1], "^": all(single)}.get(operator, True):
        raise ValueError(f"'{operator}' between matrices is not supported")
    if not any(single) and left.shape != right.shape:
        raise ValueError(f"the two sides of '{operator}' differ in size")
    return OPERATORS[operator.lstrip(".")](left.astype(float), right.astype(float))


def positions(index: Matrix) -> Positions:
    """An index, counted from 0."""
    if index.dtype == bool:
        return np.flatnonzero(index.T)
    flat = index.T.ravel()
    if not ((flat >= 1) & (flat < 2**31) & (flat == np.floor(flat))).all():
        raise ValueError("an index must be a whole number from 1")
    return flat.astype(np.intp) - 1


def reach(matrix: Matrix, rows: Positions, columns: Positions) -> tuple[int, int]:
    """The shape that holds both the matrix and these positions."""
    height, width = matrix.shape
    return int(rows.max(initial=height - 1)) + 1, int(columns.max(initial=width - 1)) + 1


def assigned(matrix: Matrix, rows: Positions, columns: Positions, value: Matrix) -> Matrix:
    shape = (len(rows), len(columns))
    vectors = 1 in shape and 1 in value.shape and value.size == shape[0] * shape[1]
    if value.size != 1 and value.shape != shape and not vectors:
        raise ValueError("the two sides of '=' differ in size")
    grown = np.zeros(reach(matrix, rows, columns))
    grown[: matrix.shape[0], : matrix.shape[1]] = matrix
    grown[np.ix_(rows, columns)] = value.reshape(shape) if vectors else value
    return grown


def _shaped_like(matrix: Matrix, vector: Matrix) -> Matrix:
    return vector[None, :] if len(matrix) == 1 else vector[:, None]
