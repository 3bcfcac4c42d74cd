"""Artelys Knitro, through Pyomo's direct interface."""

from ctypes import ArgumentError
from importlib.util import find_spec
from typing import Any

from tscopf import InputError, Solution, SolverBackend
from tscopf_solvers.endings import ending

# Knitro's own feasibility test is relative to the start's error, and allows 1e-3 pu.
_DEFAULTS = {"outlev": 0, "feastol_abs": 1e-7}
_WARM = {"strat_warm_start": 1, "bar_initmu": 1e-4}


class Knitro(SolverBackend):
    """Artelys Knitro, in process. It needs the extra [knitro] and a licence."""

    name = "knitro"

    @classmethod
    def unavailable(cls) -> str | None:
        if find_spec("knitro") is None:
            return "the package 'knitro' is not installed: install tscopf[knitro]"
        availability = _direct().available()
        if availability.name == "NotFound":
            return "the package 'knitro' is installed, but its library does not load"
        if not availability:
            return "the package is installed, but it finds no valid licence (see ARTELYS_LICENSE)"
        return None

    def solve(self, model: Any, *, warm: bool = False) -> Solution:
        from pyomo.contrib.solver.solvers.knitro.typing import ValueType
        from pyomo.core.base.constraint import ConstraintData
        from pyomo.core.base.var import VarData

        solver = _direct()
        if not solver.available():
            raise InputError(f"the solver 'knitro' cannot run: {self.unavailable()}")
        self._check_options()
        try:
            results = solver.solve(
                model,
                solver_options=_DEFAULTS | (_WARM if warm else {}) | self.options,
                knitro_warm_start=True,  # or it ignores the variables' values
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
            )
            # Pyomo's own loader withholds the last iterate of a failed solve.
            values = solver.get_values(VarData, ValueType.PRIMAL, exists=True)
            duals = solver.get_values(ConstraintData, ValueType.DUAL, exists=True)
            bound_duals = solver.get_values(VarData, ValueType.DUAL, exists=True)
        except RuntimeError as error:  # any of the library's error codes
            return Solution("failed", f"Knitro stopped with an error: {error}")
        for variable, value in values.items():
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        return Solution(
            *ending("Knitro", results.termination_condition.name),
            duals,
            bound_duals,
            results.extra_info.number_iters,
            results.timing_info.solve_time,
        )

    def _check_options(self) -> None:
        """One at a time, since the library's error does not name the option."""
        if not self.options:
            return
        from pyomo.common.tee import capture_output
        from pyomo.contrib.solver.solvers.knitro.engine import Engine

        with capture_output(capture_fd=True), Engine() as engine:
            for key, value in self.options.items():
                try:
                    engine.set_option(key, value)
                except (RuntimeError, ArgumentError, AttributeError, TypeError):
                    raise InputError(
                        f"Knitro refuses the option {key} = {value!r}: check its name, "
                        "and give a choice by its number"
                    ) from None


def _direct() -> Any:
    from pyomo.contrib.solver.solvers.knitro.direct import KnitroDirectSolver

    return KnitroDirectSolver()
