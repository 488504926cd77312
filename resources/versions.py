"""What identifies the code that made a result."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from bankstress import __version__

_PACKAGES = ("bankstress", "assets", "resources")
_LIBRARIES = (
    *("numpy", "pandas", "pyarrow", "scipy", "statsmodels", "linearmodels", "stanli", "cmdstanpy"),
    *("great-expectations", "duckdb", "dagster"),
)


@cache
def versions() -> dict[str, str]:
    """`code` is a hash of all the source and of the other versions. Any change to it redoes every table."""
    found = {"bankstress": __version__, "python": platform.python_version()}
    found |= {name: version(name) for name in _LIBRARIES}
    digest, root = hashlib.sha256(repr(found).encode()), Path(__file__).parent.parent
    for path in sorted(path for package in _PACKAGES for path in (root / package).rglob("[!.]*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return {"code": digest.hexdigest()[:16], **found}
