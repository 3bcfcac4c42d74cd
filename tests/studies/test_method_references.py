"""Each method's optimum on the public 39-bus files, against an independent implementation's."""

import pytest

import tscopf
from shared_data import shared


def solved(changes):
    return tscopf.solve(
        tscopf.load(shared("studies/icseg39.toml")).select(["bus16"]).replace(changes)
    )


@pytest.mark.parametrize(
    ("theta", "cost", "true_peak_deg", "status"),
    [
        (0, 48_946.33, 115.4, "rejected"),
        (0.25, 49_065.43, 104.7, "rejected"),
        (0.5, 49_194.02, 100.0, "verified"),
        (0.75, 49_333.56, 99.1, "verified"),
        (1, 49_485.19, 98.2, "verified"),
    ],
)
def test_the_theta_table(theta, cost, true_peak_deg, status):
    result = solved({"integration.theta": theta})
    assert result.status == status
    assert result.cost == pytest.approx(cost, rel=2e-4)
    assert result.contingencies.max_angle_deg[0] == pytest.approx(true_peak_deg, abs=0.1)


def test_zip_loads():
    shares = {"z": 0.6, "i": 0.2, "p": 0.2}
    result = solved({"integration.step_s": 0.02, "loads": {"p": shares, "q": shares}})
    assert result.status == "verified"
    assert result.cost == pytest.approx(48_469.89, rel=2e-4)


@pytest.mark.parametrize(
    "integration",
    [
        {"method": "rk4", "step_s": 0.01},
        {"method": "rk2", "step_s": 0.005},
        {"steps": [{"until_s": 1.0, "step_s": 0.005}, {"step_s": 0.01}]},
    ],
    ids=["rk4", "rk2", "variable step"],
)
def test_accurate_methods_find_the_trapezoidal_optimum(integration):
    result = solved({"integration": integration})
    assert result.status == "verified"
    assert result.cost == pytest.approx(49_194, rel=5e-4)
