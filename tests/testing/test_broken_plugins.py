"""Each check fails on a plugin that has the fault it looks for."""

import math
from dataclasses import replace

import pytest
from pyomo.common.collections import ComponentMap
from pyomo.core import Var

import tscopf
from tscopf import Formula, testing
from tscopf_integrators import Rk4
from tscopf_models import TwoAxis, Zip
from tscopf_solvers import AnyPyomoSolver

MACHINE = {"h": 4.0, "d": 1.0, "xd": 1.8, "xq": 1.7, "xd1": 0.3, "xq1": 0.5, "td01": 7.0}
MACHINE |= {"tq01": 0.6, "ra": 0.004}


def integrator(order, formula):
    members = {"name": "mine", "order": order, "formula": lambda self, steps: formula(steps)}
    return type("Mine", (tscopf.Integrator,), members)()


def adams_bashforth(ratio):
    def formula(steps):
        if len(steps) == 1:
            return Formula(past_rates=[1])
        return Formula(past_rates=[1 + ratio(steps) / 2, -ratio(steps) / 2])

    return integrator(2, formula)


def test_a_sound_multistep_method_passes():
    sound = adams_bashforth(lambda steps: steps[0] / steps[1])
    assert testing.check_integrator(sound) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (integrator(2, lambda _: Formula([[0]], [1])), r"claims order 2, and measures 1\.0"),
        (integrator(4, lambda _: Formula(Rk4.a, Rk4.b, frozen_currents=True)), r"measures 1\.0"),
        (adams_bashforth(lambda steps: 1), "on unequal steps"),
        (integrator(2, lambda _: Formula(past_rates=[1.5, -0.5])), "must restart"),
        (integrator(1, lambda _: Formula([[0, 0]], [1])), "square"),
        (integrator(1, lambda _: Formula([[1]], [1], frozen_currents=True)), "not explicit"),
        (integrator(1, lambda _: Formula(past_states=[9.0], past_rates=[1])), "sum to 1"),
        (integrator(1, lambda _: Formula(past_rates=[1e3])), "diverges"),
    ],
)
def test_a_broken_integrator(broken, cause):
    with pytest.raises(AssertionError, match=cause):
        testing.check_integrator(broken)


class ForgetsLosses(TwoAxis):
    def at_rest(self, ops, terminal):
        return super().at_rest(ops, terminal) | {"pm": terminal.p}


class WrongCurrents(TwoAxis):
    def currents(self, x, vd, vq):
        return tuple(2 * i for i in super().currents(x, vd, vq))

    def equations(self, x, stator, efd, pm):
        super().equations(x, stator._replace(id=stator.id / 2, iq=stator.iq / 2), efd, pm)


class NeverTurns(TwoAxis):
    def equations(self, x, stator, efd, pm):
        x.rate("omega", 0.0)


class BranchesOnAParameter(TwoAxis):
    def equations(self, x, stator, efd, pm):
        super().equations(x, stator, efd if self.xd > 1 else 0.0, pm)


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (ForgetsLosses, "at rest, the rate of machine.omega"),
        (WrongCurrents, r"at rest, p of 'two-axis' is 1\.7, not 0\.85"),
        (NeverTurns, "gives machine.delta no rate"),
        (BranchesOnAParameter, "does not run on NumPy arrays"),
    ],
)
def test_a_broken_machine(broken, cause):
    with pytest.raises(AssertionError, match=cause):
        testing.check_machine(broken(**MACHINE))


def exciter(output, state=lambda signals: signals.efd):
    class Mine(tscopf.Exciter):
        name = "MINE"

        def at_rest(self, ops, signals):
            return {"field": state(signals), "order": signals.efd}

        def equations(self, x, signals):
            return output(x.lag("field", x["order"], 0.5), signals)

    return Mine()


def differs_away_from_rest(field, signals):
    return field + (signals.speed if "casadi" in type(field).__module__ else 0.0)


def reads_pyomo_values(field, signals):
    return field.value if "pyomo" in type(field).__module__ else field


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (exciter(lambda field, _: field, state=lambda _: 1.0), "the rate of exciter.field"),
        (exciter(lambda field, _: field + 0.01), "at rest, the output"),
        (exciter(lambda field, _: max(field, 0.0)), "does not run on NumPy arrays"),
        (exciter(lambda field, s: field + math.sin(s.speed)), "does not run on NumPy arrays"),
        (exciter(lambda field, s: field + s.speed % 1), "does not run on (CasADi|Pyomo)"),
        (exciter(differs_away_from_rest), "on CasADi, the output"),
        (exciter(reads_pyomo_values), "on Pyomo, the output"),
    ],
)
def test_a_broken_control(broken, cause):
    with pytest.raises(AssertionError, match=cause):
        testing.check_control(broken)


@pytest.mark.parametrize(
    ("factor", "cause"),
    [
        (lambda v, v0: v**2, "at v = v0"),
        (lambda v, v0: v / v0, "does not fall as v²"),
        (lambda v, v0: 1.0 if v > 0.7 else (v / 0.7) ** 2, "does not run on"),
    ],
)
def test_a_broken_load(factor, cause):
    broken = type("Mine", (Zip,), {"factors": lambda self, ops, v, v0: (factor(v, v0),) * 2})
    with pytest.raises(AssertionError, match=cause):
        testing.check_load(broken())


def negated(duals):
    return ComponentMap((key, -dual) for key, dual in duals.items())


def forgets_the_iterate(solve, model):
    before = [(variable, variable.value) for variable in model.component_data_objects(Var)]
    solution = solve(model)
    for variable, value in before if solution.status != "optimal" else []:
        variable.value = value
    return solution


def keeps_a_stale_parameter(solve, model):
    model.radius_squared = 2.0
    return solve(model)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda solve, m: tscopf.Solution("optimal"), "at first, 'angle'"),
        (lambda solve, m: replace(s := solve(m), duals=negated(s.duals)), "dual of 'transfer'"),
        (lambda solve, m: replace(solve(m), bound_duals=ComponentMap()), "bound dual of 'low'"),
        (lambda solve, m: replace(solve(m), status="optimal"), "infeasible problem optimal"),
        (keeps_a_stale_parameter, "after a mutable Param changed"),
        (forgets_the_iterate, "last iterate"),
    ],
)
def test_a_broken_solver(fault, cause):
    class Broken(AnyPyomoSolver):
        def solve(self, model, *, warm=False):
            return fault(super().solve, model)

    with pytest.raises(AssertionError, match=cause):
        testing.check_solver(Broken("pounce"))
