"""What a fleet leaves out of the user's dynamic data, or finds wrong with it, in words."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from tscopf.grid.network import Generator
from tscopf.interfaces.errors import Place, some_of

# PSS/E's names for what stands in a machine's place: synchronous and induction machines,
# converters, wind turbines, batteries and static compensators.
_MACHINE = re.compile(r"(USRMDL )?(GEN|CGEN|CIMTR|REGC|REGFM|DERA|WT\dG|PVGU|CBEST|CSTAT|CSVGN)")
# Load models share a bus and an id with generators, and are no part of them.
_LOAD = re.compile(r"\w{4}BL|USRLOD.*")
_MOST_PROBLEMS = 20


def is_control(model: str) -> bool:
    """Whether a DYR model that no plugin offers is, by its name, a unit's control."""
    return not (_MACHINE.match(model) or _LOAD.fullmatch(model))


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
            yield f"{len(self.orphans)} dynamic records have no generator: {names}"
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
                f"{len(self._bare)} running generators ({sum(g.p_mw for g in self._bare):.0f} MW "
                "in the network file) have no machine record that can be used, and are negative "
                f"loads during the transient: {some_of(g.label for g in self._bare)}"
            )
        if self._replaced:
            yield (
                f"{len(self._replaced)} of those generators have a machine record that is not "
                "supported, so whether they keep synchronism is not checked: "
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
            yield (
                f"{self.incomplete_units} units have a control that is not supported, and keep "
                "that input constant"
            )
        for what, labels in (
            ("stabilisers have no exciter", self.lone_stabilisers),
            ("exciters have no field winding", self.lone_exciters),
        ):
            if labels:
                yield f"{len(labels)} {what} to act on, and are left out: {some_of(labels)}"
