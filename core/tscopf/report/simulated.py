"""The evidence of a fresh result, simulated again when it is asked for."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tscopf.case.study_file import input_files
from tscopf.grid.arrays import Floats
from tscopf.grid.dispatch import Dispatch
from tscopf.grid.grid import Grid
from tscopf.interfaces.errors import InputError
from tscopf.interfaces.progress import progress
from tscopf.report.curves import Curves, Traces, largest, peaks, traces
from tscopf.report.evidence import Evidence
from tscopf.report.findings import Findings
from tscopf.report.record import Record
from tscopf.report.saving import network_copy_name
from tscopf.report.text import csv_text
from tscopf.simulate.outcome import Trajectory

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_CRITICAL = 3
_MOST_BUSES = 5


class Simulated(Evidence):
    def __init__(self, findings: Findings, record: Record) -> None:
        self._findings, self._case, self._unsafe = findings, findings.case, record.unsafe
        self._scenarios = {scenario.name: scenario for scenario in self._case.scenarios}
        self.names = list(self._scenarios) if _is_whole(findings.dispatch) else []
        self.inputs = [path.absolute() for path in input_files(self._case.study)]
        self.inputs += findings.inputs
        critical = record.worst_first()[:MOST_CRITICAL] if self.names else []
        self._critical = {row.name: row for row in critical}
        self._curves: dict[str, Curves] = {}
        self._buses = [k for k, bus in enumerate(self._case.grid.buses) if not bus.internal]

    def frame(self, name: str) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(self._table(self._run(name)), columns=self._columns())

    def write_trajectory(self, name: str, target: Path) -> None:
        run, columns = self._run(name), self._columns()
        if name in self._critical:
            self._draw(name, run)  # now, rather than simulate it a second time for the page
        form = ",".join(["%.9g"] * len(columns)) + "\n"
        with target.open("w", encoding="utf-8", newline="") as file:
            file.write(csv_text(columns, []))
            for row in self._table(run):
                file.write((form % tuple(row.tolist())).replace("nan", ""))

    def curves(self) -> list[Curves]:
        return [self._draw(name) for name in self._critical]

    def grid(self) -> Grid:
        return self._case.grid

    def write_network_copy(self, folder: Path) -> None:
        from tscopf.formats.networks import write_network

        name = network_copy_name(self._case.study.network, self._unsafe)
        if name and self._findings.dispatch and _is_whole(self._findings.dispatch):
            try:
                write_network(self._case.grid, self._findings.dispatch, folder / name)
            except InputError as error:
                if error.place and Path(error.place.file).parent == folder:
                    raise  # the folder is at fault, and not the network
                warnings.warn(f"{name} is not written: {error}", stacklevel=2)

    def _run(self, name: str, dispatch: Dispatch | None = None) -> Trajectory:
        from tscopf.simulate.simulator import trajectory

        dispatch = dispatch or self._findings.dispatch
        assert dispatch is not None
        return trajectory(self._case, dispatch, self._scenarios[name])

    def _columns(self) -> list[str]:
        labels = self._case.verification_fleet.labels
        kinds = ["angle_deg", "speed_pu", "p_mw", "efd_pu"]
        units = [f"{kind}[{label}]" for kind in kinds for label in labels]
        return ["time_s", "coi_deg", *units, *(f"vm_pu[{bus}]" for bus in self._bus_numbers())]

    def _table(self, run: Trajectory) -> Floats:
        units = [run.angle_deg, run.speed_pu, run.p_mw, run.efd_pu]
        return np.column_stack([run.time_s, run.coi_deg, *units, run.vm_pu[:, self._buses]])

    def _bus_numbers(self) -> list[str]:
        return [str(self._case.grid.buses[k].number) for k in self._buses]

    def _draw(self, name: str, run: Trajectory | None = None) -> Curves:
        if name in self._curves:
            return self._curves[name]
        progress(f"drawing {name}")
        run, labels = run or self._run(name), self._case.verification_fleet.labels
        row, opf, optimum = self._critical[name], self._findings.opf, self._findings.optimum
        before = None
        if self._findings.command == "solve" and opf and opf.status == "optimal":
            before = self._run(name, opf.dispatch)
        # The machines that decide the verdict come first, then those that swing furthest.
        scores = self._swings(run) + 1e3 * np.isin(
            labels, [row.critical_generator or "", row.lost_generator or ""]
        )
        if before is not None:
            scores[self._swings(before).argmax()] += 500
        chosen = largest(scores)

        def angles(time_s: Floats, values: Floats) -> Traces:
            return traces(time_s, values, labels, chosen, 2)

        predicted = optimum.predictions.get(name) if optimum else None
        self._curves[name] = Curves(
            name=name,
            angle_deg=angles(run.time_s, run.relative_angle_deg),
            speed_pu=traces(run.time_s, run.speed_pu, labels, chosen, 6),
            vm_pu=self._voltages(run, row.min_voltage_bus),
            opf_angle_deg=angles(before.time_s, before.relative_angle_deg) if before else None,
            predicted_angle_deg=angles(predicted.time_s, predicted.angle_deg)
            if predicted
            else None,
        )
        return self._curves[name]

    def _swings(self, run: Trajectory) -> Floats:
        """Each machine's peak angle, up to the first loss of synchronism."""
        lost = np.flatnonzero(peaks(run.relative_angle_deg.T) > 180)
        return peaks(run.relative_angle_deg[: lost[0] + 1 if lost.size else None])

    def _voltages(self, run: Trajectory, lowest_bus: int | None) -> Traces:
        vm, numbers = run.vm_pu[:, self._buses], self._bus_numbers()
        sag = np.square(np.maximum(1 - np.nan_to_num(vm), 0)).sum(axis=0)
        sag[np.isin(numbers, str(lowest_bus))] = np.inf
        return traces(run.time_s, vm, numbers, largest(sag, _MOST_BUSES), 4)


def _is_whole(dispatch: Dispatch | None) -> bool:
    """Set points whose power flow has no solution have no voltages, and nothing to simulate."""
    return dispatch is not None and bool(np.isfinite(dispatch.vm).all())
