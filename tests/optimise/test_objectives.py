"""What can be minimised."""

import pytest

import tscopf
from quick_studies import STRATEGIES, quick, with_generators


def test_the_opf_matches_pandapowers():
    import pandapower
    import pandapower.networks

    for name in ("case9", "case39"):
        net = getattr(pandapower.networks, name)()
        net.ext_grid["controllable"] = True
        result = tscopf.opf(tscopf.Study(network=net))
        pandapower.runopp(net, numba=False)
        assert result.cost == pytest.approx(net.res_cost, rel=1e-6)
        assert list(result.buses.price) == pytest.approx(list(net.res_bus.lam_p), rel=1e-3)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_weight_on_emissions_is_a_tax(strategy, tmp_path):
    study = with_generators(
        tmp_path, quick({"solver.strategy": strategy}), emission_rate=[0.9, 0.1, 0.4]
    )
    weighed = tscopf.solve(study.replace({"objective": {"cost": 1, "emissions": 10}})).to_dict()
    (tmp_path / "taxed.csv").write_text(
        "bus,cost_quadratic,cost_linear,cost_constant\n1,0.11,14,150\n2,0.085,2.2,600\n3,0.1225,5,335"
    )
    taxed = tscopf.solve(study.replace({"generators": tmp_path / "taxed.csv"}))
    assert weighed["objective"] == pytest.approx(weighed["cost"] + 10 * weighed["emissions"])
    assert weighed["objective"] == pytest.approx(taxed.cost, rel=1e-6)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_least_redispatch(strategy, tmp_path):
    study = quick({"solver.strategy": strategy})
    cheapest, unsafe = tscopf.solve(study), tscopf.opf(study)

    def nearest_to(result):
        result.save(tmp_path / result.status)
        reference = tmp_path / result.status / "result.json"
        return tscopf.solve(study.replace({"objective": {"redispatch": 1, "reference": reference}}))

    def distance(a, b):
        return ((a.generators.p_mw - b.generators.p_mw) ** 2).sum()

    assert distance(nearest_to(cheapest), cheapest) < 0.01
    moved = nearest_to(unsafe)
    assert moved.status == "verified"
    assert moved.to_dict()["objective"] == pytest.approx(distance(moved, unsafe), rel=1e-6)
    assert 100 < distance(moved, unsafe) < distance(cheapest, unsafe)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"generators": None}, "have no cost"), ({"objective.emissions": 1}, "have no emissions")],
)
def test_a_missing_curve_is_named(changes, cause):
    with pytest.raises(tscopf.InputError, match=f"3 running generators {cause} .1:1"):
        tscopf.solve(quick(changes))
