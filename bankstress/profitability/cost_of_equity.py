"""The return that shareholders require, as share prices imply it (GFSR April 2020, Online Annex 4.1, Section D)."""

import pandas as pd

from bankstress.arrays import percent
from bankstress.audit import Audit
from bankstress.errors import MissingInputs
from bankstress.fields import BANK_KEY


def cost_of_equity(market: pd.DataFrame, annual: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Equation 4, at each year-end that has a price. It is missing for a bank that is expected to lose money."""
    before = annual[["bank_id", "year", "equity"]].assign(year=annual["year"] + 1)
    books = annual[[*BANK_KEY, "country", "year", "net_income", "equity"]].merge(
        before, how="left", on=["bank_id", "year"], suffixes=("", "_before")
    )
    priced = market.dropna(subset="price_to_book")
    rows = books.merge(priced[[*BANK_KEY, "price_to_book", "return_on_equity_forecast_pct"]])
    if rows.empty:
        raise MissingInputs("the study has no `market` data (price_to_book or market_capitalisation)")
    rows["return_on_equity_pct"] = percent(rows["net_income"], rows[["equity", "equity_before"]].mean(axis="columns"))
    forecast = rows.pop("return_on_equity_forecast_pct")
    audit.fallback(rows["bank_id"][forecast.isna()], "return_on_equity_forecast_pct", "derived: the last year's return")
    expected = forecast.fillna(rows["return_on_equity_pct"])
    cost = expected.where(expected > 0) / rows["price_to_book"]
    columns = [*BANK_KEY, "country", "equity", "price_to_book", "return_on_equity_pct"]
    return rows[columns].assign(
        expected_return_pct=expected, cost_of_equity_pct=cost, return_gap_points=rows["return_on_equity_pct"] - cost
    )
