"""The country of examples/programme.yaml, moved forward so that it starts with the demo's banks."""

import re
from pathlib import Path
from typing import Any

import yaml

from bankstress.demo import truth
from bankstress.demo.world import World

_STARTING_YEAR = 2003


def write_inputs(folder: Path, world: World) -> dict[str, Any]:
    """Writes the simulated files, and returns the keys that they add to the demo's study."""
    # A wheel carries the example inside this package; a checkout has it in examples/.
    here = Path(__file__).parent
    source = next(place for place in (here, here.parent.parent / "examples") if (place / "programme.yaml").exists())
    shift = int(truth.LAST_PERIOD[:4]) - _STARTING_YEAR

    def moved(text: str) -> str:
        return re.sub(r"\b200\d\b", lambda year: str(int(year[0]) + shift), text)

    header, body = (source / "programme.csv").read_text(encoding="utf-8").split("\n", 1)
    (folder / "fictional_programme.csv").write_text(f"{moved(header)}\n{body}", encoding="utf-8")
    study = yaml.safe_load(moved((source / "programme.yaml").read_text(encoding="utf-8")))
    study["programme"]["framework"]["path"] = "fictional_programme.csv"
    study["programme"]["note"] += (
        f" Its years are moved on by {shift}, and its banks aren't those of the other sections."
    )
    return {key: study[key] for key in ("programme", "parameters")}
