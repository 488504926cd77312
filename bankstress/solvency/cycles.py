"""Banks' past ratios as arrays of banks by years, and the part of each that the economy explains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.econometrics.ardl import iterate
from bankstress.scenarios.paths import MacroPaths
from bankstress.solvency.samples import LOAN_MIX_TERMS, loan_shares


@dataclass(frozen=True)
class Cycle:
    # Banks by years, and each bank's persistence. It is nil when the economy stays at its historical mean.
    path: Floats
    lag: Floats

    def remainder(self, years: int) -> Floats:
        """What is left of today's, in each coming year, with the economy at that mean."""
        return self.path[:, -1:] * self.lag[:, None] ** np.arange(1, years + 1)


@dataclass(frozen=True)
class Past:
    """Every bank that was ever in the panel. The last year is the vintage's."""

    annual: pd.DataFrame
    macro: pd.DataFrame
    weights: pd.DataFrame

    @cached_property
    def _banks(self) -> tuple[np.ndarray, pd.Index]:
        return pd.factorize(self.annual["bank_id"])

    @property
    def bank_ids(self) -> pd.Index:
        return self._banks[1]

    @cached_property
    def years(self) -> pd.Index:
        return pd.RangeIndex(self.annual["year"].min(), 1)

    def array(self, values: pd.Series | Floats) -> Floats:
        """For a value in each row of `annual`."""
        array = np.full((len(self.bank_ids), len(self.years)), np.nan)
        array[self._banks[0], self.annual["year"] - self.years[0]] = values
        return array

    @cached_property
    def conditions(self) -> dict[str, Floats]:
        """Each bank's macro terms. A gap takes the nearest year's figure."""
        known = self.macro[self.macro["year"] >= self.years[0]].set_index(["country", "year"]).drop(columns="period")
        filled = known.reindex(
            pd.MultiIndex.from_product([known.index.unique("country"), self.years], names=known.index.names)
        )
        filled = filled.groupby("country").ffill().groupby("country").bfill().reset_index()
        paths = MacroPaths.from_table(filled).for_banks(self.weights, self.bank_ids)
        return {name: np.nan_to_num(values[0]) for name, values in paths.items()}

    @cached_property
    def _opening_shares(self) -> dict[str, Floats]:
        shares = {name: pd.DataFrame(self.array(values)) for name, values in loan_shares(self.annual).items()}
        return {
            name: table.shift(axis="columns")
            .ffill(axis="columns")
            .bfill(axis="columns")
            .fillna(table)
            .fillna(0)
            .to_numpy()
            for name, table in shares.items()
        }

    def cycle(self, coefficients: pd.DataFrame) -> Cycle:
        """`coefficients` has a row for each of `bank_ids` and a column for each term."""
        impulses = np.zeros((len(self.bank_ids), len(self.years)))
        coefficients = coefficients.fillna(0)
        for term in coefficients.columns[coefficients.any()].drop("lag", errors="ignore"):
            variable, loans = LOAN_MIX_TERMS.get(term, (term, None))
            distance = self.conditions[variable] - self.conditions[variable].mean(axis=1, keepdims=True)
            impulses += coefficients[[term]].to_numpy() * distance * (self._opening_shares[loans] if loans else 1)
        lag = coefficients["lag"].to_numpy()
        return Cycle(iterate(impulses[:, 0] / (1 - lag), lag, impulses), lag)
