"""The share of banks, and of assets, in breach of each threshold."""

import numpy as np
import pandas as pd

from bankstress.arrays import percent
from bankstress.audit import Audit
from bankstress.indicators.flags import region_of
from bankstress.indicators.parameters import IndicatorParameters
from bankstress.panel.totals import total_members


def breach_shares(flags: pd.DataFrame, banks: pd.DataFrame, parameters: IndicatorParameters) -> pd.DataFrame:
    """By scenario, area, period and indicator, among the banks that have the indicator.

    `banks` gives country, currency, parent and assets for each period of the flags, or for one that serves for all.
    """
    keys = ["scenario", "level", "area", "period", "indicator"]
    tables = []
    by_period = dict(
        list(banks[["bank_id", "period", "country", "currency", "parent_id", "total_assets"]].groupby("period"))
    )
    for period, rows in flags[["scenario", "bank_id", "period", "indicator", "breached"]].groupby("period"):
        filings = by_period.get(period, banks)
        members = total_members(filings, lambda country: region_of(country, parameters) or "Other", Audit())
        rows = rows.merge(members.merge(filings[["bank_id", "total_assets"]]))
        measured, breached = rows["breached"].notna(), rows["breached"].fillna(False).astype(bool)
        counts = rows[keys].assign(
            banks=1,
            banks_measured=measured,
            banks_breached=breached,
            assets_measured=np.where(measured, rows["total_assets"], 0),
            assets_breached=np.where(breached, rows["total_assets"], 0),
        )
        tables.append(counts.groupby(keys, sort=False).sum())
    sums = pd.concat(tables)
    shares = {
        f"{unit}_breached_pct": percent(sums[f"{unit}_breached"], sums[f"{unit}_measured"])
        for unit in ("banks", "assets")
    }
    return sums[["banks", "banks_measured", "banks_breached"]].assign(**shares).reset_index()
