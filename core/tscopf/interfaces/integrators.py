"""The interface of integrators."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from tscopf.interfaces.plugin import Configurable
from tscopf.interfaces.tableau import check_tableau

MOST_STEPS_GIVEN = 8


@dataclass(frozen=True)
class Formula:
    """One step of length h of a Runge-Kutta, multistep or general linear method.

        start = Σ past_states[j]·x[k−1−j] + h·Σ past_rates[j]·f[k−1−j]
        X[i]  = start + h·Σ a[i][j]·f(X[j])
        x[k]  = start + h·Σ b[j]·f(X[j])

    The network is solved at every stage X[i], unless `frozen_currents` holds each stator's
    currents at their values from the start of the step, which only an explicit one-step method may.
    """

    a: Sequence[Sequence[float]] = ()
    b: Sequence[float] = ()
    past_states: Sequence[float] = (1.0,)
    past_rates: Sequence[float] = ()
    frozen_currents: bool = False


def fault_in(formula: Formula, steps: Sequence[float]) -> str | None:
    """Why the formula that an integrator gave for these steps cannot be used."""
    stages, reach = len(formula.b), max(len(formula.past_states), len(formula.past_rates))
    if len(formula.a) != stages or any(len(row) != stages for row in formula.a):
        return "its a is not square, with a row for each entry of b"
    if reach > len(steps):
        return "it reaches back past an event, and must restart from the `steps` it is given"
    if abs(sum(formula.past_states) - 1) > 1e-9:
        return "its past_states do not sum to 1"
    if formula.frozen_currents and (reach > 1 or _is_implicit(formula.a)):
        return "it freezes currents, but is not explicit and one-step"
    return None


def _is_implicit(a: Sequence[Sequence[float]]) -> bool:
    return any(any(row[i:]) for i, row in enumerate(a))


class Integrator(Configurable, ABC):
    """Turns the differential equations into algebraic ones, for both strategies.

    The other keys of `[integration]` go to `__init__`.
    """

    order: int

    @abstractmethod
    def formula(self, steps: Sequence[float]) -> Formula:
        """The next step's formula.

        `steps` holds its length, then those of up to seven steps before it, latest first. It
        reaches back no further than the last event, so a multistep method restarts there.
        """


class RungeKutta(Integrator):
    """Any Runge-Kutta method, explicit or implicit: give `name`, `order`, `a` and `b`."""

    a: ClassVar[Sequence[Sequence[float]]]
    b: ClassVar[Sequence[float]]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if all(hasattr(cls, part) for part in ("a", "b", "order")):
            check_tableau(cls.__name__, cls.a, cls.b, cls.order)

    def __init__(self, frozen_currents: bool = False) -> None:
        if missing := [part for part in ("a", "b", "order") if not hasattr(self, part)]:
            raise ValueError(f"{type(self).__name__} does not define {', '.join(missing)}")
        if frozen_currents and _is_implicit(self.a):
            raise ValueError("frozen_currents needs an explicit method")
        self.frozen_currents = frozen_currents
        if frozen_currents:
            self.order = 1

    def formula(self, steps: Sequence[float]) -> Formula:
        return Formula(self.a, self.b, frozen_currents=self.frozen_currents)
