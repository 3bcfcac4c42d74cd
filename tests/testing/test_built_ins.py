"""The integrators, machines and controls are checked beside their other tests."""

import pytest

from tscopf.testing import check_load, check_solver
from tscopf_models import Zip
from tscopf_solvers import Ipopt


@pytest.mark.parametrize("shares", [None, {"i": 1.0}, {"p": 1.0}, {"z": 0.6, "i": 0.2, "p": 0.2}])
def test_the_zip_load_passes(shares):
    assert check_load(Zip(p=shares, q={"z": 0.5, "p": 0.5})) is None


def test_ipopt_passes_in_silence(capfd):
    check_solver(Ipopt())
    assert capfd.readouterr() == ("", "")
