"""Generates the N-1 contingencies of a grid."""

from collections.abc import Iterator
from itertools import compress

from tscopf.case.events import Contingency, Fault, Trip
from tscopf.case.fleet import Fleet
from tscopf.case.settings import NMinusOne


def generate(fleet: Fleet, settings: NMinusOne) -> Iterator[Contingency]:
    """A fault at each end of every branch, cleared by opening it, and every generator's trip."""
    grid = fleet.grid
    fed = {bus.number for bus in compress(grid.buses, fleet.fed)}
    if settings.branches:
        branches = compress(grid.branches, grid.closed & fleet.fed[grid.from_bus])
        for label, branch in {b.label: b for b in branches}.items():
            ends = [bus for bus in branch.terminals if bus in fed]
            if min(grid.buses[grid.index[bus]].base_kv for bus in ends) >= settings.min_kv:
                for bus in ends:
                    fault = Fault(bus=bus, duration_s=settings.duration_s, opens=[label])
                    yield Contingency(name=f"fault{bus}_{label}", events=[fault])
    if settings.generators:
        for generator in compress(grid.generators, fleet.fed[grid.generator_bus]):
            yield Contingency(
                name=f"trip{generator.label}", events=[Trip(generator=generator.label)]
            )
