import runpy

import yaml
from support import ROOT

from bankstress.readers.study_file import load_study


def test_the_generated_pages_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run `make docs`"


def test_the_studies_shown_in_the_manual_are_valid(tmp_path):
    blocks = [
        part.split("```")[0]
        for page in ("studies", "scenarios", "own-files", "fitch")
        for part in (ROOT / "docs" / f"{page}.md").read_text().split("```yaml")[1:]
    ]
    assert len(blocks) >= 2
    for block in blocks:
        (tmp_path / "study.yaml").write_text(
            block if "\nbanks:" in block else f"banks: [{{format: fdic, path: x}}]{block}"
        )
        assert load_study(tmp_path / "study.yaml").model_fields_set >= yaml.safe_load(block).keys()
