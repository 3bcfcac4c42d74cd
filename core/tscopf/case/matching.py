"""Matches dynamic records to generators and plugins, and says what was left over."""

from collections import Counter, defaultdict
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from tscopf.case.fleet import Fleet
from tscopf.case.settings import DEFAULT_MACHINE_MODEL, DETAILED
from tscopf.grid.dynamic_data import DynamicData, DyrRecord, MachineRow
from tscopf.grid.grid import Grid
from tscopf.grid.labels import Labels
from tscopf.grid.network import Generator
from tscopf.interfaces.errors import InputError, Place, some_of
from tscopf.interfaces.machines import Control, DynamicModel, MachineModel
from tscopf.interfaces.registry import registry
from tscopf.interfaces.unit import Unit

Source = DyrRecord | MachineRow


def build_fleet(grid: Grid, data: DynamicData, model: str, frequency_hz: float) -> Fleet:
    return _Matcher(grid, model, frequency_hz).match(data)


class _Matcher:
    def __init__(self, grid: Grid, model: str, frequency_hz: float) -> None:
        self.grid = grid
        self.model = model
        self.frequency_hz = frequency_hz
        self.warnings: list[str] = []
        self.unsupported: Counter[str] = Counter()
        self.unused: Counter[str] = Counter()
        self.unsupported_controls = 0
        self.problems: list[str] = []
        self.lone_stabilisers: list[str] = []

    def match(self, data: DynamicData) -> Fleet:
        sources = self._by_generator(data)
        units = {
            k: unit
            for k, generator in enumerate(self.grid.generators)
            if (unit := self._unit(generator, sources[id(generator)]))
        }
        bare = [g for k, g in enumerate(self.grid.generators) if k not in units]
        self._summarise(bare if data.records or data.rows else [])
        positions = np.array(list(units), dtype=np.intp)
        return Fleet(
            self.grid, [*units.values()], positions, self.warnings, self.unsupported_controls
        )

    def _by_generator(self, data: DynamicData) -> dict[int, list[Source]]:
        generators = self.grid.network.generators
        labels = Labels("generator", generators)
        found: dict[int, list[Source]] = defaultdict(list)
        orphans: list[Source] = []
        sources: list[Source] = [*data.records, *data.rows]
        for source in sources:
            try:
                found[id(generators[labels.find(_label(source))[0]])].append(source)
            except InputError as error:
                if "ambiguous" in error.cause:
                    raise InputError(error.cause, source.place) from None
                orphans.append(source)
        names = some_of(dict.fromkeys(map(_label, orphans)))
        if orphans and not found:
            shared = {s.bus for s in orphans} & {g.bus for g in generators}
            raise InputError(
                f"no record matches a generator: the {'ids' if shared else 'bus numbers'} differ. "
                f"The records are for {names}, and the network has "
                f"{some_of(g.label for g in generators)}",
                orphans[0].place,
            )
        if orphans:
            self.warnings.append(f"{len(orphans)} dynamic records have no generator: {names}")
        return found

    def _unit(self, generator: Generator, sources: list[Source]) -> Unit | None:
        by_role: dict[str, tuple[Source, Any]] = {}
        unknown = []
        for source in sources:
            plugin = _plugin(source.model) if isinstance(source, DyrRecord) else MachineModel
            if plugin is None:
                assert isinstance(source, DyrRecord)
                unknown.append(source.model)
            elif (role := getattr(plugin, "role", "machine")) in by_role:
                first = by_role[role][0].place
                raise InputError(
                    f"generator {generator.label} has a second {role}; the first is at {first}",
                    source.place,
                )
            else:
                by_role[role] = source, plugin
        self.unsupported.update(unknown)
        if "machine" not in by_role:
            self.unused.update(plugin.name for _, plugin in by_role.values())
            return None
        source, plugin = by_role.pop("machine")
        mbase = getattr(source, "mbase_mva", None) or generator.mbase_mva
        if mbase <= 0:
            raise InputError(f"generator {generator.label} has no MVA base", generator.place)
        machine = self._machine(generator, source, plugin, mbase)
        controls = self._controls(generator, by_role, bool(unknown))
        return Unit(machine, controls, float(mbase / self.grid.base_mva))

    def _machine(self, generator: Generator, source: Source, plugin: Any, mbase: float) -> Any:
        rebase = mbase / generator.mbase_mva if generator.mbase_mva > 0 else 1.0
        outside = {
            "ra": float(generator.r_source_pu * rebase),
            "x_source": float((generator.x_source_pu or 0.0) * rebase),
            "frequency_hz": float(self.frequency_hz),
        }
        if isinstance(source, DyrRecord):
            machine = _from_record(plugin, source, outside)
            parameters = machine.parameters()
        else:
            parameters = outside | {name: float(x) for name, x in source.parameters.items()}
        if isinstance(source, MachineRow) or self.model != DETAILED:
            name = DEFAULT_MACHINE_MODEL if self.model == DETAILED else self.model
            try:
                machine = registry().require("machine model", name).from_parameters(parameters)
            except KeyError as missing:
                cause = (
                    f"generator {generator.label} has no {missing.args[0]}, which '{name}' needs"
                )
                raise InputError(cause, source.place) from None
        if reason := machine.unusable():
            raise InputError(f"generator {generator.label}: {reason}", source.place)
        self._check(machine, generator, source.place)
        return machine

    def _controls(
        self, generator: Generator, by_role: dict[str, tuple[Source, Any]], incomplete: bool
    ) -> dict[str, Control]:
        if self.model != DETAILED:
            self.unused.update(plugin.name for _, plugin in by_role.values())
            return {}
        controls = {}
        for role, (source, plugin) in by_role.items():
            assert isinstance(source, DyrRecord)
            control = _from_record(plugin, source, {})
            if reason := control.unusable():
                self.unsupported[f"{plugin.name} ({reason})"] += 1
                incomplete = True
            else:
                self._check(control, generator, source.place)
                controls[role] = control
        if "exciter" not in controls and controls.pop("stabiliser", None):
            self.lone_stabilisers.append(generator.label)
        self.unsupported_controls += incomplete
        return controls

    def _check(self, model: DynamicModel, generator: Generator, place: Place) -> None:
        self.problems += [f"{place}: generator {generator.label}: {p}" for p in model.problems()]

    def _summarise(self, bare: list[Generator]) -> None:
        def counted(models: Counter[str]) -> str:
            return ", ".join(f"{count} {name}" for name, count in models.most_common())

        say = self.warnings.append
        if bare:
            say(
                f"{len(bare)} running generators ({sum(g.p_mw for g in bare):.0f} MW in the network "
                "file) have no machine record that can be used, and are negative loads during the "
                f"transient: {some_of(g.label for g in bare)}"
            )
        if self.unsupported:
            say(f"dynamic models that are not supported are left out: {counted(self.unsupported)}")
        if self.unused:
            say(f"the machine model '{self.model}' does not use: {counted(self.unused)}")
        if self.unsupported_controls:
            say(
                f"{self.unsupported_controls} units have a control that is not supported, and keep "
                "that input constant"
            )
        if self.lone_stabilisers:
            say(
                f"{len(self.lone_stabilisers)} stabilisers have no exciter to act on, and are left "
                f"out: {some_of(self.lone_stabilisers)}"
            )
        self.warnings += self.problems[:10]
        if self.problems[10:]:
            say(f"and {len(self.problems[10:])} more parameters that cannot be physical")


def _label(source: Source) -> str:
    return f"{source.bus}:{source.id}" if source.id else str(source.bus)


def _plugin(name: str) -> Any:
    return registry().get("machine model", name) or registry().get("control", name)


def _from_record(plugin: Any, record: DyrRecord, outside: dict[str, float]) -> Any:
    own = [f for f in fields(plugin) if not f.kw_only]
    if not sum(f.default is MISSING for f in own) <= len(record.values) <= len(own):
        cause = f"{record.model} takes {len(own)} values, and this record has {len(record.values)}"
        raise InputError(cause, record.place)
    values: list[float | str] = []
    for f, value in zip(own, record.values, strict=False):
        if f.type in (str, "str"):
            values.append(str(value))
        elif isinstance(value, str) or not np.isfinite(value):
            raise InputError(f"{record.model}'s {f.name} is not a number: '{value}'", record.place)
        else:
            values.append(int(value) if f.type in (int, "int") else float(value))
    return plugin(*values, **outside)
