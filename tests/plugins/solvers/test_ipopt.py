"""The translation of Pyomo models for IPOPT."""

import math

import pyomo.environ as pyo
import pytest

import tscopf
from tscopf_solvers.ipopt import Ipopt


def one_variable(objective, sense=pyo.minimize, start=0.6):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0.05, 3), initialize=start)
    model.objective = pyo.Objective(expr=objective(model.x), sense=sense)
    return model


@pytest.mark.parametrize(
    ("objective", "optimum"),
    [
        (lambda x: x * pyo.log(x), 1 / math.e),
        (lambda x: x**x, 1 / math.e),
        (lambda x: pyo.exp(x) - 2 * x, math.log(2)),
        (lambda x: x / 4 + 1 / x, 2),
        (lambda x: -pyo.sin(x) * pyo.cos(x), math.pi / 4),
        (lambda x: x - 2 * pyo.sqrt(x), 1),
        (lambda x: abs(x - 2) ** 3 + 3 * x, 1),
        (lambda x: x / 5 - pyo.atan(x), 2),
        (lambda x: 2**x - x, -math.log2(math.log(2))),
    ],
)
def test_each_operation(objective, optimum):
    model = one_variable(objective)
    assert Ipopt().solve(model).status == "optimal"
    assert model.x.value == pytest.approx(optimum, abs=1e-6)


def test_maximising_keeps_the_sign_of_duals():
    model = one_variable(pyo.log, pyo.maximize)
    model.cap = pyo.Constraint(expr=model.x + 1 <= 3)
    assert Ipopt().solve(model).duals[model.cap] == pytest.approx(0.5, abs=1e-6)


def test_a_named_expression_and_a_fixed_variable_may_change():
    model, solver = one_variable(lambda x: x), Ipopt()
    model.y, model.floor = pyo.Var(initialize=1.0), pyo.Expression(expr=1.0)
    model.y.fix()
    model.above = pyo.Constraint(expr=model.x**2 - model.floor * model.y >= 0)
    for floor, y in [(1.0, 1.0), (4.0, 1.0), (4.0, 0.25)]:
        model.floor.set_value(floor)
        model.y.fix(y)
        solver.solve(model)
        assert model.x.value == pytest.approx(math.sqrt(floor * y), abs=1e-6)


@pytest.mark.parametrize("options", [{"max_itr": 3}, {"tol": "small"}, {"mu_strategy": "fast"}])
def test_a_bad_option_is_refused(options):
    with pytest.raises(tscopf.InputError, match="ipopt"):
        Ipopt(options=options).solve(one_variable(lambda x: x))


def test_a_discrete_variable_is_refused():
    model = one_variable(lambda x: x)
    model.x.domain = pyo.Integers
    with pytest.raises(tscopf.InputError, match="discrete"):
        Ipopt().solve(model)
