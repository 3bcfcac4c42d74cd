"""Reads and writes networks in whichever format they come."""

from pathlib import Path

from tscopf.formats.matpower.reader import read_matpower
from tscopf.formats.raw.reader import read_raw
from tscopf.grid.network import Network
from tscopf.interfaces.errors import InputError, Place


def is_network_file(name: str) -> bool:
    return name.lower().startswith("pandapower:") or Path(name).suffix.lower() in (
        ".raw",
        ".m",
        ".json",
    )


def read_network(source: Path | str | object) -> Network:
    if isinstance(source, str | Path) and Path(source).suffix.lower() == ".raw":
        return read_raw(Path(source))
    if isinstance(source, str | Path) and Path(source).suffix.lower() == ".m":
        return read_matpower(Path(source))
    raise InputError("a network is a PSS/E .raw file", Place(str(source)))
