import pytest

from tscopf.testing import check_integrator
from tscopf_integrators import Bdf2, Radau, Rk2, Rk4, Theta, register_integrators

ORDERS = {
    "backward Euler": (Theta(0), 1),
    "theta 0.25": (Theta(0.25), 1),
    "trapezoidal": (Theta(), 2),
    "forward Euler": (Theta(1), 1),
    "rk2": (Rk2(), 2),
    "rk4": (Rk4(), 4),
    "rk2, frozen": (Rk2(frozen_currents=True), 1),
    "rk4, frozen": (Rk4(frozen_currents=True), 1),
    "radau": (Radau(), 3),
    "bdf2": (Bdf2(), 2),
}


@pytest.mark.parametrize("method", ORDERS)
def test_the_measured_order_is_the_textbook_one(method):
    integrator, order = ORDERS[method]
    assert integrator.order == order
    assert check_integrator(integrator) == pytest.approx(order, abs=0.05)


def test_every_built_in_is_measured():
    assert {type(integrator) for integrator, _ in ORDERS.values()} == set(register_integrators())


def test_theta_one_is_the_explicit_end():
    assert Theta(1).formula([0.01]).a == [[0, 0], [1, 0]]


def test_bdf2_has_the_textbook_weights_on_equal_steps():
    formula = Bdf2().formula([0.01, 0.01])
    assert [*formula.past_states, *formula.b] == pytest.approx([4 / 3, -1 / 3, 2 / 3])
