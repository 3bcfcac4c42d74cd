"""The interface of solver back ends."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from tscopf.interfaces.plugin import Plugin


@dataclass(frozen=True)
class Solution:
    """How a solve ended. The last iterate is left in the model's variables, even on failure."""

    status: Literal["optimal", "infeasible", "failed"]
    message: str = ""  # in plain words, where the status is not optimal
    # The objective's rise for each unit that a constraint's bound, or a variable's, is raised.
    duals: Mapping[Any, float] = field(default_factory=dict)
    bound_duals: Mapping[Any, float] = field(default_factory=dict)
    iterations: int = 0
    seconds: float = 0.0  # in the solver itself, without translating the model


class SolverBackend(Plugin, ABC):
    """Solves Pyomo models. It may keep a model's compiled form between solves."""

    def __init__(self, name: str | None = None, options: Mapping[str, Any] | None = None) -> None:
        self.requested = name or self.name
        self.options = dict(options or {})

    @classmethod
    def answers_to(cls, name: str) -> bool:
        """Whether this back end also serves a solver name that no plugin has."""
        return False

    @abstractmethod
    def solve(self, model: Any, *, warm: bool = False) -> Solution:
        """Minimises from the variables' values. `warm` says that they are near the optimum.

        Raises InputError if the solver cannot run, or refuses an option.
        """
