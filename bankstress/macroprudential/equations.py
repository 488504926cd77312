"""Runs an estimated equation forward, for many books or banks at once."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bankstress.arrays import Floats, Integers
from bankstress.macroprudential.conditions import Conditions, is_macro, split_term

OWN = "own"


def slopes_of(equations: pd.DataFrame, name: str, segments: Sequence[str] | pd.Series) -> dict[str, Floats]:
    """Each term's coefficient for each unit. A term or segment that the equation lacks has none."""
    rows, (codes, labels) = equations[equations["equation"] == name], pd.factorize(pd.Series(segments))
    units = {segment: codes == number for number, segment in enumerate(labels)}
    slopes: dict[str, Floats] = defaultdict(lambda: np.zeros(len(codes)))
    for segment, term, estimate in zip(*(rows[key].tolist() for key in ("segment", "term", "estimate")), strict=True):
        slopes[term][units.get(segment, [])] = estimate
    return slopes


class MacroEffect:
    """What an equation's macro terms add, as they stand from normal. One that a country lacks adds nothing."""

    def __init__(self, slopes: dict[str, Floats], places: Integers, conditions: Conditions) -> None:
        self._places = places
        self._terms = {term: (slope, conditions.normal(term)) for term, slope in slopes.items() if is_macro(term)}

    def at(self, conditions: Conditions, quarter: int) -> Floats:
        total = np.zeros(len(self._places))
        for term, (slope, normal) in self._terms.items():
            gap = conditions.regressor(term)[:, conditions.today + quarter] - normal
            total += slope * np.nan_to_num(gap)[self._places]
        return total


class Recursion:
    """An outcome's distance from the level that the unit's own effect gives it, quarter after quarter."""

    def __init__(self, slopes: dict[str, Floats], start: Floats | float = 0.0) -> None:
        self._lags = {split_term(term)[1]: slope for term, slope in slopes.items() if split_term(term)[0] == OWN}
        self._past = [start] * max(self._lags, default=0)
        self.persistence = sum(self._lags.values())

    def step(self, impulse: Floats) -> Floats:
        value = impulse + sum(slope * self._past[-lag] for lag, slope in self._lags.items())
        self._past.append(value)
        return value
