"""Array types and arithmetic shared by the methods."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def percent(part: ArrayLike, whole: ArrayLike) -> Floats:
    """100 * part / whole, missing where the whole is missing, zero or negative."""
    denominator = np.asarray(whole, dtype=float)
    return 100 * np.asarray(part, dtype=float) / np.where(denominator > 0, denominator, np.nan)
