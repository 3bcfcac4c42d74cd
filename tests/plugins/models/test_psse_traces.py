import json
from pathlib import Path

import pytest

from psse_traces import TRACES, errors

DOCUMENTED = Path(__file__).parents[3] / "docs/evidence/psse.json"
TOLERANCES = {"angle": 0.05, "v": 0.002, "efd": 0.01, "speed": 1e-4}
# Test01 swings almost undamped, so the error of PSS/E's own 5 ms step builds up.
WIDER = {"Test01": {"angle": 0.1}, "EXST1": {"efd": 0.05}}


@pytest.mark.parametrize("name", TRACES)
def test_matches_psse_for_20_s_as_the_docs_say(name):
    found, tolerances = errors(TRACES[name]), TOLERANCES | WIDER.get(name, {})
    assert {kind: error for kind, error in found.items() if not error <= tolerances[kind]} == {}
    documented = json.loads(DOCUMENTED.read_text())[name]["errors"]
    for kind, error in found.items():
        assert error == pytest.approx(documented[kind], rel=0.1, abs=TOLERANCES[kind] / 50)
