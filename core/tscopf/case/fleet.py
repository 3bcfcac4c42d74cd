"""The generators that have a machine model."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tscopf.case.scenarios import Configuration
from tscopf.grid.arrays import Flags, Floats, Indices
from tscopf.grid.grid import Grid
from tscopf.interfaces.errors import InputError
from tscopf.interfaces.unit import Unit


@dataclass(frozen=True, eq=False)
class Group:
    """Units with the same equations."""

    members: Indices  # positions in the fleet
    unit: Unit  # all of them at once, with arrays for parameters


@dataclass(eq=False)
class Fleet:
    grid: Grid
    units: list[Unit]
    generators: Indices  # each unit's position among the grid's generators, rising
    warnings: list[str] = field(default_factory=list)
    # How many units hold an input constant because their control is not supported.
    unsupported_controls: int = 0
    # A fleet with a machine that cannot be simulated can be inspected, and raises this when used.
    refusal: InputError | None = None

    def __len__(self) -> int:
        return len(self.units)

    @cached_property
    def buses(self) -> Indices:
        self._require_usable()
        return self.grid.generator_bus[self.generators]

    @cached_property
    def fed(self) -> Flags:
        """The buses whose island has a machine. In a transient the others are dead."""
        island = self.grid.island
        return np.isin(island, island[self.grid.generator_bus[self.generators]])

    @cached_property
    def labels(self) -> list[str]:
        return [self.grid.generators[g].label for g in self.generators]

    @cached_property
    def inertia(self) -> Floats:
        """H on the system base; 0 for an infinite bus."""
        return np.array([unit.machine.parameters()["h"] * unit.size for unit in self.units])

    @cached_property
    def groups(self) -> list[Group]:
        self._require_usable()
        members = defaultdict(list)
        for k, unit in enumerate(self.units):
            members[unit.structure].append(k)
        return [
            Group(np.array(group), Unit.stack([self.units[k] for k in group], np.array))
            for group in members.values()
        ]

    def connected(self, configuration: Configuration) -> Flags:
        return ~np.isin(self.generators, list(configuration.lost_generators))

    def centre_of_inertia(self, configuration: Configuration) -> tuple[Floats, Indices]:
        """Weights with a row an island, and each unit's row: its centre is (weights @ δ)[row].

        An island's infinite buses, where it has any, are its centre.
        """
        islands, row = np.unique(self.grid.island[self.buses], return_inverse=True)
        member = (row == np.arange(len(islands))[:, None]) & self.connected(configuration)
        infinite = member & (self.inertia == 0)
        weights = np.where(infinite.any(axis=1, keepdims=True), infinite, member * self.inertia)
        return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300), row

    def limited(self, configuration: Configuration) -> Flags:
        """The units whose angle and speed are limited: connected, and no infinite bus."""
        return np.asarray(self.connected(configuration) & (self.inertia > 0))

    def _require_usable(self) -> None:
        if self.refusal:
            raise self.refusal
