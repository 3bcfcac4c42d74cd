"""Run these with the package installed, since tscopf finds it by its entry points."""

import pytest
from tscopf_example.governor import Droop
from tscopf_example.integrator import SspRk3

import tscopf
from tscopf.testing import check_control, check_integrator


def test_the_integrator_has_third_order():
    assert check_integrator(SspRk3()) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("t", [0.4, 0.0])
def test_the_governor_rests_and_runs_on_every_back_end(t):
    check_control(Droop(r=0.05, t=t, p_max=3.0))


def test_the_integrator_finds_the_trapezoidal_rules_dispatch():
    study = tscopf.load("wscc9")
    result = tscopf.solve(study.replace({"integration.method": "ssp-rk3"}))
    assert result.status == "verified"
    assert result.cost == pytest.approx(tscopf.solve(study).cost, rel=1e-3)


def test_the_governor_holds_the_speed_on_its_droop_after_a_load_is_lost(tmp_path):
    study = tscopf.load("wscc9")
    records = "".join(f"{bus} 'DROOP' 1 0.05 0.4 3.0 /\n" for bus in (1, 2, 3))
    (tmp_path / "governed.dyr").write_text(study.dynamics.read_text() + records)
    changes = {
        "dynamics": tmp_path / "governed.dyr",
        "contingency": [{"name": "load", "events": [{"kind": "trip", "load": "8"}]}],
        "verification": {"machines": "detailed", "horizon_s": 20.0},
    }
    run = tscopf.verify(study.replace(changes)).trajectories["load"]
    power = run.filter(like="p_mw").sum(axis=1)
    shed_pu = (power.iloc[0] - power.iloc[-1]) / 100
    assert run["speed_pu[1:1]"].iloc[-1] == pytest.approx(0.05 * shed_pu / 3, rel=0.05)
