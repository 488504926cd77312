"""The stress events that warnings are tested on (GFSR October 2023, Annex 2.5), and failures."""

import numpy as np
import pandas as pd

from bankstress.arrays import Floats, percent
from bankstress.audit import Audit
from bankstress.fields import BANK_KEY, MACRO_KEY
from bankstress.panel.flows import quarters_since_last_filing
from bankstress.periods import quarter_labels, quarter_number, quarter_numbers

FAILURE = "failure"
# Each event's measure, and the percentage below which it occurs.
FALLS = {
    "deposit outflow over 5%": ("deposits", -5),
    "price fall over 20%": ("price", -20),
    "excess return below -15%": ("excess", -15),
    "excess return below -20%": ("excess", -20),
}


def fails_within(filings: pd.DataFrame, failures: pd.DataFrame, vintage: str, quarters: int) -> Floats:
    """1 or 0 for each filing; missing where its window begins before the list of failures or ends after the vintage."""
    if failures.empty:
        return np.full(len(filings), np.nan)
    filed, failed = quarter_numbers(filings["period"]), quarter_numbers(failures["period"])
    bank, banks = pd.factorize(filings["bank_id"])
    wait = pd.Series(failed, index=failures["bank_id"]).reindex(banks).to_numpy(dtype=float)[bank] - filed
    watched = (filed + 1 >= failed.min()) & (filed + quarters <= quarter_number(vintage)) & ~(wait <= 0)
    return np.where(watched, wait <= quarters, np.nan)


def next_quarter_falls(
    panel: pd.DataFrame, market: pd.DataFrame, macro: pd.DataFrame | None, audit: Audit
) -> dict[str, Floats]:
    """1 or 0 for each filing and each of FALLS; missing without the next quarter's figure."""
    follows = np.roll(quarters_since_last_filing(panel), -1) == 1
    changes = {"deposits": np.where(follows, percent(panel["deposits"].shift(-1), panel["deposits"]) - 100, np.nan)}
    changes |= _next_returns(panel, market, macro, audit)
    return {
        event: np.where(np.isnan(changes[name]), np.nan, changes[name] < cut) for event, (name, cut) in FALLS.items()
    }


def _next_returns(
    panel: pd.DataFrame, market: pd.DataFrame, macro: pd.DataFrame | None, audit: Audit
) -> dict[str, Floats]:
    if market.empty:
        return {name: np.full(len(panel), np.nan) for name in ("price", "excess")}
    rows = panel[[*BANK_KEY, "country"]]
    own = _next_return(rows, market, BANK_KEY, "share_price")
    by_value = _next_return(rows, market, BANK_KEY, "market_capitalisation")
    audit.fallback(rows["bank_id"][own.isna() & by_value.notna()], "share_price", "derived: market_capitalisation")
    own = own.fillna(by_value)
    indices = (pd.DataFrame() if macro is None else macro).reindex(columns=[*MACRO_KEY, "share_price_index"])
    indices = indices.dropna().drop_duplicates(MACRO_KEY)
    index = _next_return(rows, indices, MACRO_KEY, "share_price_index") if len(indices) else own * np.nan
    audit.fallback(rows["bank_id"][own.notna() & index.isna()], "share_price_index", "peers: the median listed bank")
    index = index.fillna(own.groupby(rows["period"]).transform("median"))
    return {"price": own.to_numpy(), "excess": (own - index).to_numpy()}


def _next_return(rows: pd.DataFrame, prices: pd.DataFrame, key: list[str], name: str) -> pd.Series:
    prices = prices[[*key, name]]
    following = prices.assign(period=quarter_labels(quarter_numbers(prices["period"]) - 1))
    now, later = (rows.merge(table, how="left", on=key)[name] for table in (prices, following))
    return pd.Series(percent(later, now) - 100, index=rows.index)
