import pytest

from tscopf.interfaces.plugin import OptionError, option_names
from tscopf_integrators import Bdf2, Radau, Rk4, Theta


def test_options_are_the_arguments_of_init():
    assert option_names(Theta) == ["theta"]
    assert option_names(Bdf2) == []
    assert Theta._from_options({"theta": 1}).theta == 1.0
    assert Rk4._from_options({"frozen_currents": True}).formula([0.01]).frozen_currents


@pytest.mark.parametrize(
    ("plugin", "options", "cause"),
    [
        (Theta, {"thta": 1}, "did you mean 'theta'"),
        (Theta, {"theta": "half"}, "valid number"),
        (Theta, {"theta": True}, "must be a number"),
        (Theta, {"theta": 1.5}, "^theta must lie from 0 to 1"),
        (Theta, {"theta": float("nan")}, "from 0 to 1"),
        (Radau, {"frozen_currents": True}, "^'radau': .*explicit"),
    ],
)
def test_a_bad_option_is_named(plugin, options, cause):
    with pytest.raises(OptionError, match=cause) as error:
        plugin._from_options(options)
    assert [error.value.option] == list(options)
