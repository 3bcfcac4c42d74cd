"""Values typed on the command line."""

import pytest

from tscopf import InputError
from tscopf.cli.options import open_study, value_of, variations


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0", 0),
        ("1e-3", 0.001),
        (".5", 0.5),
        ("true", True),
        ("rk4", "rk4"),
        ('"16"', "16"),
        ("15-16", "15-16"),
        ("12:30:00", "12:30:00"),
        ("2#b", "2#b"),
        ("1\nother = 2", "1\nother = 2"),
        ("./grid.raw", "./grid.raw"),
        (r"C:\new\grid.raw", r"C:\new\grid.raw"),
        ("{z=0.6,i=0.4}", {"z": 0.6, "i": 0.4}),
    ],
)
def test_a_value_is_toml_or_else_text(text, value):
    assert (value_of(text), type(value_of(text))) == (value, type(value))


def test_a_list_of_values_is_split_outside_brackets_and_quotes():
    varied = variations(
        ["a=1, auto", "b={z=1,i=0},{z=0,i=1}", r"""c=[{s="],\""}],'x,y',it's,z""", "d=1"]
    )
    assert varied == {
        "a": [1, "auto"],
        "b": [{"z": 1, "i": 0}, {"z": 0, "i": 1}],
        "c": [[{"s": '],"'}], "x,y", "it's", "z"],
        "d": [1],
    }


@pytest.mark.parametrize("options", [["a"], ["=1"], ["a="], ["a=1,,2"], ["a=1", "a=2"], ["a={z=1"]])
def test_a_malformed_list_is_refused(options):
    with pytest.raises(InputError):
        variations(options)


def test_the_last_setting_of_a_key_wins():
    changes = ["limits.angle_deg=80", "limits={angle_deg=85}", "limits.angle_deg=90"]
    study = open_study("ieee39", changes, ["bus3"])
    assert (study.limits.angle_deg, study.only) == (90, ["bus3"])
