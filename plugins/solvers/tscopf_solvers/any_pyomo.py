"""Any solver that Pyomo can call."""

import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import entry_points
from io import StringIO
from typing import Any

from tscopf import InputError, Solution, SolverBackend
from tscopf_solvers.endings import ending

# Pyomo runs any unknown name as a program. A study file may name only these.
_AMPL_PROGRAMS = {"bonmin", "couenne", "filter", "knitroampl", "loqo", "minos", "snopt", "uno_ampl"}
_NOT_SOLVERS = {"asl", "py"}
_LIKE_IPOPT = {"ipopt_v2", "pounce", "pounce_v2"}
_WARM_IPOPT = {"mu_init": 1e-4, "bound_push": 1e-6, "bound_frac": 1e-6}
_BOUND_SUFFIXES = ("ipopt_zL_out", "ipopt_zU_out")
_ITERATIONS = re.compile(r"Number of Iterations\.*: *(\d+)", re.IGNORECASE)
_ABOUT_AN_OPTION = re.compile(r"^.*\b(option|keyword)s?\b.*$", re.IGNORECASE | re.MULTILINE)


class AnyPyomoSolver(SolverBackend):
    """Any other solver that Pyomo can call: set solver.name to Pyomo's name for it."""

    name = "pyomo"

    @classmethod
    def answers_to(cls, name: str) -> bool:
        known = name in _factory() or name in _AMPL_PROGRAMS
        return known and name not in _NOT_SOLVERS and not name.startswith("_")

    def __init__(self, name: str | None = None, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(name, options)
        if not self.answers_to(self.requested):
            raise InputError(
                f"'{self.requested}' is not one of Pyomo's solvers: name one, such as 'pounce'"
            )
        with _chatter():
            installed = _factory()(self.requested).available(exception_flag=False)
        if not installed:
            raise InputError(
                f"the solver '{self.requested}' cannot run: Pyomo finds no installation of it"
            )

    def solve(self, model: Any, *, warm: bool = False) -> Solution:
        from pyomo.common.errors import InfeasibleConstraintException

        options = (_WARM_IPOPT if warm and self.requested in _LIKE_IPOPT else {}) | self.options
        solver, started = _factory()(self.requested), time.perf_counter()
        with _suffixes(model), _chatter() as log:
            try:
                results = solver.solve(model, options=options, load_solutions=False, tee=True)
            except InfeasibleConstraintException as error:
                return Solution("infeasible", str(error))
            except Exception as error:  # each interface has its own errors
                self._blame_options(f"{log.getvalue()}\n{error}")
                return Solution("failed", f"{self.requested} stopped with an error: {error}")
            seconds = time.perf_counter() - started
            status, message = ending(self.requested, results.solver.termination_condition.name)
            if status == "failed" and not _ITERATIONS.search(log.getvalue()):
                self._blame_options(log.getvalue())
            if not _load(model, results):
                status = "failed" if status == "optimal" else status
                return Solution(status, message or f"{self.requested} returned no point")
            counts = _ITERATIONS.findall(log.getvalue())
            own_seconds = getattr(results.solver, "time", None)
            return Solution(
                status,
                message,
                *_duals(model),
                iterations=int(counts[-1]) if counts else 0,
                seconds=own_seconds if isinstance(own_seconds, float) else seconds,
            )

    def _blame_options(self, log: str) -> None:
        for line in _ABOUT_AN_OPTION.finditer(log):
            for key in self.options.keys() & re.findall(r"\w+", line[0]):
                raise InputError(f"{self.requested} refuses the option '{key}': {line[0].strip()}")


def _factory() -> Any:
    from pyomo.environ import SolverFactory

    # Pyomo does not load these by itself.
    for point in entry_points(group="pyomo.solvers"):
        if point.name not in SolverFactory:
            with suppress(Exception):  # a broken package is a solver that is not installed
                point.load()
    return SolverFactory


@contextmanager
def _chatter() -> Iterator[StringIO]:
    """Collects what the solver prints and what Pyomo logs."""
    from pyomo.common.log import LoggingIntercept
    from pyomo.common.tee import capture_output

    log = StringIO()
    with capture_output(log, capture_fd=True), LoggingIntercept(log, "pyomo"):
        yield log


@contextmanager
def _suffixes(model: Any) -> Iterator[None]:
    """Asks for duals, and leaves the model as it was."""
    from pyomo.core import Suffix

    added = [name for name in ("dual", *_BOUND_SUFFIXES) if model.component(name) is None]
    for name in added:
        model.add_component(name, Suffix(direction=Suffix.IMPORT))
    try:
        yield
    finally:
        for name in added:
            model.del_component(name)


def _load(model: Any, results: Any) -> bool:
    from pyomo.opt import SolverStatus

    if not len(results.solution) or not results.solution(0).variable:
        return False
    results.solver.status = SolverStatus.ok  # or Pyomo refuses the last iterate of a failure
    model.solutions.load_from(results)
    model.solutions.clear()
    return True


def _duals(model: Any) -> tuple[Any, Any]:
    from pyomo.common.collections import ComponentMap
    from pyomo.core import Constraint, Var

    from tscopf_solvers.stationarity import bound_duals

    if not len(model.dual) and model.nconstraints():
        return ComponentMap(), ComponentMap()
    constraints = model.component_data_objects(Constraint, active=True)
    duals = ComponentMap((c, model.dual.get(c, 0.0)) for c in constraints)
    sides = [model.component(name) for name in _BOUND_SUFFIXES]
    if not any(len(side) for side in sides):
        return duals, bound_duals(model, duals)
    variables = model.component_data_objects(Var)
    return duals, ComponentMap((v, sum(side.get(v, 0.0) for side in sides)) for v in variables)
