"""Which banks count in a country's, a region's and the global total."""

from collections.abc import Callable

import pandas as pd

from bankstress.audit import Audit


def total_members(banks: pd.DataFrame, region_of: Callable[[str], str], audit: Audit) -> pd.DataFrame:
    """A row for each bank in each total: `level`, `area`, `currency`, `bank_id`.

    A subsidiary stays out of any total that holds a bank which consolidates it. Amounts in different currencies
    can't be added: a country is split by currency, like "GB (USD)", and a wider area gets no total.
    """
    banks = banks.set_index("bank_id")
    regions = {country: region_of(country) for country in banks["country"].unique()}
    levels = {
        "global": pd.Series("Global", index=banks.index),
        "region": banks["country"].map(regions),
        "country": banks["country"],
    }
    members = []
    for level, area in levels.items():
        counted = area[~consolidated_within(banks["parent_id"], area)]
        currencies = banks.loc[counted.index, "currency"].groupby(counted).nunique()
        mixed = currencies.index[currencies > 1]
        rows = counted.rename("area").to_frame().assign(level=level, currency=banks["currency"])
        for name in mixed:
            audit.note(f"No single total for {name}: its banks report in different currencies.")
        if level == "country":
            rows["area"] = rows["area"].mask(counted.isin(mixed), rows["area"] + " (" + rows["currency"] + ")")
        members.append(rows[~rows["area"].isin(mixed)].reset_index())
    return pd.concat(members, ignore_index=True)[["level", "area", "currency", "bank_id"]]


def consolidated_within(parent: pd.Series, area: pd.Series) -> pd.Series:
    named, consolidated = parent.dropna(), []
    parents = dict(zip(named.index.tolist(), named.tolist(), strict=True))
    areas = dict(zip(area.index.tolist(), area.tolist(), strict=True)) if parents else {}
    for bank in parents:
        ancestors: list[str] = []
        ancestor = parents[bank]
        while ancestor is not None and ancestor not in ancestors:
            ancestors.append(ancestor)
            ancestor = parents.get(ancestor)
        # A bank that is its own ancestor heads its group.
        if bank not in ancestors and any(areas.get(other) == areas[bank] for other in ancestors):
            consolidated.append(bank)
    return pd.Series(pd.Index(consolidated).get_indexer(area.index) >= 0, index=area.index)
