import math

import numpy as np
import pytest

import tscopf
from tscopf.interfaces.tableau import _trees, check_tableau


def gauss(stages):
    """The Gauss-Legendre collocation method, whose order is twice its stages."""
    nodes, weights = np.polynomial.legendre.leggauss(stages)
    c, powers = (nodes[:, None] + 1) / 2, np.arange(stages)
    a = (c ** (powers + 1) / (powers + 1)) @ np.linalg.inv(c**powers)
    return a.tolist(), (weights / 2).tolist()


def test_there_is_one_condition_for_each_rooted_tree():
    assert [len(_trees(size)) for size in range(1, 9)] == [1, 1, 2, 4, 9, 20, 48, 115]


@pytest.mark.parametrize("stages", [1, 2, 3, 4])
def test_gauss_methods_pass_at_their_order_and_no_higher(stages):
    check_tableau("G", *gauss(stages), 2 * stages)
    with pytest.raises(ValueError, match=f"order {2 * stages + 1}"):
        check_tableau("G", *gauss(stages), 2 * stages + 1)


def test_a_slip_that_only_a_nonlinear_problem_shows_is_found():
    # Its stability function is RK3's, and Σ b·c² is 1/2 where it should be 1/3.
    a, b = [[0, 0, 0], [1, 0, 0], [0, 1, 0]], [1 / 2, 1 / 3, 1 / 6]
    check_tableau("Slip", a, b, 2)
    with pytest.raises(ValueError, match="has order 2, not 3"):
        check_tableau("Slip", a, b, 3)


@pytest.mark.parametrize(
    ("a", "b", "order", "cause"),
    [
        ([], [], 1, "square"),
        ([[], [1]], [0.5, 0.5], 2, "square"),
        ([0, 1], [0.5, 0.5], 2, "square"),
        ([[math.nan]], [1], 1, "not finite"),
        ([[0]], [0.9], 1, "sum to 0.9"),
        ([[0]], [1], 0, "whole number"),
        ([[0]], [1], 1.5, "whole number"),
        ([[0]], [1], 2, "has order 1, not 2"),
    ],
)
def test_a_bad_tableau_is_refused_when_its_class_is_defined(a, b, order, cause):
    with pytest.raises(ValueError, match=f"Mine: .*{cause}"):
        type("Mine", (tscopf.RungeKutta,), {"name": "mine", "a": a, "b": b, "order": order})


def test_a_class_with_half_a_tableau_is_refused_when_used():
    half = type("Half", (tscopf.RungeKutta,), {"name": "half", "a": [[0]]})
    with pytest.raises(ValueError, match="does not define b, order"):
        half()
