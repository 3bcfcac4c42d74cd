"""How the time and memory of reading grow with a network's size.

    python benchmarks/reading.py [FILE ...]

Each format is written for a made-up ring of 10,000 buses and of 100,000, and read as
`tscopf inspect` reads it. Files that are named are timed too. Times are CPU seconds.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import tscopf
from tscopf.formats.networks import read_network
from tscopf.studies.inspection import inspect

SIZES = (10_000, 100_000)
BUSES_PER_UNIT = 10


def raw(size: int) -> str:
    buses, units = range(1, size + 1), range(1, size + 1, BUSES_PER_UNIT)
    sections = [
        [f"{k},'BUS {k}',230.0,{2 if k in units else 1},1,1,1,1.0,0.0,1.1,0.9" for k in buses],
        [f"{k},'1',1,1,1,10.0,2.0,0.0,0.0,0.0,0.0,1,1,0" for k in buses],
        [],
        [f"{k},'1',100.0,20.0,90.0,-90.0,1.0,0,200.0,0.0,0.2,0,0,1,1,100,150,0" for k in units],
        [f"{k},{k % size + 1},'1',0.001,0.01,0.02,250,250,250,0,0,0,0,1" for k in buses],
        [f"{k},{k + 5},0,'1',1,1,1,0,0,2,'T',1\n0,0.05,100\n1.01,0,0,250\n1,0" for k in units],
    ]
    body = "".join("\n".join([*records, "0\n"]) for records in sections)
    return f"0,100,33,0,1,60\nring\n\n{body}Q\n"


def matpower(size: int) -> str:
    buses, units = range(1, size + 1), range(1, size + 1, BUSES_PER_UNIT)
    tables = {
        "bus": [f"{k} {2 if k in units else 1} 10 2 0 0 1 1 0 230 1 1.1 0.9" for k in buses],
        "gen": [f"{k} 100 20 90 -90 1 200 1 150 0" for k in units],
        "branch": [f"{k} {k % size + 1} 0.001 0.01 0.02 250 0 0 0 0 1 -360 360" for k in buses],
        "gencost": ["2 0 0 3 0.01 20 0" for _ in units],
    }
    body = "".join(
        f"mpc.{name} = [\n" + ";\n".join(rows) + "\n];\n" for name, rows in tables.items()
    )
    return f"function mpc = ring\nmpc.baseMVA = 100;\n{body}"


def dyr(size: int) -> str:
    values = "6 0.03 0.5 0.05 4 0 1.8 1.7 0.3 0.55 0.2 0.15 0 0"
    return "".join(f"{k} 'GENROU' 1 {values} /\n" for k in range(1, size + 1, BUSES_PER_UNIT))


def csv(size: int) -> str:
    return "bus;h;xd1\n" + "".join(f"{k};4,0;0,3\n" for k in range(1, size + 1, BUSES_PER_UNIT))


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_mb(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def measure(folder: Path, network: str, dynamics: str, size: int) -> tuple[float, float]:
    for name, text in (
        (network, {"raw": raw, "m": matpower}),
        (dynamics, {"dyr": dyr, "csv": csv}),
    ):
        (folder / f"ring.{name}").write_text(text[name](size))
    study = tscopf.Study(network=folder / f"ring.{network}", dynamics=folder / f"ring.{dynamics}")
    return seconds(partial(inspect, study)), peak_mb(partial(inspect, study))


def main() -> None:
    inspect("wscc9")  # so that no import is timed
    for file in sys.argv[1:]:
        print(f"{file}: {min(seconds(partial(read_network, file)) for _ in range(3)):.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        for formats in (("raw", "dyr"), ("m", "csv")):
            small, large = (measure(Path(folder), *formats, size) for size in SIZES)
            print(
                f"{' and '.join(formats)}, {SIZES[1]:,} buses: {large[0]:.1f} s, "
                f"{large[1]:.0f} MB; {large[0] / small[0]:.1f} times the time and "
                f"{large[1] / small[1]:.1f} times the memory of {SIZES[0]:,}"
            )


if __name__ == "__main__":
    main()
