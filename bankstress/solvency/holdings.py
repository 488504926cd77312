"""How much each bank holds in each bond book, and for how long (GFSR October 2023, Annex 2.3)."""

import pandas as pd

from bankstress.arrays import percent
from bankstress.audit import Audit
from bankstress.fields import DETAIL_BANK_FIELDS
from bankstress.panel.norms import peers_then_default
from bankstress.solvency.parameters import BondParameters

BOOKS = {"trading": "trading_assets", "afs": "afs_securities", "htm": "htm_securities"}


def with_every_field(banks: pd.DataFrame) -> pd.DataFrame:
    """The panel holds a field of detail only if a source has it."""
    absent = [name for name in DETAIL_BANK_FIELDS if name not in banks]
    # The copy joins the columns into blocks, which makes every later step quicker.
    return banks.reindex(columns=[*banks.columns, *absent]).copy()


def bond_holdings(banks: pd.DataFrame, bonds: BondParameters, audit: Audit) -> pd.DataFrame:
    """One period's filings, indexed by bank, with the three books, their maturities and the AfS filter filled in."""
    banks = _books(with_every_field(banks), bonds, audit)
    from_buckets = _bucket_maturity(banks, bonds)
    for book, holding in BOOKS.items():
        field, holders = f"{book}_maturity_years", banks[holding] > 0
        own = banks[field]
        if book != "trading":
            audit.fallback(banks.index[holders & own.isna() & from_buckets.notna()], field, "derived: maturity buckets")
            own = own.fillna(from_buckets)
        banks[field] = own.fillna(
            peers_then_default(banks[["country"]][holders], own, field, getattr(bonds, field), audit)
        ).fillna(0)
    return banks.assign(afs_filter=_afs_filter(banks, bonds, audit))


def _books(banks: pd.DataFrame, bonds: BondParameters, audit: Audit) -> pd.DataFrame:
    def as_share_of(field: str, whole: str, default_pct: float) -> pd.Series:
        shares = pd.Series(percent(banks[field], banks[whole]), index=banks.index).clip(upper=100)
        holders = banks[["country"]][banks[whole] > 0]
        filled = peers_then_default(holders, shares, f"{field} as % of {whole}", default_pct, audit)
        return banks[field].fillna(filled * banks[whole] / 100).fillna(0)

    # A second valuation says nothing beside a book whose size is assumed.
    banks = banks.assign(
        htm_securities_fair_value=banks["htm_securities_fair_value"].where(banks["htm_securities"].notna()),
        afs_securities_cost=banks["afs_securities_cost"].where(banks["afs_securities"].notna()),
    )
    reported_books = banks[["afs_securities", "htm_securities"]].sum(axis="columns")
    banks = banks.assign(securities=as_share_of("securities", "total_assets", 0).clip(lower=reported_books))
    banks["trading_assets"] = as_share_of("trading_assets", "total_assets", 0)
    banks["afs_securities"] = as_share_of("afs_securities", "securities", bonds.afs_share_pct).clip(
        upper=banks["securities"] - banks["htm_securities"].fillna(0)
    )
    return banks.assign(htm_securities=banks["htm_securities"].fillna(banks["securities"] - banks["afs_securities"]))


def _bucket_maturity(banks: pd.DataFrame, bonds: BondParameters) -> pd.Series:
    """The mean of the buckets' midpoints, from the finest set that the bank reports in full."""
    fine = {
        "securities_within_3_months": 0.125,
        "securities_3_to_12_months": 0.625,
        "securities_1_to_3_years": 2,
        "securities_3_to_5_years": 4,
        "securities_5_to_15_years": 10,
        "securities_over_15_years": bonds.over_15_bucket_years,
    }
    coarse = {
        "securities_within_1_year": 0.5,
        "securities_1_to_5_years": 3,
        "securities_over_5_years": bonds.over_5_bucket_years,
    }

    def mean_of(years: dict[str, float]) -> pd.Series:
        amounts = banks[list(years)].to_numpy(dtype=float)
        return pd.Series(percent(amounts @ list(years.values()), amounts.sum(axis=1)) / 100, index=banks.index)

    return mean_of(fine).fillna(mean_of(coarse))


def _afs_filter(banks: pd.DataFrame, bonds: BondParameters, audit: Audit) -> pd.Series:
    assets_in_own_currency = banks["total_assets"] / banks.get("exchange_rate", 1)
    by_size = assets_in_own_currency < banks["country"].map(bonds.afs_filter_below_assets).astype(float)
    unstated = banks["afs_filter"].isna() & (banks["afs_securities"] > 0)
    audit.fallback(banks.index[unstated & by_size], "afs_filter", "default: filter applies, by country and size")
    audit.fallback(banks.index[unstated & ~by_size], "afs_filter", "default: no filter, as under Basel III")
    return banks["afs_filter"].fillna(by_size.astype(float)) >= 0.5
