"""Past government yields at any maturity, from the best figures that a study has."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bankstress.arrays import Floats
from bankstress.bonds import interpolated_yield
from bankstress.fields import MACRO_KEY, TENORS
from bankstress.periods import quarter_number, quarter_numbers

_YEARS = np.array(list(TENORS.values()))
# A few points make a curve only if they reach from here to there.
_SHORT_END_YEARS, _LONG_END_YEARS = 2, 10


@dataclass(frozen=True)
class YieldCurves:
    countries: pd.Index
    quarters: pd.Index
    # By basis (closing yields, average yields, the line from the short to the long rate), country, quarter and
    # tenor. The last country and the last quarter are blank, and stand for any that are unknown.
    yields: Floats
    short_rates: Floats

    @classmethod
    def of(cls, macro: pd.DataFrame | None) -> Self:
        """From macro rows, clean or as read: cell by cell, the first row wins."""
        bases = [[f"{prefix}yield_{tenor}_pct" for tenor in TENORS] for prefix in ("closing_", "")]
        columns = [*MACRO_KEY, "short_rate_pct", "long_rate_pct", *bases[0], *bases[1]]
        rows = (pd.DataFrame() if macro is None else macro).reindex(columns=columns)
        rows = rows.groupby(MACRO_KEY, as_index=False).first()
        country, countries = pd.factorize(rows["country"])
        quarter, quarters = pd.factorize(pd.Series(quarter_numbers(rows["period"])))
        short, long = (rows[[name]].to_numpy(dtype=float) for name in ("short_rate_pct", "long_rate_pct"))
        yields = np.full((3, len(countries) + 1, len(quarters) + 1, len(TENORS)), np.nan)
        yields[:, country, quarter] = [
            *(_every_tenor(rows[names].to_numpy(dtype=float)) for names in bases),
            interpolated_yield(short, long, _YEARS),
        ]
        short_rates = np.full(yields.shape[1:3], np.nan)
        short_rates[country, quarter] = short[:, 0]
        return cls(countries, quarters, yields, short_rates)

    def history(self, countries: pd.Series, period: str, maturity_years: ArrayLike, quarters: int = 4) -> Floats:
        """Banks by quarters back, from 0 at `period`. Today and a year ago always share a basis."""
        curves = self.yields[:, :, self._back(period, max(quarters, 4))]
        usable = np.isfinite(curves[:, :, [0, 4], 0]).all(axis=-1)
        best = np.full(curves.shape[1:], np.nan)
        for basis, has_both in zip(curves, np.asarray(usable), strict=True):
            best = np.where(np.isnan(best) & has_both[:, None, None], basis, best)
        position = np.interp(np.asarray(maturity_years, dtype=float), _YEARS, np.arange(len(_YEARS)))
        below = np.minimum(position.astype(int), len(_YEARS) - 2)
        weight, country = (position - below)[:, None], self.countries.get_indexer(countries)
        return (1 - weight) * best[country, :, below] + weight * best[country, :, below + 1]

    def short_rate(self, countries: pd.Series, period: str, quarters: ArrayLike = 1) -> Floats:
        """The mean over the last `quarters`, up to four, which may differ by bank."""
        rates = self.short_rates[self.countries.get_indexer(countries)][:, self._back(period, 3)]
        return (rates.cumsum(axis=1) / np.arange(1, 5))[np.arange(len(rates)), np.clip(quarters, 1, 4) - 1]

    def _back(self, period: str, quarters: int) -> np.ndarray:
        return self.quarters.get_indexer(quarter_number(period) - np.arange(quarters + 1))


def _every_tenor(points: Floats) -> Floats:
    curves = np.full_like(points, np.nan)
    known = np.isfinite(points)
    spans = known[:, _YEARS <= _SHORT_END_YEARS].any(axis=1) & known[:, _YEARS >= _LONG_END_YEARS].any(axis=1)
    for row in np.flatnonzero(spans):
        curves[row] = np.interp(_YEARS, _YEARS[known[row]], points[row, known[row]])
    return curves
