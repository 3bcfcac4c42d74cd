"""The operations with which the simulator traces a model. Its limiters are hard."""

import numpy as np

from tscopf.grid.arrays import Floats
from tscopf.interfaces.ops import NUMPY, NumpyOps, Value
from tscopf.simulate.tracing import Traced, apply

CONSTANT = "constant"  # the kind of input that keeps its value throughout a run
# A state that rides a moving limit would switch on and off without end. It trails the limit with
# this time constant instead.
_TRAILING_S = 0.002


class TracingOps(NumpyOps):
    """NumPy's functions record themselves. Each limiter is recorded as one operation."""

    def clip(self, x: Value, low: Value, high: Value) -> Value:
        return apply(_clip, x, low, high)

    def non_windup(self, state: Value, rate: Value, low: Value, high: Value) -> Value:
        if (Traced.of(low).sources | Traced.of(high).sources) <= {CONSTANT}:
            return apply(NUMPY.non_windup, state, rate, low, high)
        return self.clip(rate, (low - state) / _TRAILING_S, (high - state) / _TRAILING_S)


def _clip(x: Floats, low: Floats, high: Floats) -> Floats:
    return np.minimum(np.maximum(x, low), high)
