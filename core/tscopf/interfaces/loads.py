"""The interface of load models."""

from abc import ABC, abstractmethod

import numpy as np

from tscopf.interfaces.ops import NUMPY, Ops, Value
from tscopf.interfaces.plugin import Configurable


class LoadModel(Configurable, ABC):
    """How a load's power follows its voltage. The other keys of `[loads]` go to `__init__`."""

    @abstractmethod
    def factors(self, ops: Ops, v: Value, v0: Value) -> tuple[Value, Value]:
        """P / P₀ and Q / Q₀ at voltage v, for a load whose steady-state voltage was v0.

        Both are 1 at v0. They must fall as v² towards 0, or a fault has no solution.
        """


def is_impedance(model: LoadModel) -> bool:
    """Whether the load is a constant impedance, which can join the admittance matrix."""
    v, v0 = (x.ravel() for x in np.meshgrid(np.linspace(0.001, 2.0, 2000), [0.5, 0.9, 1.0, 1.2]))
    return all(
        np.allclose(f, (v / v0) ** 2, rtol=1e-12, atol=0) for f in model.factors(NUMPY, v, v0)
    )
