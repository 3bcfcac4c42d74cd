"""Rewrites the generated parts of models.md, from the plugins and the figures in evidence/.

With --measure it first replays PSS/E's traces, which needs the public test data.
"""

import inspect
import json
import re
import sys
from dataclasses import fields
from pathlib import Path

DOCS = Path(__file__).resolve().parent
sys.path.append(str(DOCS.parent / "tests"))

import tscopf_models  # noqa: E402
from model_records import model  # noqa: E402
from tscopf.interfaces.unit import Unit  # noqa: E402

PAGE, PSSE, ANDES = DOCS / "models.md", DOCS / "evidence/psse.json", DOCS / "evidence/andes.json"
_GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def measure():
    from psse_traces import TRACES, errors

    found = {
        name: {
            "models": trace.models,
            "errors": {kind: float(f"{error:.2g}") for kind, error in errors(trace).items()},
        }
        for name, trace in TRACES.items()
    }
    PSSE.write_text(json.dumps(found, indent=1) + "\n")


def page():
    traces, trials = json.loads(PSSE.read_text()), json.loads(ANDES.read_text())["trials"]
    parts = {
        "reference": _reference(traces, trials),
        "psse": _table(
            ["Trace", "Models", "Angle, °", "Voltage, pu", "Field voltage, pu", "Speed, pu"],
            [
                [name, ", ".join(trace["models"]), *_figures(trace["errors"], "speed")]
                for name, trace in traces.items()
            ],
        ),
        "andes": _table(
            ["Trial", "Angle as shipped, °", "Angle, °", "Voltage, pu", "Field voltage, pu"],
            [
                [name, _figures(trial["shipped"])[0], *_figures(trial["adapted"])]
                for name, trial in trials.items()
            ],
        ),
    }
    text = PAGE.read_text(encoding="utf-8")
    return _GENERATED.sub(lambda found: found[1] + parts[found[2]] + found[3], text)


def _reference(traces, trials):
    sections = []
    for plugin in [*tscopf_models.register_machine_models(), *tscopf_models.register_controls()]:
        role = getattr(plugin, "role", "machine")
        rows = [
            ("Parameters", _names(f.name for f in fields(plugin) if not f.kw_only)),
            ("States", _names(_states(plugin, role))),
            ("Evidence", _evidence(plugin.name, traces, trials)),
        ]
        lines = "".join(f"- **{heading}:** {text}\n" for heading, text in rows)
        sections.append(f"### {plugin.name} ({role})\n\n{inspect.getdoc(plugin)}\n\n{lines}")
    return "\n".join(sections)


def _states(plugin, role):
    genrou = model("GENROU")
    if role != "machine":
        unit = Unit(genrou, {role: model(plugin.name)}, 1.0)
    elif plugin.name.isupper():
        unit = Unit(model(plugin.name), {}, 1.0)
    else:
        unit = Unit(plugin.from_parameters(genrou.parameters()), {}, 1.0)
    return [name.removeprefix(f"{role}.") for name in unit.states if name.startswith(role)]


def _evidence(name, traces, trials):
    if not name.isupper():
        return "the steady states of GENCLS, and of GENROU and GENSAL without saturation"
    found = []
    for source, runs in (("PSS/E", traces), ("ANDES", trials)):
        if using := [f"“{run}”" for run, facts in runs.items() if name in facts["models"]]:
            listed = ", ".join(using) if len(using) < 5 else f"{len(using)} runs"
            found.append(f"{source} ({listed})")
    if not found:
        raise ValueError(f"{name} has been compared with neither PSS/E nor ANDES")
    return "; ".join(found)


def _names(names):
    return ", ".join(f"`{name}`" for name in names)


def _figures(errors, *more):
    kinds = ("angle", "v", "efd", *more)
    return [f"{errors[k]:.6f}".rstrip("0").rstrip(".") if k in errors else "" for k in kinds]


def _table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


if __name__ == "__main__":
    if "--measure" in sys.argv:
        measure()
    PAGE.write_text(page(), encoding="utf-8")
