"""Prints each figure of docs/performance.md, with its baseline and peak memory.

    python benchmarks/run.py [PART ...]

Every figure is of a whole `tscopf` command in a new process, with verification to 2 s. It needs the
public test data beside the checkout, and a system with `os.wait4`.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

STUDIES = Path(__file__).resolve().parents[2] / "shared/studies"
BUS16 = ["icseg39", "--contingency", "bus16"]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    result: dict


def run(command: str, study: str, *options: str, **settings: object) -> Run:
    """Settings are study keys, with `__` for a dot."""
    arguments = [sys.executable, "-m", "tscopf", command, str(STUDIES / f"{study}.toml"), "--json"]
    for key, value in {"verification__horizon_s": 2, **settings}.items():
        arguments += ["--set", f"{key.replace('__', '.')}={value}"]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen([*arguments, *options], stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = (
            time.perf_counter() - started,
            os.waitstatus_to_exitcode(status),
        )
        output.seek(0), errors.seek(0)
        if process.returncode not in (0, 1):
            sys.exit(errors.read().decode() + output.read().decode()[:2000])
        return Run(
            seconds,
            usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
            json.load(output),
        )


def show(label: str, found: Run) -> Run:
    result, parts = found.result, found.result["seconds"]
    print(
        f"{label:40}{found.seconds:7.1f} s {found.megabytes:5.0f} MB   read {parts['read']:.2f}, "
        f"optimise {parts['optimise']:.2f} (solver {result['solver_seconds']:.2f}, "
        f"{result['iterations']} iterations), verify {parts['verify']:.2f}   "
        f"{result['status']} at {result['cost']:,.2f}",
        flush=True,
    )
    return found


def faults(duration_s: float) -> dict[str, str]:
    return {"contingency": "[]", "n_minus_1": f"{{duration_s={duration_s}, generators=false}}"}


def fault_names(study: str) -> list[str]:
    import tscopf
    from tscopf.case.prepare import prepare

    changes = {"contingency": [], "n_minus_1.generators": False}
    case = prepare(tscopf.load(STUDIES / f"{study}.toml").replace(changes))
    return [scenario.name for scenario in case.scenarios]


def baseline() -> None:
    """The paper's method from a flat start, of which only the solver's own time counts."""
    flat = run("solve", *BUS16, solver__strategy="simultaneous", solver__start="flat")
    solver_s = show("bus16, simultaneous from a flat start", flat).result["solver_seconds"]
    show("bus16, simultaneous", run("solve", *BUS16, solver__strategy="simultaneous"))
    middle = sorted((run("solve", *BUS16) for _ in range(5)), key=lambda x: x.seconds)[2]
    optimise_s = show("bus16, sequential (median of 5)", middle).result["seconds"]["optimise"]
    print(f"    against the baseline's {solver_s:.1f} s: optimisation", end=" ")
    print(
        f"{solver_s / optimise_s:.1f} times faster, whole command {solver_s / middle.seconds:.1f}"
    )


def steps() -> None:
    runs = [
        show(f"bus16, step {x} s", run("solve", *BUS16, integration__step_s=x))
        for x in (0.01, 0.001)
    ]
    long_s, short_s = (found.result["seconds"]["optimise"] for found in runs)
    print(f"    ten times the steps take {short_s / long_s:.1f} times as long to optimise")


def singles() -> None:
    runs = [
        run("solve", "icseg39", "--contingency", x, **faults(0.25)) for x in fault_names("icseg39")
    ]
    show("the slowest single fault of 250 ms", max(runs, key=lambda found: found.seconds))
    print(f"    {sum(x.result['status'] == 'verified' for x in runs)} of {len(runs)} are verified")


def many() -> None:
    for study, duration_s, few, more in (("icseg39", 0.15, 7, 70), ("activsg500", 0.1, 20, 200)):
        names, runs = fault_names(study), []
        for count in (few, more):
            chosen = json.dumps(names[:: len(names) // count][:count])
            found = run("solve", study, **faults(duration_s), only=chosen)
            runs.append(show(f"{study}, {count} faults of {1000 * duration_s:.0f} ms", found))
        time_ratio, memory_ratio = (runs[1][k] / runs[0][k] for k in (0, 1))
        print(f"    ten times the faults: time × {time_ratio:.1f}, memory × {memory_ratio:.2f}")


def large() -> None:
    for study in ("activsg500", "activsg2000"):
        show(study, run("solve", study))


def detailed() -> None:
    one = ["activsg500", "--contingency", "bus428"]
    show(
        "bus428, two-axis with repair",
        run("solve", *one, "--repair", verification__machines="detailed"),
    )
    show("bus428, detailed", run("solve", *one, machines__model="detailed"))


def script(name: str, *arguments: str) -> None:
    subprocess.run([sys.executable, Path(__file__).with_name(name), *arguments], check=True)


PARTS = {part.__name__: part for part in (baseline, steps, singles, many, large, detailed)} | {
    "reading": lambda: script(
        "reading.py", str(STUDIES.parent / "data/activsg2000/ACTIVSg2000.RAW")
    ),
    "breakdown": lambda: script("breakdown.py"),
    "simulator": lambda: script("simulator.py"),
    "cluster": lambda: script("cluster.py", "--min-kv", "300"),
}

if __name__ == "__main__":
    if not STUDIES.is_dir() or not PARTS.keys() >= set(sys.argv[1:]):
        sys.exit(f"{__doc__}\nThe parts are {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
