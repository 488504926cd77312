"""What can run, and what a bank has at hand to pay it."""

import pandas as pd

from bankstress.audit import Audit


def liquid_assets(books: pd.DataFrame) -> pd.Series:
    """Cash and the bonds that are carried at market value (GFSR October 2023, Annex 2.4)."""
    return books["cash"] + books["trading_assets"] + books["afs_securities"]


def uninsured_deposits(filings: pd.DataFrame, audit: Audit) -> pd.Series:
    """For filings indexed by bank. Peers never stand in: the share is what sets a bank apart."""
    stated = filings.reindex(columns=["uninsured_deposits", "insured_deposits_pct"])
    derived = filings["deposits"] * (1 - stated["insured_deposits_pct"] / 100)
    # The FDIC writes 0 for banks that needn't report the amount.
    unstated = ~(stated["uninsured_deposits"] > 0) & derived.notna()
    audit.fallback(filings.index[unstated], "uninsured_deposits", "derived: deposits and insured_deposits_pct")
    return stated["uninsured_deposits"].mask(unstated, derived).clip(upper=filings["deposits"])
