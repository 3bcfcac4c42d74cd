"""What a fleet leaves out of the user's dynamic data, or finds wrong with it, in words."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from tscopf.grid.network import Generator
from tscopf.interfaces.errors import Place, counted, some_of

# PSS/E's names for what stands in a machine's place: synchronous and induction machines,
# converters, wind turbines, batteries and static compensators.
_MACHINE = re.compile(r"(USRMDL )?(GEN|CGEN|CIMTR|REGC|REGFM|DERA|WT\dG|PVGU|CBEST|CSTAT|CSVGN)")
# Load models share a bus and an id with generators, and are no part of them.
_LOAD = re.compile(r"\w{4}BL|USRLOD.*")
_MOST_PROBLEMS = 20


def is_control(model: str) -> bool:
    """Whether a DYR model that no plugin offers is, by its name, a unit's control."""
    return not (_MACHINE.match(model) or _LOAD.fullmatch(model))


def constant_inputs(units: int) -> str:
    return f"{counted(units, 'unit')} with an unsupported control will keep that input constant"


@dataclass
class Omissions:
    machine_model: str
    orphans: list[str] = field(default_factory=list)  # records with no generator
    unsupported: Counter[str] = field(default_factory=Counter)
    unused: Counter[str] = field(default_factory=Counter)  # by the study's machine model
    machineless: Counter[str] = field(default_factory=Counter)
    incomplete_units: int = 0
    lone_stabilisers: list[str] = field(default_factory=list)
    lone_exciters: list[str] = field(default_factory=list)
    _bare: list[Generator] = field(default_factory=list)
    _replaced: list[tuple[Generator, str]] = field(default_factory=list)
    _problems: dict[str, list[tuple[Place, str]]] = field(default_factory=lambda: defaultdict(list))

    def no_machine(self, generator: Generator, unknown_models: list[str]) -> None:
        self._bare.append(generator)
        if model := next(filter(_MACHINE.match, unknown_models), None):
            self._replaced.append((generator, model))

    def problem(self, text: str, generator: Generator, place: Place) -> None:
        self._problems[text].append((place, generator.label))

    def warnings(self) -> Iterator[str]:
        if self.orphans:
            names = some_of(dict.fromkeys(self.orphans))
            yield f"no generator matches {counted(len(self.orphans), 'dynamic record')}: {names}"
        yield from self._generators()
        yield from self._controls()
        for text, found in list(self._problems.items())[:_MOST_PROBLEMS]:
            (place, label), *others = found
            also = f" (also for {some_of(label for _, label in others)})" if others else ""
            yield f"{place}: generator {label}: {text}{also}"
        if (more := len(self._problems) - _MOST_PROBLEMS) > 0:
            yield f"and {more} more kinds of parameter that cannot be physical"

    def _generators(self) -> Iterator[str]:
        if self._bare:
            yield (
                f"{counted(len(self._bare), 'running generator')} with no machine record that can "
                f"be used ({sum(g.p_mw for g in self._bare):,.0f} MW in the network file) will act "
                f"as negative load during the transient: {some_of(g.label for g in self._bare)}"
            )
        if self._replaced:
            yield (
                f"for {len(self._replaced)} of those the machine record is not supported, so "
                "synchronism is not checked: "
                + some_of(f"{generator.label} ({model})" for generator, model in self._replaced)
            )

    def _controls(self) -> Iterator[str]:
        for what, models in (
            ("dynamic models that are not supported are left out", self.unsupported),
            (f"the machine model '{self.machine_model}' does not use", self.unused),
            ("controls of generators with no machine are left out", self.machineless),
        ):
            if models:
                yield f"{what}: " + ", ".join(f"{n} {name}" for name, n in models.most_common())
        if self.incomplete_units:
            yield constant_inputs(self.incomplete_units)
        for what, lacking, labels in (
            ("stabiliser", "exciter", self.lone_stabilisers),
            ("exciter", "field winding", self.lone_exciters),
        ):
            if labels:
                lone = counted(len(labels), what)
                yield f"{lone} with no {lacking} to act on will be left out: {some_of(labels)}"
