import runpy
from pathlib import Path

DOCS = Path(__file__).parents[3] / "docs"


def test_the_model_reference_is_current():
    generated = runpy.run_path(str(DOCS / "generate_models.py"))["page"]()
    assert "### GENROU (machine)" in generated
    on_file = (DOCS / "models.md").read_text(encoding="utf-8")
    assert on_file == generated, "run python docs/generate_models.py"
