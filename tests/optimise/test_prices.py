"""Each kind of price, from each strategy, against a finite difference of the optimum."""

import pytest

import tscopf
from quick_studies import STRATEGIES, ZIP, quick, with_generators, with_load, with_rating

pytestmark = pytest.mark.parametrize("strategy", STRATEGIES)
FLOOR = {"limits.voltage_floor_pu": 0.8, "limits.voltage_after_s": 0.1}


def slope(study_at, step, command=tscopf.solve):
    return (command(study_at(step)).cost - command(study_at(-step)).cost) / (2 * step)


def solved(study, strategy):
    return tscopf.solve(study.replace({"solver.strategy": strategy}))


@pytest.mark.parametrize(("bus", "changes"), [(8, {}), (2, {}), (7, ZIP), (9, FLOOR)], ids=str)
def test_a_bus_price(strategy, bus, changes, tmp_path):
    study = quick(changes)

    def loaded(mw):
        return with_load(tmp_path, study, bus, mw)

    row = solved(study, strategy).buses.set_index("bus").loc[bus]
    assert row.price == pytest.approx(slope(loaded, 1.0), rel=0.002)
    assert row.opf_price == pytest.approx(slope(loaded, 1.0, tscopf.opf), rel=0.002)
    assert row.price != pytest.approx(row.opf_price, rel=0.02)


def test_the_price_of_a_degree(strategy):
    price = solved(quick(), strategy).contingencies.angle_price[0]
    assert -price == pytest.approx(
        slope(lambda d: quick({"limits.angle_deg": 100 + d}), 0.5), rel=0.02
    )


@pytest.mark.parametrize(
    ("column", "limit", "side", "sign"),
    [("pmax_mw", 70, "upper", -1), ("pmin_mw", 125, "lower", 1)],
)
def test_a_generator_limits_price(strategy, column, limit, side, sign, tmp_path):
    def limited(change):
        return with_generators(tmp_path, quick(), **{column: ["", "", limit + change]})

    binding = solved(limited(0), strategy).to_dict()["binding_limits"]
    found = next(x for x in binding if x["quantity"] == "active power")
    assert (found["element"], found["side"]) == ("generator 3:1", side)
    assert found["limit"] == pytest.approx(limit)
    assert found["price"] == pytest.approx(sign * slope(limited, 0.5), rel=0.02)


def test_a_branch_ratings_price(strategy, tmp_path):
    def rated(change):
        return with_rating(tmp_path, quick(), 70.5 + change)

    binding = solved(rated(0), strategy).to_dict()["binding_limits"]
    price = sum(x["price"] for x in binding if x["element"] == "branch 4-5:1")
    assert price > 0.1
    assert -price == pytest.approx(slope(rated, 0.1), rel=0.02)
