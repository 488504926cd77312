"""A scenario's figures by name, each an array over the starting year and then the projected years."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.programme.lines import IN_FOREIGN_CURRENCY

Paths = dict[str, Floats]
# Whose figures they are, in the table of fallbacks.
SYSTEM = ["banking system"]


def total(paths: Mapping[str, Floats], names: Iterable[str]) -> Floats:
    return np.sum([paths[name] for name in names], axis=0)


def previous(values: Floats) -> Floats:
    """The starting year stands in for the one before it."""
    return np.concatenate([values[:1], values[:-1]])


def growth_pct(values: Floats) -> Floats:
    return 100 * (values / previous(values) - 1)


def compounded(rates_pct: Floats) -> Floats:
    """An index that is 1 in the starting year."""
    return np.cumprod(np.concatenate([[1.0], 1 + rates_pct[1:] / 100]))


def ratio(part: Floats, whole: Floats, otherwise: float | Floats) -> Floats:
    return np.where(whole != 0, part / np.where(whole != 0, whole, 1), otherwise)


def first_known(*options: Floats | float | None) -> Floats:
    """Year by year, the first option that isn't missing."""
    values = np.asarray(options[0], dtype=float)
    for option in options[1:]:
        values = np.where(np.isnan(values), np.nan if option is None else option, values)
    return values


def carried(values: Floats) -> Floats:
    """The last known figure stands for later years."""
    return pd.Series(values).ffill().to_numpy()


def average(paths: Paths, name: str, stock: Floats | None = None) -> Floats:
    """The year's average of a stock, or of another in its currency. A devaluation lifts it from the first day."""
    closing = paths[name] if stock is None else stock
    return (previous(closing) * (paths["opening_revaluation"] if name in IN_FOREIGN_CURRENCY else 1) + closing) / 2


def interest(paths: Paths, name: str, rate_pct: Floats) -> Floats:
    return average(paths, name) * rate_pct / 100


def as_table(scenarios: Mapping[str, Mapping[str, Floats]]) -> pd.DataFrame:
    table = pd.concat({name: pd.DataFrame(paths) for name, paths in scenarios.items()}, names=["scenario"])
    table = table.reset_index("scenario").reset_index(drop=True).astype({"scenario": "str", "year": int})
    return table[["scenario", "year", *table.columns.drop(["scenario", "year"])]]


def by_scenario(table: pd.DataFrame) -> Iterator[tuple[str, Paths]]:
    for name, rows in table.groupby("scenario", sort=False):
        figures = rows.sort_values("year").select_dtypes("number")
        yield name, dict(zip(figures.columns, figures.to_numpy(dtype=float).T, strict=True))
