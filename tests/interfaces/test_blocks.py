import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tscopf import Blocks, saturation
from tscopf.interfaces.blocks import Evaluation, Limit
from tscopf.interfaces.ops import NUMPY

T = np.linspace(0, 3, 31)


def once(block, state=0.0, **options):
    evaluation = Evaluation(NUMPY, {"b.y": state}, **options)
    return block(Blocks(evaluation, "b")), evaluation


def response(block, start=0.0):
    """The output of block(x, t), from the state `start`."""

    def at(t, state):
        return once(lambda x: block(x, t), state)

    run = solve_ivp(
        lambda t, y: [at(t, y[0])[1].rates["b.y"]], (0, 3), [start], t_eval=T, rtol=1e-9, atol=1e-10
    )
    return np.array([at(t, y)[0] for t, y in zip(T, run.y[0], strict=True)])


@pytest.mark.parametrize(
    ("block", "exact"),
    [
        (lambda x, _: x.lag("y", 2.0, 0.5), 2 * (1 - np.exp(-T / 0.5))),
        (lambda x, _: x.lead_lag("y", 1.0, 2.0, 0.5), 1 + 3 * np.exp(-T / 0.5)),
        (lambda x, _: x.washout("y", 1.0, 3.0, 0.5), 6 * np.exp(-T / 0.5)),
        (lambda x, _: x.integrator("y", 2.0), 2 * T),
        (lambda x, _: x.proportional_integral("y", 1.0, 2.0, 3.0, (-99, 99)), 2 + 3 * T),
    ],
    ids=["lag", "lead-lag", "washout", "integrator", "pi"],
)
def test_step_response(block, exact):
    assert response(block) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_non_windup_lag_leaves_its_limit_as_soon_as_the_input_returns(sign):
    found = response(lambda x, t: x.lag("y", sign * 4.0 * (t < 1), 0.5, (-1, 1)))
    exact = np.where(T < 1, np.minimum(4 * (1 - np.exp(-T / 0.5)), 1), np.exp(-(T - 1) / 0.5))
    assert found == pytest.approx(sign * exact, abs=1e-6)


def test_a_limit_that_drops_takes_its_state_along():
    found = response(lambda x, t: x.lag("y", 4.0, 0.5, (-9, 1 if t < 1 else 9)), start=4.0)
    assert found == pytest.approx(np.where(T < 1, 1, 4 - 3 * np.exp(-(T - 1) / 0.5)), abs=1e-6)


def test_the_integral_of_a_pi_stops_while_its_output_is_limited():
    found = response(
        lambda x, t: x.proportional_integral("y", 1.0 if t < 0.95 else 0.0, 0.5, 2.0, (-1, 1))
    )
    assert found[T > 1] == pytest.approx(0.5, abs=1e-6)  # 2.0 if it had wound up


@pytest.mark.parametrize(
    ("block", "output"),
    [
        (lambda x: x.lag("y", 2.0, 0.0), 2.0),
        (lambda x: x.lag("y", 2.0, 0.0, (-1, 1)), 1.0),
        (lambda x: x.lead_lag("y", 2.0, 5.0, 0.0), 2.0),
        (lambda x: x.washout("y", 2.0, 1.0, 0.0), 0.0),
        (lambda x: x.washout("y", 2.0, 0.0, 1.0), 0.0),
        (lambda x: x.proportional_integral("y", 2.0, 3.0, 0.0, (-5, 5)), 5.0),
    ],
)
def test_a_zero_bypasses_the_block_and_its_state(block, output):
    found, evaluation = once(block)
    assert (found, evaluation.rates) == (output, {})


def test_at_rest_a_limiter_is_recorded_and_does_not_act():
    output, evaluation = once(lambda x: x.lag("y", 3.0, 1.0, (0, 1)), 3.0, at_rest=True)
    assert (output, evaluation.limits) == (3.0, {"b.y": Limit(3.0, 0, 1)})


def test_widening_moves_the_limits():
    for u, wanted in ((9.0, 3.0), (-9.0, -0.5)):
        output, _ = once(lambda x, u=u: x.limit("y", u, 0, 1), widening={"b.y": (0.5, 2.0)})
        assert output == wanted


@pytest.mark.parametrize("points", [(1.0, 0.1, 1.2, 0.5), (4.2, 0.3, 3.1, 0.03), (3, 0.2, 2, 0.0)])
def test_saturation_is_a_parabola_through_its_two_points(points):
    e1, s1, e2, s2 = points
    assert saturation(NUMPY, np.array([e1, e2, 0.1]), *points) == pytest.approx(
        [e1 * s1, e2 * s2, 0]
    )
    assert np.diff(saturation(NUMPY, np.arange(5.0, 9), *points), 3) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("points", [(0, 0, 0, 0), (1.0, 0.0, 1.2, 1.0), (1.0, 0.1, 0, 0)])
def test_a_zero_switches_saturation_off(points):
    assert saturation(NUMPY, 5.0, *points) == 0
