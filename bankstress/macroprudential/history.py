"""A study's past as arrays of units by quarters, for estimating behaviour."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bankstress.arrays import Floats, Integers
from bankstress.econometrics.dynamic_panel import lagged
from bankstress.econometrics.identification import central_impact, draw_impacts
from bankstress.macroprudential.conditions import Conditions, is_macro, on_grid
from bankstress.macroprudential.fields import PRIVATE_SECTORS
from bankstress.macroprudential.loan_books import BOOK, MOST_GROWTH_PCT
from bankstress.macroprudential.parameters import MacroprudentialParameters

_FEWEST_VAR_QUARTERS = 20
# Table 4: a tightening lowers volumes and raises rates.
_SUPPLY_SIGNS = np.array([[-1.0], [1.0]])


@dataclass
class History:
    loans: pd.DataFrame
    deposits: pd.DataFrame
    panel: pd.DataFrame
    annual: pd.DataFrame
    conditions: Conditions
    parameters: MacroprudentialParameters

    @cached_property
    def banks(self) -> pd.DataFrame:
        """Those with loan books, and their country."""
        rows = self.panel[self.panel["bank_id"].isin(self.loans["bank_id"].unique())]
        return rows.groupby("bank_id")[["country"]].last()

    @cached_property
    def books(self) -> pd.DataFrame:
        keys = self.loans.loc[self.loans["bank_id"].isin(self.banks.index), BOOK].drop_duplicates(ignore_index=True)
        return keys.assign(lender=self.banks.index.get_indexer(keys["bank_id"]))

    def of_books(self, field: str) -> Floats:
        return on_grid(
            self.loans, self.loans[field], pd.MultiIndex.from_frame(self.books[BOOK]), self.conditions.quarters
        )

    def of_banks(self, table: pd.DataFrame, values: pd.Series) -> Floats:
        return on_grid(table, values, self.banks.index, self.conditions.quarters)

    def by_bank(self, by_book: Floats) -> Floats:
        sums = pd.DataFrame(by_book).groupby(self.books["lender"]).sum(min_count=1)
        return sums.reindex(range(len(self.banks))).to_numpy()

    def usable(self, outcome: Floats) -> Floats:
        return np.where(self.conditions.estimable(self.parameters), outcome, np.nan)

    def macro(self, term: str, countries: pd.Series) -> Floats:
        """Missing for a country that has no history of its own."""
        places: Integers = self.conditions.countries[:-1].get_indexer(countries)
        return np.where(places[:, None] >= 0, self.conditions.regressor(term)[places], np.nan)

    def regressors(self, terms: list[str], countries: pd.Series, lenders: pd.Series) -> dict[str, Floats]:
        """The macro terms and the supply shock, where the study has them."""
        found = {term: self.macro(term, countries) for term in terms if is_macro(term)}
        if "supply_shock" in terms:
            found["supply_shock"] = self.supply_shocks[lenders]
        return {term: values for term, values in found.items() if np.isfinite(values).any()}

    @cached_property
    def loan_growth(self) -> Floats:
        loans = self.of_books("loans")
        growth = np.diff(np.log(np.where(loans > 0, loans, np.nan)), prepend=np.nan)
        merger = self.of_banks(self.panel, self.panel["merger"])[self.books["lender"]] == 1
        return np.where((np.abs(growth) <= MOST_GROWTH_PCT / 100) & ~merger, growth, np.nan)

    @cached_property
    def supply_shocks(self) -> Floats:
        """Banks by quarters, from each bank's VAR in its private loans and their rate (equation 2)."""
        loans = self.of_books("loans") * self.books[["sector"]].isin(PRIVATE_SECTORS).to_numpy()
        volume = np.where(self.by_bank(loans) > 0, self.by_bank(loans), np.nan)
        places = self.conditions.places(self.books["counterparty_country"])

        def mean(values: Floats) -> Floats:
            weight = self.by_bank(loans + 0 * values)
            return self.by_bank(loans * values) / np.where(weight > 0, weight, np.nan)

        rate = self.of_books("new_rate_pct")
        y = [
            100 * np.log(volume),
            mean(np.where(np.isnan(rate).all(axis=1, keepdims=True), self.of_books("rate_pct"), rate)),
        ]
        gdp = self.conditions.level("gdp")
        exogenous = [
            (gdp - gdp[:, [self.conditions.today]])[places],
            self.conditions.regressor("short_rate_change")[places],
        ]
        x = np.stack([np.ones(volume.shape), *(lagged(series, 1) for series in y), *map(mean, exogenous)], axis=-1)
        outcomes, shocks = np.stack([self.usable(series) for series in y], axis=-1), np.full(volume.shape, np.nan)
        random = np.random.default_rng(self.parameters.seed)
        for bank, rows in enumerate(np.isfinite(outcomes.sum(axis=-1) + x.sum(axis=-1))):
            if rows.sum() < _FEWEST_VAR_QUARTERS:
                continue
            residuals = outcomes[bank, rows] - x[bank, rows] @ np.linalg.lstsq(x[bank, rows], outcomes[bank, rows])[0]
            covariance = np.cov(residuals.T)
            if np.linalg.det(covariance) > 1e-18 and (
                found := draw_impacts(covariance[None], _SUPPLY_SIGNS, 200, random)
            ):
                shocks[bank, rows] = np.linalg.solve(central_impact(covariance, _SUPPLY_SIGNS, found), residuals.T)[0]
        return shocks
