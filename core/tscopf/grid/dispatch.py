"""Operating points."""

from dataclasses import dataclass

import numpy as np

from tscopf.grid.arrays import Complexes, Floats


@dataclass(frozen=True)
class Dispatch:
    """A whole steady state, per unit, in the order of a grid's generators and buses."""

    p: Floats
    q: Floats
    vm: Floats
    va: Floats  # radians, not wrapped

    @property
    def voltage(self) -> Complexes:
        return np.asarray(self.vm * np.exp(1j * self.va))
