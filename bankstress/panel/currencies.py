"""Amounts in one currency, where the study gives exchange rates."""

import pandas as pd

from bankstress.audit import Audit
from bankstress.fields import BANK_FIELDS

CONVERSION_COLUMNS = ["reported_currency", "exchange_rate"]


def converted(panel: pd.DataFrame, vintage: str, audit: Audit) -> pd.DataFrame:
    """For filings with `exchange_rate` and `into`.

    The vintage's rate serves for a bank's whole history, so that no ratio or growth rate moves with its currency.
    """
    if "exchange_rate" not in panel:
        return panel
    into, known = panel["into"].iloc[0], panel["exchange_rate"].notna()
    if lacking := sorted(panel["currency"][~known & (panel["period"] == vintage)].dropna().unique()):
        audit.warn(
            f"`exchange_rates` has no rate for {', '.join(lacking)} at {vintage}, so those banks aren't converted."
        )
    rates = panel[known & (panel["currency"] != into)].groupby("currency")["exchange_rate"].first()
    if len(rates):
        quotes = ", ".join(f"1 {currency} = {rate:.6g} {into}" for currency, rate in rates.items())
        audit.note(f"Amounts of all periods are in {into}, at the rates of {vintage}: {quotes}.")
    rate = panel["exchange_rate"].fillna(1)
    amounts = {
        name: panel[name] * rate for name, field in BANK_FIELDS.items() if field.unit == "currency" and name in panel
    }
    return panel.assign(
        **amounts, reported_currency=panel["currency"], currency=panel["currency"].mask(known, into), exchange_rate=rate
    )
