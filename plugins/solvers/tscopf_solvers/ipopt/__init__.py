"""IPOPT, from the CasADi wheel."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from tscopf import Solution, SolverBackend

if TYPE_CHECKING:
    from tscopf_solvers.ipopt.session import Session


class Ipopt(SolverBackend):
    """IPOPT with MUMPS, in this process."""

    name = "ipopt"

    def __init__(self, name: str | None = None, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(name, options)
        self._session: Session | None = None

    def solve(self, model: Any, *, warm: bool = False) -> Solution:
        from tscopf_solvers.ipopt.session import Session

        if self._session is None or self._session.model is not model:
            self._session = Session(model, self.options)
        return self._session.solve(warm)
