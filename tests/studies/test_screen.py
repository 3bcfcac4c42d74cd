"""`tscopf.screen` and what it writes."""

import csv
import json
import math

import pytest

import tscopf
from small_systems import InfiniteBus, fault, trip

HOSTILE = "=1+1 <script>$x$"


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    return InfiniteBus(tmp_path_factory.mktemp("system"))


@pytest.fixture(scope="module")
def screening(system):
    listed = {
        "harmless": [fault(2, 0.1, x_pu=5.0)],
        "opening": [trip(branch="1-2:1")],
        HOSTILE: [fault(2, 0.3, x_pu=0.0)],
        "hopeless": [fault(2, 0.1), fault(2, 1.0, at_s=0.5)],
    }
    contingencies = [{"name": name, "events": events} for name, events in listed.items()]
    changes = {"contingency": contingencies, "n_minus_1": {"generators": False, "duration_s": 0.1}}
    return tscopf.screen(system.study.replace(changes))


def test_the_ranking(system, screening):
    rows = screening.contingencies.set_index("name")
    assert rows.finding.tolist() == [
        "none passes",
        *["critical"] * 3,
        *["at least"] * 3,
        "no fault",
    ]
    assert rows.critical_clearing_s.dropna().is_monotonic_increasing
    assert rows.index[~rows.passed].tolist() == ["hopeless", HOSTILE]
    for name, lines in {HOSTILE: 2, "fault2_1-2:1": 1, "fault2_1-2:2": 1}.items():
        exact = system.clearing_time(math.radians(100.5), lines)
        assert rows.critical_clearing_s[name] == pytest.approx(exact - 0.0005, abs=0.0006)
    assert set(rows.critical_generator) == {"2:1"}


def test_the_summary(screening):
    text = screening.summary()
    assert "≥ 1,000" in text and "no fault" in text and "2 of 8 contingencies fail" in text
    assert "<script>" not in screening._repr_html_()


def test_the_files(screening, tmp_path):
    screening.save(tmp_path / "out")
    saved = json.loads((tmp_path / "out/screening.json").read_text())
    assert saved["format"] == 1 and saved["contingencies"] == screening.to_dict()["contingencies"]
    with (tmp_path / "out/screening.csv").open(encoding="utf-8") as file:
        names = [row["name"] for row in csv.DictReader(file)]
    assert names == [row["name"].replace("=", "'=") for row in saved["contingencies"]]
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<svg" in page and "&lt;script&gt;" in page and "<script>" not in page


def test_n_minus_1_is_generated_by_default_and_splits_are_listed():
    screening = tscopf.screen(tscopf.load("wscc9").select(["fault4_1-4:1", "trip3:1"]))
    assert screening.contingencies.name.tolist() == ["trip3:1"]
    assert screening.splitting == ["fault4_1-4:1"]


def test_nothing_to_rank(tmp_path):
    screening = tscopf.screen(tscopf.load("wscc9").select(["fault4_1-4:1"]))
    screening.save(tmp_path)
    assert screening.contingencies.empty and "no contingency" in screening.summary()


def test_a_given_dispatch_is_screened_and_must_balance(system, screening, tmp_path):
    def screened(angle_deg, p_mw):
        q_mvar = 100 * (1 - math.cos(math.radians(angle_deg))) / 0.2
        units = [
            {"label": f"{k}:1", "p_mw": p, "q_mvar": q_mvar} for k, p in ((1, -p_mw), (2, p_mw))
        ]
        buses = [{"bus": k, "vm_pu": 1.0, "va_deg": va} for k, va in ((1, 0.0), (2, angle_deg))]
        path = tmp_path / "result.json"
        path.write_text(json.dumps({"format": 1, "generators": units, "buses": buses}))
        return tscopf.screen(system.study.select(["fault2_1-2:1"]), path)

    loaded = screening.contingencies.set_index("name").critical_clearing_s["fault2_1-2:1"]
    angle_deg = math.degrees(math.asin(0.4 * 0.2))
    assert screened(angle_deg, 40.0).contingencies.critical_clearing_s[0] > loaded + 0.1
    with pytest.raises(tscopf.InputError, match="does not balance"):
        screened(angle_deg, 60.0)
