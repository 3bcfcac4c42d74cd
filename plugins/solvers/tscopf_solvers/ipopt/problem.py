"""Assembles parsed rows into the functions that IPOPT calls."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tscopf_solvers.ipopt.parsing import Row
from tscopf_solvers.ipopt.terms import Terms

Indices = NDArray[np.intp]


def functions(
    rows: Sequence[Row], terms: Terms, size: int
) -> tuple[Any, dict[str, Any], NDArray[np.bool_]]:
    """The problem, its derivatives as `nlpsol` options, and which variables appear in it.

    The first row is the objective.
    """
    linear = _matrix([r.variables for r in rows], [r.coefficients for r in rows], size)
    weights = _matrix(
        [[terms.position[term] for term in row.terms] for row in rows],
        [row.weights for row in rows],
        len(terms.position),
    )
    x, p = ca.MX.sym("x", size), ca.MX.sym("p", 0)
    weighing = _dm(weights)
    values = ca.densify(ca.mtimes(_dm(linear), x) + ca.mtimes(weighing, terms.values(x)))
    f, g = values[0] + rows[0].constant, values[1:]

    owners, columns = terms.gradient_entries
    spread, fixed = sparse.coo_array(weights[:, owners]), sparse.coo_array(linear)
    jacobian = _summed(
        (len(rows), size),
        np.concatenate([spread.row, fixed.row]),
        np.concatenate([columns[spread.col], fixed.col]),
        np.concatenate([spread.col, np.full(fixed.nnz, len(owners))]),
        np.concatenate([spread.data, fixed.data]),
        ca.vertcat(terms.gradients(x), 1),
    )
    lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", len(rows) - 1)
    above, beside = terms.hessian_entries
    second = terms.hessians(x, ca.mtimes(weighing.T, ca.vertcat(lam_f, lam_g)))
    hessian = _summed(
        (size, size), above, beside, np.arange(len(above)), np.ones(len(above)), second
    )
    derivatives = {
        "grad_f": ca.Function("grad_f", [x, p], [f, ca.densify(jacobian[0, :]).T]),
        "jac_g": ca.Function("jac_g", [x, p], [g, jacobian[1:, :]]),
        "hess_lag": ca.Function("hess_lag", [x, p, lam_f, lam_g], [hessian]),
    }
    used = np.diff(jacobian.sparsity().colind()) > 0
    return ca.Function("nlp", [x, p], [f, g], ["x", "p"], ["f", "g"]), derivatives, used


def _matrix(columns: list[list[int]], values: list[list[float]], width: int) -> Any:
    starts = np.cumsum([0, *map(len, columns)])
    indices = np.fromiter(chain.from_iterable(columns), np.intp, starts[-1])
    data = np.fromiter(chain.from_iterable(values), float, starts[-1])
    return sparse.csr_array((data, indices, starts), shape=(len(columns), width)).tocsc()


def _dm(matrix: Any) -> Any:
    matrix.sum_duplicates()
    pattern = ca.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())
    return ca.DM(pattern, matrix.data.tolist())


def _summed(
    shape: tuple[int, int],
    rows: Indices,
    columns: Indices,
    sources: Indices,
    factors: NDArray[np.float64],
    values: Any,
) -> Any:
    """The sparse matrix that has factors·values[sources] added at each (row, column)."""
    cells, slots = np.unique(columns.astype(np.int64) * shape[0] + rows, return_inverse=True)
    starts = np.searchsorted(cells // shape[0], np.arange(shape[1] + 1))
    pattern = ca.Sparsity(*shape, starts.tolist(), (cells % shape[0]).tolist())
    gather = sparse.csc_array((factors, (slots, sources)), shape=(len(cells), values.numel()))
    return ca.sparsity_cast(ca.densify(ca.mtimes(_dm(gather), values)), pattern)
