"""Reads dynamic data in whichever format it comes."""

from pathlib import Path

from tscopf.formats.dyr import read_dyr
from tscopf.grid.dynamic_data import DynamicData


def read_dynamics(path: Path) -> DynamicData:
    return read_dyr(path)
