"""Arithmetic of y[t] = lag * y[t-1] + impulse[t], with time on the last axis."""

import numpy as np
from numpy.typing import ArrayLike

from bankstress.arrays import Floats


def iterate(start: ArrayLike, lag: ArrayLike, impulses: Floats) -> Floats:
    """The path that follows `start`, which it doesn't include."""
    path = np.empty_like(impulses)
    level = np.asarray(start)
    for step in range(impulses.shape[-1]):
        level = np.asarray(lag) * level + impulses[..., step]
        path[..., step] = level
    return path


def step_response(lag: ArrayLike, impact: ArrayLike, delayed: ArrayLike, horizon: int) -> Floats:
    """The effect of a lasting unit rise in a regressor, from the period of the rise (0) to `horizon`."""
    later = np.asarray(impact, dtype=float) + np.asarray(delayed)
    return iterate(0.0, lag, np.stack([np.asarray(impact, dtype=float), *[later] * horizon], axis=-1))
