"""The solves run only where Knitro has a licence."""

from importlib.util import find_spec

import pyomo.environ as pyo
import pytest

import tscopf
from tscopf.case.solver import solver_of
from tscopf.testing import check_solver
from tscopf_solvers import knitro
from tscopf_solvers.knitro import Knitro

REASON = Knitro.unavailable()
licensed = pytest.mark.skipif(REASON is not None, reason=f"Knitro cannot run: {REASON}")


def study():
    return tscopf.load("wscc9").replace({"solver.name": "knitro"})


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setattr(knitro, "find_spec", lambda name: None)
    with pytest.raises(tscopf.InputError, match=r"not installed: install tscopf\[knitro\]"):
        solver_of(study())


@pytest.mark.skipif(not (find_spec("knitro") and REASON), reason="needs Knitro with no licence")
def test_a_missing_licence_is_named_in_our_words_alone(capfd):
    with pytest.raises(tscopf.InputError, match="is installed, but it finds no valid licence"):
        solver_of(study())
    with pytest.raises(tscopf.InputError, match="no valid licence"):
        Knitro().solve(pyo.ConcreteModel())
    assert capfd.readouterr() == ("", "")


@licensed
def test_it_passes_the_checks_in_silence(capfd):
    check_solver(Knitro())
    assert capfd.readouterr().out == ""


@licensed
def test_options_pass_through():
    assert tscopf.opf(study().replace({"solver.options.maxit": 1})).status == "failed"
    with pytest.raises(tscopf.InputError, match="refuses the option nonsense"):
        tscopf.opf(study().replace({"solver.options.nonsense": 1}))


@licensed
@pytest.mark.parametrize("strategy", ["sequential", "simultaneous"])
def test_it_finds_the_dispatch_that_ipopt_finds(strategy):
    result = tscopf.solve(study().replace({"solver.strategy": strategy}))
    assert result.status == "verified"
    assert result.cost == pytest.approx(tscopf.solve("wscc9").cost, rel=2e-4)
