from pathlib import Path
from typing import Any

from bankstress.demo.world import World


def write_inputs(folder: Path, world: World) -> dict[str, Any]:
    """Writes the simulated files, and returns the keys that they add to the demo's study."""
    return {}
