"""A dispatch written into a copy of the user's own file."""

import re
from dataclasses import replace

import pytest
from pytest import approx

import tscopf
from network_files import CASES, MATPOWER, WSCC9, largest, raw, saved
from shared_data import shared
from tscopf import InputError
from tscopf.formats.networks import read_network, write_network
from tscopf.formats.output import write_whole
from tscopf.grid.grid import Grid
from tscopf.grid.power_flow import solve_power_flow, stored_set_points


def redispatched(source, target):
    grid = Grid(read_network(source))
    points = stored_set_points(grid)
    dispatch = solve_power_flow(grid, replace(points, p=points.p * 0.99, vm=points.vm + 0.002))
    write_network(grid, dispatch, target)
    return dispatch


def assert_holds(path, dispatch):
    grid = Grid(read_network(path))
    stored = grid.stored_dispatch()
    assert largest(grid.mismatch(stored)) < 1e-6
    assert stored.p == approx(dispatch.p, abs=1e-8)
    assert stored.voltage == approx(dispatch.voltage, abs=1e-9)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.raw", WSCC9.replace("BUS 2 ", "Né, /2")),
        ("a.m", MATPOWER.replace("NORTH", "Né")),
    ],
    ids=["raw", "m"],
)
def test_only_the_operating_point_changes(tmp_path, name, text, encoding):
    text = text.replace("\n", "\r\n", 9)
    source, target = saved(tmp_path, name, text.encode(encoding)), tmp_path / f"copy_{name}"
    assert_holds(target, redispatched(source, target))
    assert target.read_bytes()[:3] == source.read_bytes()[:3]
    before, after = (re.split(r"([\s,;])", x) for x in (text, target.read_bytes().decode(encoding)))
    changed = [float(old) for old, new in zip(before, after, strict=True) if old != new]
    network = read_network(source)
    operating = [x for bus in network.buses for x in (bus.vm_pu, bus.va_deg)]
    for unit in Grid(network).generators:
        operating += [unit.p_mw, unit.q_mvar, unit.vm_setpoint_pu]
    assert changed == operating


def test_omitted_fields_star_points_and_remote_regulation_are_written(tmp_path):
    text = raw(
        bus="1 'A' 230 3 / swing\n2,'B',115,1,\n3,'C',13.8,1,,,,,,1.2",
        load="2,1,1,1,1,40,10",
        generator="1,'1',,,,,,2",
        transformer="1,2,3\n0,0.1,100,0,0.1,100,0,0.1\n1\n1\n1",
    )
    target = tmp_path / "copy.raw"
    assert_holds(target, dispatch := redispatched(saved(tmp_path, "a.raw", text), target))
    copy = read_network(target)
    assert copy.generators[0].vm_setpoint_pu == approx(dispatch.vm[1])
    assert copy.buses[2].vmax_pu == 1.2
    assert f",{dispatch.vm[3]:.11f}," in target.read_text()
    assert " / swing\n" in target.read_text()


@pytest.mark.parametrize(
    "name",
    [
        "raw-dialects/ieee39_v29.raw",
        "raw-dialects/ieee14_spaces_v33.raw",
        "raw-dialects/wecc240_blank_header_fields_v34.raw",
        "raw-dialects/ieee14_3w_vsc_substations_v35.raw",
        "raw-dialects/powermodels/vsc-hvdc_test.raw",
        "activsg500/case_ACTIVSg500.m",
    ],
)
def test_a_written_sample_reads_back_balanced(tmp_path, name):
    source = shared(f"data/{name}")
    assert_holds(tmp_path / source.name, redispatched(source, tmp_path / source.name))


def test_a_written_raw_file_passes_verify(tmp_path):
    study = tscopf.load("wscc9")
    solved = tscopf.solve(study)
    solved.write_network(tmp_path / "stable.raw")
    again = tscopf.verify(study.replace({"network": tmp_path / "stable.raw"}))
    assert (solved.status, again.status) == ("verified", "verified")
    assert again.generators.p_mw.tolist() == approx(solved.generators.p_mw.tolist(), abs=1e-5)


@pytest.mark.parametrize(
    "statement", ["mpc.gen(:, 2) = mpc.gen(:, 2) / 2;", "mpc.bus = mpc.bus([2 1 3], :);"]
)
def test_a_file_whose_statements_would_undo_the_dispatch_is_not_written(tmp_path, statement):
    with pytest.raises(InputError, match="statement"):
        redispatched(saved(tmp_path, "a.m", MATPOWER + statement), tmp_path / "copy.m")
    assert not (tmp_path / "copy.m").exists()


def test_a_file_that_changed_since_it_was_read_is_not_copied(tmp_path):
    grid = Grid(read_network(saved(tmp_path, "a.raw", WSCC9)))
    saved(tmp_path, "a.raw", WSCC9.replace("125.00", "135.00"))
    with pytest.raises(InputError, match="has changed"):
        write_network(grid, grid.stored_dispatch(), tmp_path / "copy.raw")


def test_a_copy_keeps_its_format(tmp_path):
    with pytest.raises(InputError, match=r"ends in \.raw"):
        redispatched(CASES / "wscc9.raw", tmp_path / "copy.m")


def test_an_input_is_not_written_over_even_through_a_link(tmp_path):
    source = saved(tmp_path, "a.raw", WSCC9)
    (tmp_path / "link.raw").symlink_to(source)
    with pytest.raises(InputError, match="is an input"):
        redispatched(source, tmp_path / "link.raw")
    assert source.read_text() == WSCC9


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    target = saved(tmp_path, "out.txt", "old")
    monkeypatch.setattr("pathlib.Path.replace", full)
    with pytest.raises(InputError, match="No space"):
        write_whole(target, "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
