"""Reads dynamic data in whichever format it comes."""

from pathlib import Path

from tscopf.formats.dyr import read_dyr
from tscopf.formats.machine_table import read_machine_table
from tscopf.grid.dynamic_data import DynamicData


def read_dynamics(path: Path) -> DynamicData:
    return read_machine_table(path) if path.suffix.lower() in (".csv", ".tsv") else read_dyr(path)
