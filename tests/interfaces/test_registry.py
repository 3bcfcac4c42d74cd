import subprocess
import sys
from importlib.metadata import entry_points

import pytest

from fake_packages import install, offering
from tscopf import InputError
from tscopf.interfaces.registry import Registry


@pytest.fixture
def registry_with(tmp_path, monkeypatch):
    def build(**packages):
        for name, source in packages.items():
            install(tmp_path, name, source)
        monkeypatch.syspath_prepend(tmp_path)
        found = Registry(entry_points(group="tscopf"))
        for name in packages:
            sys.modules.pop(name, None)
        return found

    return build


def test_a_package_is_found_by_its_entry_point_even_one_of_a_name_in_use(registry_with):
    found = registry_with(first=offering("one"), second=offering("two"))
    packages = {entry.name: entry.package for entry in found.of_kind("integrator")}
    assert {"one": "first", "two": "second", "theta": "tscopf"}.items() <= packages.items()
    assert found.failures == []


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import a_module_nobody_has", "a_module_nobody_has"),
        ("def (", "SyntaxError"),
        ("raise SystemExit(4)", "SystemExit"),
        (offering("x", b="[1 / 2, 1 / 2]"), "has order 1, not 2"),
        (offering("x").replace("[Method]", "[Method()]"), "not a subclass of tscopf.Integrator"),
        (offering("x").replace("_integrators", "_controls"), "tscopf.Exciter or tscopf.Governor"),
        (offering("x").replace("RungeKutta", "Integrator"), "does not define formula"),
        (offering("x").replace("name = 'x'", ""), "has no name"),
        (offering("x").replace("register_integrators", "register_methods"), "register_methods"),
        (offering("x").replace("return [Method]", "return 1 / 0"), "ZeroDivisionError"),
    ],
)
def test_a_broken_package_is_reported_and_the_others_load(registry_with, source, cause):
    found = registry_with(broken=source, sound=offering("fine"))
    [failure] = found.failures
    assert "broken" in failure and cause in failure
    assert found.require("integrator", "fine").order == 2
    with pytest.raises(InputError, match="failed to load"):
        found.require("integrator", "x")


def test_two_of_one_name_are_an_error_that_names_both_packages(registry_with):
    found = registry_with(first=offering("twin"), second=offering("twin"), third=offering("theta"))
    for name, packages in {"twin": ["first", "second"], "theta": ["third", "tscopf"]}.items():
        with pytest.raises(InputError) as error:
            found.require("integrator", name)
        assert all(package in str(error.value) for package in packages)
    assert found.require("integrator", "rk4").order == 4


def test_an_unknown_name_suggests_the_nearest(registry_with):
    with pytest.raises(InputError, match="did you mean 'theta'"):
        registry_with().require("integrator", "thetta")


def test_a_plugin_that_cannot_run_says_why(registry_with):
    reason = "    order = 2\n    unavailable = classmethod(lambda cls: 'no dongle')"
    found = registry_with(shy=offering("shy").replace("    order = 2", reason))
    with pytest.raises(InputError, match="'shy' cannot run: no dongle"):
        found.require("integrator", "shy")


def test_what_a_package_prints_stays_off_standard_output(registry_with, capsys):
    registry_with(loud="print('hello')")
    assert capsys.readouterr() == ("", "hello\n")


def test_finding_the_plugins_and_the_default_solver_loads_no_heavy_library():
    script = (
        "import sys, tscopf; from tscopf.case.solver import solver_of;"
        "solver_of(tscopf.load('wscc9')); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pyomo", "casadi", "knitro", "dask", "pandas"} & set(loaded)
