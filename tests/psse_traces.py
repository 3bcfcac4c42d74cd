"""Replays the runs of PSS/E in the shared data, and measures how far we are from each."""

from dataclasses import dataclass

import numpy as np

import tscopf
from shared_data import shared
from tscopf.case.prepare import prepare
from tscopf.grid.power_flow import solve_power_flow, stored_set_points
from tscopf.simulate.simulator import trajectory

TRIP_S = 1.0


@dataclass(frozen=True)
class Trace:
    models: tuple[str, ...]
    folder: str
    dyr: str
    csv: str
    columns: str  # after time: angle, speed or efd of the machine, v and a bus, or - to skip
    raw: str = "ThreeBusMulti.raw"
    branch: str = "101-102:1"
    generator: str = "102:1"
    load: str = "z"


def _trace(models, *files, **options):
    return Trace(tuple(models.split()), *files, **options)


TRACES = {
    "Test01": _trace("GENCLS", "Test01", "OMIB.dyr", "Test01_delta.csv", "angle", raw="OMIB.raw"),
    "GENROU": _trace("GENROU", "GENROU", "ThreeBus_GENROU.dyr", "TEST_GENROU.csv", "angle"),
    "GENROU, S(1.0) = 0": _trace(
        "GENROU", "GENROU", "ThreeBus_GENROU_NO_SAT.dyr", "TEST_GENROU_NO_SAT.csv", "angle"
    ),
    "GENSAL": _trace("GENSAL", "GENSAL", "ThreeBus_GENSAL.dyr", "TEST_GENSAL.csv", "angle"),
    "SEXS": _trace(
        "GENROU SEXS", "SEXS", "ThreeBus_SEXS.dyr", "SEXS_RESULTS.csv", "v102 - - - - efd -"
    ),
    "AC1A": _trace("GENROU ESAC1A", "AC1A", "ThreeBus_ESAC1A.dyr", "TEST_ESAC1A.csv", "angle v102"),
    "EXST1": _trace(
        "GENSAL EXST1 HYGOV",
        "EXST1",
        "TVC_System.dyr",
        "results_PSSe.csv",
        "v1 v2 v3 v4 speed efd",
        raw="TVC_System_32.raw",
        branch="1-4:1",
        generator="2:1",
    ),
    "TGOV1": _trace(
        "GENROU ESAC1A TGOV1", "TGOV1", "ThreeBus_TGOV1.dyr", "TEST_TGOV1.csv", "angle efd"
    ),
    "GAST": _trace("GENROU ESAC1A GAST", "GAST", "ThreeBus_GAST.dyr", "GAST_TEST.csv", "angle efd"),
    "HYGOV": _trace(
        "GENROU SEXS HYGOV", "HYGOV", "ThreeBus_HYGOV.dyr", "HYGOV_RESULTS.csv", "v102 angle speed"
    ),
    "IEEEST": _trace(
        "GENROU SEXS IEEEST",
        "IEEEST",
        "ThreeBus_IEEEST.dyr",
        "IEEEST_SEXS_RESULTS_NOFILT.csv",
        "efd v102",
    ),
    "LOAD, constant current": _trace(
        "GENROU zip",
        "LOAD",
        "ThreeBus_GENROU.dyr",
        "constantcurrent.csv",
        "v102 - v103 -",
        load="i",
    ),
    "LOAD, constant power": _trace(
        "GENROU zip", "LOAD", "ThreeBus_GENROU.dyr", "constantpower.csv", "v102 - v103 -", load="p"
    ),
}


def errors(trace):
    """The largest difference in each of angle, v, efd and speed, but for the switching instant."""
    folder = shared(f"data/psse-traces/{trace.folder}")
    time_s, *columns = np.loadtxt(folder / trace.csv, delimiter=",", unpack=True)
    trip = tscopf.Trip(branch=trace.branch, at_s=TRIP_S)
    case = prepare(
        tscopf.Study(
            network=folder / trace.raw,
            dynamics=folder / trace.dyr,
            machines={"model": "detailed"},
            loads={"p": {trace.load: 1.0}, "q": {trace.load: 1.0}},
            contingencies=[tscopf.Contingency(name="trip", events=[trip])],
        )
    )
    dispatch = solve_power_flow(case.grid, stored_set_points(case.grid))
    run = trajectory(case, dispatch, case.scenarios[0], times=time_s)
    unit = case.fleet.labels.index(trace.generator)
    ours = {
        "angle": run.angle_deg[:, unit],
        "speed": run.speed_pu[:, unit],
        "efd": run.efd_pu[:, unit],
        **{f"v{bus.number}": run.vm_pu[:, k] for k, bus in enumerate(case.grid.buses)},
    }
    apart = abs(time_s - TRIP_S) > 1e-3
    found = {}
    for name, column in zip(trace.columns.split(), columns, strict=True):
        if name != "-":
            found.setdefault(name.rstrip("0123456789"), []).append((ours[name] - column)[apart])
    return {kind: float(np.abs(differences).max()) for kind, differences in found.items()}
