"""The linear part of one network, seen from its ports: the machines and the nonlinear loads."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse.linalg import splu

from tscopf.grid.arrays import Complexes, Indices, Sparse

# Up to this many ports, the network is reduced to a dense matrix between them.
_DENSE_PORTS = 120

# From the currents injected at the ports to the voltages there.
Response = Callable[[Complexes], Complexes]


class Breakdown(ArithmeticError):
    """The simulation cannot go on."""


class LinearNetwork:
    def __init__(self, admittance: Sparse, buses: Indices) -> None:
        """`buses` holds each port's bus. Several ports may share one."""
        self._admittance, self._buses = sparse.csc_array(admittance), buses
        self._factors = _factorise(self._admittance)
        self._dense = len(buses) <= _DENSE_PORTS

    def bus_voltages(self, currents: Complexes) -> Complexes:
        return np.asarray(self._factors.solve(self._at_buses(currents)))

    @cached_property
    def response(self) -> Response:
        if self._dense:
            return self._impedance.dot
        return lambda currents: self.bus_voltages(currents)[self._buses]

    def response_with(self, a: Complexes | None, b: Complexes) -> Response:
        """The response when each port also injects a·v + b·conj(v)."""
        return self._dense_response(a, b) if self._dense else self._sparse_response(a, b)

    def own_impedances(self, count: int) -> Complexes:
        """The voltage at each of the first ports for a unit current into it."""
        unit = (np.arange(len(self._buses)) == k for k in range(count))
        return np.array([self.response(current + 0j)[k] for k, current in enumerate(unit)])

    def _at_buses(self, currents: Complexes) -> Complexes:
        total = np.zeros(self._admittance.shape[0], dtype=complex)
        np.add.at(total, self._buses, currents)
        return total

    @cached_property
    def _impedance(self) -> Complexes:
        unit = np.zeros((self._admittance.shape[0], len(self._buses)), dtype=complex, order="F")
        unit[self._buses, np.arange(len(self._buses))] = 1.0
        return np.ascontiguousarray(self._factors.solve(unit)[self._buses])

    @cached_property
    def _columns(self) -> tuple[Complexes, Complexes, Complexes]:
        """What the real and the imaginary part of each v add to v, Z·v and Z·conj(v)."""
        parts, transposed = np.array([[1], [1j]]), self._impedance.T[:, None, :].copy()
        identity = np.eye(len(self._buses))[:, None, :]
        return identity * parts, transposed * parts, transposed * parts.conj()

    def _dense_response(self, a: Complexes | None, b: Complexes) -> Response:
        identity, by_a, by_b = self._columns
        columns = identity - by_b * b[:, None, None]
        if a is not None:
            columns -= by_a * a[:, None, None]
        lu, pivots, _ = dgetrf(columns.view(float).reshape(2 * len(b), -1).T, overwrite_a=True)
        impedance = self._impedance
        return lambda i: dgetrs(lu, pivots, impedance.dot(i).view(float))[0].view(complex)

    @cached_property
    def _real_admittance(self) -> Sparse:
        """For vectors of real and imaginary parts in turn."""
        y = self._admittance
        return sparse.csc_array(
            sparse.kron(y.real, [[1, 0], [0, 1]]) + sparse.kron(y.imag, [[0, -1], [1, 0]])
        )

    def _sparse_response(self, a: Complexes | None, b: Complexes) -> Response:
        by_real, by_imag = (b, -1j * b) if a is None else (a + b, 1j * (a - b))
        real, imag = 2 * self._buses, 2 * self._buses + 1
        values = np.concatenate([by_real.real, by_real.imag, by_imag.real, by_imag.imag])
        at = np.concatenate([real, imag, real, imag]), np.concatenate([real, real, imag, imag])
        y = self._real_admittance
        factors = _factorise(y - sparse.csc_array((values, at), shape=y.shape))
        return lambda i: factors.solve(self._at_buses(i).view(float)).view(complex)[self._buses]


def _factorise(matrix: Sparse) -> Any:
    try:
        # The pattern is symmetric and the factors hardly fill, so supernodes would only cost time.
        return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, panel_size=1)
    except RuntimeError:
        raise Breakdown("the network's equations are singular") from None
