"""The scenario type that every projection takes: annual macro variables as arrays."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.bonds import interpolated_yield
from bankstress.panel.macro import annual_macro
from bankstress.periods import quarter_number, quarter_numbers

_LABELS = ["scenario", "country", "period", "year"]


@dataclass(frozen=True)
class MacroPaths:
    """Each variable is an array of paths by countries by years. History is a single path."""

    names: pd.Index
    countries: pd.Index
    years: pd.Index
    values: dict[str, Floats]

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Self:
        table = table if "scenario" in table else table.assign(scenario="actual")
        axes = [pd.Index(table["scenario"].unique()), *(pd.Index(np.unique(table[key])) for key in ("country", "year"))]
        grid = table.set_index(["scenario", "country", "year"]).reindex(pd.MultiIndex.from_product(axes))
        shape = [len(axis) for axis in axes]
        values = {name: grid[name].to_numpy(dtype=float).reshape(shape) for name in table if name not in _LABELS}
        return cls(axes[0], axes[1], axes[2], values)

    def for_banks(self, weights: pd.DataFrame, bank_ids: pd.Index) -> dict[str, Floats]:
        """Paths by banks by years: each bank's weighted mean over those of its countries that have the figure."""
        matrix = weights.pivot(index="bank_id", columns="country", values="weight")
        matrix = matrix.reindex(index=bank_ids, columns=self.countries).fillna(0).to_numpy()
        blended = {}
        for name, values in self.values.items():
            covered = matrix @ np.isfinite(values)
            blended[name] = matrix @ np.nan_to_num(values) / np.where(covered > 0, covered, np.nan)
        return blended


def annual_scenarios(scenarios: pd.DataFrame, history: pd.DataFrame, vintage: str) -> pd.DataFrame:
    """Each scenario's regressors from year 0, with lags that reach back into history."""
    tables = []
    for name, paths in scenarios.groupby("scenario", sort=False):
        annual = annual_macro(pd.concat([history[history["country"].isin(paths["country"])], paths]), vintage)
        tables.append(annual[annual["year"] >= 0].assign(scenario=name))
    table = pd.concat(tables, ignore_index=True)
    return table[[*_LABELS, *table.columns.drop(_LABELS)]]


def rate_paths(scenarios: pd.DataFrame, history: pd.DataFrame, vintage: str) -> pd.DataFrame:
    """The yield curve in the last quarter of each year from year 0, which prices the bonds."""
    today = scenarios[["scenario", "country"]].drop_duplicates().merge(history[history["period"] == vintage])
    table = pd.concat([today, scenarios], ignore_index=True)
    elapsed = quarter_numbers(table["period"]) - quarter_number(vintage)
    table = table.assign(year=elapsed // 4)[elapsed % 4 == 0][[*_LABELS, "short_rate_pct", "long_rate_pct"]]
    for years in (2, 5):
        table[f"yield_{years}y_pct"] = interpolated_yield(table["short_rate_pct"], table["long_rate_pct"], years)
    return table.reset_index(drop=True)
