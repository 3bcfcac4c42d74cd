"""Generates the N-1 contingencies of a grid."""

from collections.abc import Iterator

from tscopf.case.events import Contingency, Fault, Trip
from tscopf.case.settings import NMinusOne
from tscopf.grid.grid import Grid


def generate(grid: Grid, settings: NMinusOne) -> Iterator[Contingency]:
    """A fault at each end of every branch, cleared by opening it, and every generator's trip."""
    if settings.branches:
        for label, branch in {b.label: b for b in grid.branches if b.in_service}.items():
            ends = [bus for bus in branch.terminals if bus in grid.index]
            if min(grid.buses[grid.index[bus]].base_kv for bus in ends) >= settings.min_kv:
                for bus in ends:
                    fault = Fault(bus=bus, duration_s=settings.duration_s, opens=[label])
                    yield Contingency(name=f"fault{bus}_{label}", events=[fault])
    if settings.generators:
        for generator in grid.generators:
            yield Contingency(
                name=f"trip{generator.label}", events=[Trip(generator=generator.label)]
            )
