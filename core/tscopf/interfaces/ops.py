"""The operations that a model's equations may use besides arithmetic.

The same lines then serve NumPy arrays, Pyomo expressions and CasADi symbols.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

# A float, an array with one entry a unit, or a symbol. Never branch on one: use the operations.
Value = Any
# A limit that moves past its state, as with the voltage in a fault, takes it along this fast.
_RETURN_S = 0.005


class Ops(ABC):
    """Limiters are hard in the simulator, and have rounded corners in the optimiser."""

    @abstractmethod
    def sin(self, x: Value) -> Value: ...

    @abstractmethod
    def cos(self, x: Value) -> Value: ...

    @abstractmethod
    def sqrt(self, x: Value) -> Value: ...

    @abstractmethod
    def exp(self, x: Value) -> Value: ...

    @abstractmethod
    def log(self, x: Value) -> Value: ...

    @abstractmethod
    def atan2(self, y: Value, x: Value) -> Value: ...

    @abstractmethod
    def positive(self, x: Value) -> Value:
        """max(x, 0), never rounded. Square it, so that the optimiser meets no corner."""

    @abstractmethod
    def maximum(self, a: Value, b: Value) -> Value: ...

    @abstractmethod
    def non_windup(self, state: Value, rate: Value, low: Value, high: Value) -> Value:
        """The rate of a state that stops at its limits."""

    def minimum(self, a: Value, b: Value) -> Value:
        return -self.maximum(-a, -b)

    def clip(self, x: Value, low: Value, high: Value) -> Value:
        return self.minimum(self.maximum(x, low), high)

    def step(self, x: Value) -> Value:
        """1 where x is positive, else 0. In the optimiser, a ramp over 0.02 about zero."""
        return 50 * self.clip(x, -0.01, 0.01) + 0.5


class NumpyOps(Ops):
    def sin(self, x: Value) -> Value:
        return np.sin(x)

    def cos(self, x: Value) -> Value:
        return np.cos(x)

    def sqrt(self, x: Value) -> Value:
        return np.sqrt(x)

    def exp(self, x: Value) -> Value:
        return np.exp(x)

    def log(self, x: Value) -> Value:
        return np.log(x)

    def atan2(self, y: Value, x: Value) -> Value:
        return np.arctan2(y, x)

    def positive(self, x: Value) -> Value:
        return np.maximum(x, 0.0)

    def maximum(self, a: Value, b: Value) -> Value:
        return np.maximum(a, b)

    def minimum(self, a: Value, b: Value) -> Value:
        return np.minimum(a, b)

    def non_windup(self, state: Value, rate: Value, low: Value, high: Value) -> Value:
        rate = np.where(state >= high, np.minimum(rate, (high - state) / _RETURN_S), rate)
        return np.where(state <= low, np.maximum(rate, (low - state) / _RETURN_S), rate)

    def step(self, x: Value) -> Value:
        return np.heaviside(x, 0.0)


NUMPY = NumpyOps()
