"""Finds the solver that a study names."""

from tscopf.case.study import Study
from tscopf.interfaces.registry import registry
from tscopf.interfaces.solvers import SolverBackend


def solver_of(study: Study) -> SolverBackend:
    """The plugin of that name, else the first that answers to it."""
    name, plugins = study.solver.name, registry()
    with study._origin.blame("solver", "name"):
        if plugins.get("solver", name) is None:
            serving = (e.name for e in plugins.of_kind("solver") if e.plugin.answers_to(name))
            name = next(serving, name)
        backend: type[SolverBackend] = plugins.require("solver", name)
        return backend(study.solver.name, study.solver.options)
