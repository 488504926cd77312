"""Market data beside the accounts that it prices."""

import pandas as pd

from bankstress.audit import Audit
from bankstress.errors import InputError
from bankstress.fields import BANK_KEY, MARKET_FIELDS

# No listed bank trades outside this range for long: a median beyond it means a wrong unit.
_PLAUSIBLE_PRICE_TO_BOOK = (0.02, 20)


def clean_market(raw: pd.DataFrame, panel: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """One row for each bank and quarter. Market value and price to book each follow from the other."""
    _refuse_other_currency(raw, panel)
    market = raw.sort_values("source", kind="stable")[list(MARKET_FIELDS)].groupby(BANK_KEY, as_index=False).first()
    known = market["bank_id"].isin(panel["bank_id"].unique())
    if not known.all():
        strangers = market["bank_id"][~known].unique()
        audit.note(f"Market data of {len(strangers)} ids that aren't in the panel was ignored, {strangers[0]} for one.")
    books = panel.loc[panel["bank_id"].isin(market["bank_id"].unique()), [*BANK_KEY, "equity", "total_assets"]]
    market = market[known].merge(books, how="left")
    if "exchange_rate" in panel:
        rates = panel.groupby("bank_id")["exchange_rate"].last()
        market["market_capitalisation"] *= rates.reindex(market["bank_id"]).to_numpy()
    equity = market["equity"].where(market["equity"] > 0)
    implied = market["market_capitalisation"] / equity
    if implied.notna().any() and not _PLAUSIBLE_PRICE_TO_BOOK[0] < implied.median() < _PLAUSIBLE_PRICE_TO_BOOK[1]:
        raise InputError(
            f"market_capitalisation is typically {implied.median():.3g} times book equity. Give it in the currency of "
            "the bank's accounts, and set `scale` for that source in the study."
        )
    for name, derived, formula in (
        ("market_capitalisation", market["price_to_book"] * equity, "price_to_book * equity"),
        ("price_to_book", implied, "market_capitalisation / equity"),
    ):
        audit.fallback(market["bank_id"][market[name].isna() & derived.notna()], name, f"derived: {formula}")
        market[name] = market[name].fillna(derived)
    return market


def _refuse_other_currency(raw: pd.DataFrame, panel: pd.DataFrame) -> None:
    if "currency" not in raw:
        return
    own = raw["bank_id"].map(
        panel.groupby("bank_id")["reported_currency" if "exchange_rate" in panel else "currency"].last()
    )
    if (
        other := raw["market_capitalisation"].notna() & own.notna() & raw["currency"].notna() & (raw["currency"] != own)
    ).any():
        row = raw[other].iloc[0]
        raise InputError(
            f"{row['file']}, row {row['row']:.0f}: the market value of {row['bank_id']} is in {row['currency']}, "
            f"but its accounts are in {own[other].iloc[0]}. Convert it, or give price_to_book instead."
        )
