import json

from pytest import approx

from network_files import WSCC9, raw, saved
from tscopf.studies.inspection import inspect


def test_an_embedded_case_is_described():
    found = inspect("ieee39")
    data = json.loads(json.dumps(found.to_dict()))
    assert [data[key] for key in ("buses", "generators", "branches")] == [39, 10, 46]
    assert (found.models, found.solved) == ({"two-axis": 10}, True)
    assert "6,254.2 MW" in found.summary()


def test_counts_are_the_file_s_own(tmp_path):
    text = raw(generator="1,1\n3,1" + "," * 13 + "0", transformer="1,2,3\n0,1,,0,1,,0,1\n1\n1\n1")
    found = inspect(saved(tmp_path, "a.raw", text))
    assert (found.buses, found.branches, found.generators, found.running_generators) == (3, 1, 2, 1)


def test_the_mismatch_is_found_where_it_is(tmp_path):
    found = inspect(saved(tmp_path, "a.raw", WSCC9.replace("90.00,   30.00", "120.00, 70.00")))
    assert (found.mismatch_mva, found.mismatch_bus, found.solved) == (
        approx(50, abs=1e-4),
        6,
        False,
    )
