"""Study files: each mistake is named, with its line."""

import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tscopf
from network_files import CASES
from tscopf.case.prepare import prepare
from tscopf.case.study_file import resolved

HEAD = 'network = "wscc9.raw"\ndynamics = "wscc9.dyr"\n'


def contingency(*events):
    return (
        '[[contingency]]\nname = "c"\nevents = [\n'
        + "".join(f"{{ {e} }},\n" for e in events)
        + "]\n"
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(CASES, tmp_path_factory.mktemp("study") / "cases")


def opened(folder, text):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return prepare(tscopf.load(folder / "study.toml"))


FAULT = 'kind = "fault", bus = 7, duration_s = 0.1'


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("[limits]\nangle_degs = 90", 4, "did you mean 'angle_deg'"),
        ("[limit]\nangle_deg = 90", 3, "did you mean 'limits'"),
        ("[limits]\nangle_deg = 200", 4, "less than or equal to 180"),
        ("[limits]\nangle_deg = nan", 4, "finite"),
        ("[limits]\nangle_deg = true", 4, "number"),
        ("[limits]\nangle_deg = ", 4, "not a valid TOML"),
        ("[limits]\nefd_min_pu = 3\nefd_max_pu = 1", 4, "3 to 1, leave nothing between"),
        ("[integration]\nhorizon_s = 1e-10", 4, "greater than or equal to 0.001"),
        ("[verification]\nhorizon_s = 1e12", 4, "less than or equal to 3600"),
        ("[integration]\nthta = 0", 4, "did you mean 'theta'"),
        ("[integration]\n\ntheta = 2", 5, "from 0 to 1"),
        ('[integration]\nmethod = "rk5"', 4, "no integrator 'rk5'"),
        ("[integration]\nstep_s = -1", 4, "step_s"),
        ('[machines]\nmodel = "twoaxis"', 4, "did you mean 'two-axis'"),
        ("[loads]\np = { z = 0.5, i = 0.2 }", 4, "sum to 0.7"),
        ('[[loads.override]]\nload = "4"', 4, "load 4 does not exist"),
        ('generators = "absent.csv"', 3, "does not exist"),
        (contingency(FAULT, FAULT.replace("7", "70")), 7, "bus 70 does not exist"),
        (contingency(FAULT + ', opens = ["5-9"]'), 6, "branch 5-9 does not exist"),
        (contingency(FAULT.replace("fault", "falt")), 6, "did you mean 'fault'"),
        (contingency(FAULT + ", at_s = 3"), 3, "past the horizon"),
        (contingency('kind = "trip", generator = "2", load = "5"'), 6, "exactly one"),
        (contingency('kind = "trip", branch = "2-7"'), 3, "'c' splits the network.*2:1"),
        (contingency('kind = "close", branch = "5-7"'), 6, "already closed"),
        (contingency(FAULT) * 2, 3, "2 contingencies are named 'c'"),
    ],
)
def test_a_mistake_is_placed(folder, text, line, cause):
    with pytest.raises(tscopf.InputError, match=rf"study\.toml:{line}: .*{cause}"):
        opened(folder, HEAD + text)


def test_a_setting_is_blamed_rather_than_the_file():
    with pytest.raises(tscopf.InputError, match=r"setting limits\.angle_deg"):
        tscopf.load("wscc9").replace({"limits.angle_deg": -1})


def test_a_step_replaces_a_schedule():
    scheduled = tscopf.load("wscc9").replace({"integration.steps": [{"step_s": 0.02}]})
    assert scheduled.replace({"integration.step_s": 0.005}).integration.steps is None


def test_a_resolved_study_is_the_same_study():
    study = tscopf.load("ieee39").select(["bus3"]).replace({"integration.theta": 0.3})
    assert resolved(tscopf.Study(**resolved(study))) == resolved(study)


def test_events_become_a_sequence_of_networks(folder):
    reclosing = FAULT + ', at_s = 0.2, opens = ["7-5"], reclose_after_s = 0.4'
    case = opened(folder, HEAD + contingency(reclosing, 'kind = "trip", load = "5", at_s = 0.3'))
    found = [
        (c.start_s, len(c.faults), len(c.switched), len(c.lost_loads))
        for c in case.scenarios[0].configurations
    ]
    assert found == [(0, 0, 0, 0), (0.2, 1, 0, 0), (0.3, 0, 1, 1), (0.7, 0, 0, 1)]


def test_a_part_cut_off_with_its_machine_tripped_is_handled(folder):
    events = 'kind = "trip", branch = "2-7"', 'kind = "trip", generator = "2"'
    case = opened(folder, HEAD + contingency(*events))
    assert case.scenarios[0].configurations[0].dead_buses == {case.grid.index[2]}


def test_n_minus_one_lists_what_splits_the_network(folder):
    case = opened(folder, HEAD + "[n_minus_1]")
    assert (len(case.scenarios), len(case.splitting)) == (6 * 2 + 3, 3 * 2)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.data())
def test_a_damaged_study_opens_or_is_refused_by_name(folder, data):
    text = (CASES / "wscc9.toml").read_text() + "[integration]\ntheta = 0.5\n[loads]\np = { z = 1 }"
    start = data.draw(st.integers(text.index("network ="), len(text)))
    end = start + data.draw(st.integers(0, 12))
    patch = data.draw(st.sampled_from(["", "0", "-1", "1e999", '"x"', "[]", "{}", "\n", "é", "\0"]))
    try:
        assert opened(folder, text[:start] + patch + text[end:]).grid.size == 9
    except tscopf.InputError as error:
        assert error.place is not None


def test_numpy_integers_name_equipment():
    events = [tscopf.Fault(bus=np.int64(7), duration_s=0.1), tscopf.Trip(load=np.int32(5))]
    assert (events[0].bus, events[1].load) == (7, "5")


@pytest.mark.parametrize("source", [None, {"network": "grid.raw"}])
def test_what_is_no_study_is_refused(source):
    with pytest.raises(tscopf.InputError, match="a study is a Study"):
        tscopf.verify(source)


def test_a_data_file_given_as_a_study(folder):
    with pytest.raises(tscopf.InputError, match="not a study file; `tscopf init"):
        tscopf.load(folder / "wscc9.dyr")


def test_a_load_model_must_keep_the_steady_state(folder, monkeypatch):
    monkeypatch.setattr("tscopf_models.zip_load.Zip.factors", lambda _, ops, v, v0: (v**2, v**2))
    with pytest.raises(tscopf.InputError, match="'zip' changes a load's power in the steady state"):
        opened(folder, HEAD)
