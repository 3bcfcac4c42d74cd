"""Reruns the experiments of Arredondo, Castronuovo, Ledesma and Leonowicz on `ieee39`.

    python examples/paper.py FOLDER [--workers N] [--only EXPERIMENT ...]

Each experiment is a comparison, saved in a folder of its own. Run it again to resume.
"""

import argparse
import sys
from pathlib import Path

import tscopf

STEP, THETA, METHOD = "integration.step_s", "integration.theta", "integration.method"
STRATEGY = "solver.strategy"
STEPS_S = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05]
VARIABLE_STEP = [{"until_s": 1.0, "step_s": 0.005}, {"step_s": 0.01}]
LOSSES = {
    "generator30": {"generator": "30"},
    "load20": {"load": "20"},
    "line2-3": {"branch": "2-3"},
}


def experiments() -> dict[str, tuple[tscopf.Study, dict[str, list[object]]]]:
    """For each, the study and the keys to vary."""
    both = tscopf.load("ieee39")
    bus16 = both.select(["bus16"])
    losses = [{"name": name, "events": [{"kind": "trip", **what}]} for name, what in LOSSES.items()]
    return {
        "steps": (bus16, {THETA: [0, 0.5, 1], STEP: STEPS_S}),
        "theta": (bus16, {THETA: [k / 10 for k in range(11)]}),
        "runge-kutta": (
            bus16,
            {METHOD: ["rk2", "rk4"], "integration.frozen_currents": [False, True], STEP: STEPS_S},
        ),
        "variable-step": (
            both,
            {
                STRATEGY: ["sequential", "simultaneous"],
                "only": [["bus16"], ["bus3"]],
                "integration": [{"step_s": 0.005}, {"steps": VARIABLE_STEP}],
            },
        ),
        "losses": (both.replace({"contingency": losses}), {"only": [[name] for name in LOSSES]}),
    }


def main() -> None:
    known = experiments()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int, help="start this many worker processes")
    parser.add_argument("--only", nargs="+", choices=known, default=known)
    arguments = parser.parse_args()
    for name in arguments.only:
        print(f"\n== {name}", flush=True)
        out = arguments.folder / name
        print(tscopf.compare(*known[name], out=out, workers=arguments.workers).summary())


if __name__ == "__main__":
    try:
        main()
    except tscopf.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("interrupted; the same command resumes", file=sys.stderr)
        sys.exit(130)
