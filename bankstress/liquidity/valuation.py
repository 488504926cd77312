"""What bonds are worth against their book value, by the pecking order of GFSR October 2023, Annex 2.3."""

import numpy as np
import pandas as pd

from bankstress.arrays import percent
from bankstress.audit import Audit
from bankstress.bonds import bond_price, modified_duration
from bankstress.solvency.curves import YieldCurves
from bankstress.solvency.parameters import BondParameters

REPORTED, PEERS, MODELLED, NO_BONDS = "as reported", "its country's reported rate", "modelled", "no bonds"
_MAX_HOLDING_QUARTERS = 60
# Beyond these lies a wrong unit, or a 0 written for a missing value, which would write off the whole book.
_PLAUSIBLE_PRICE = (0.1, 3)


def value_bonds(banks: pd.DataFrame, curves: YieldCurves, bonds: BondParameters, audit: Audit) -> pd.DataFrame:
    """Adds to `bond_holdings` each book's gain before tax, negative for a loss, and the method that gave it."""
    htm, afs = modelled_prices(banks, "htm", curves), modelled_prices(banks, "afs", curves)
    htm_price, htm_method = _pecking_order(banks, "htm_securities_fair_value", "htm_securities", htm, bonds, audit)
    afs_price, afs_method = _pecking_order(banks, "afs_securities", "afs_securities_cost", afs, bonds, audit)
    for book, prices, method in (("htm", htm, htm_method), ("afs", afs, afs_method)):
        short = banks.index[(method == MODELLED) & prices["short_history"]]
        audit.fallback(short, f"{book}_coupon_pct", "derived: from a yield history shorter than the book's maturity")
    return banks.assign(
        htm_gain=banks["htm_securities"] * (htm_price - 1),
        htm_method=htm_method,
        # These bonds are carried at fair value, so their cost is that over the price.
        afs_gain=banks["afs_securities"] * (1 - 1 / afs_price),
        afs_method=afs_method,
        htm_price_at_par_pct=100 * (htm["at_par"] - 1),
        htm_last_year_pct=100 * (htm["last_year"] - 1),
        afs_modelled_pct=100 * (afs[["at_par", "last_year"]].mean(axis="columns") - 1),
        htm_duration_years=htm["duration"].where(banks["htm_securities"] > 0),
        afs_duration_years=afs["duration"].where(banks["afs_securities"] > 0),
    )


def modelled_prices(banks: pd.DataFrame, book: str, curves: YieldCurves) -> pd.DataFrame:
    """The price of one unit of book value by the "price-at-par" and the "last-year yield change" methods.

    Without a reported coupon, the bonds were bought at par, evenly, over as many years as they have left to run.
    """
    maturity = banks[f"{book}_maturity_years"].to_numpy()
    yields = curves.history(banks["country"], banks["period"].iloc[0], maturity, _MAX_HOLDING_QUARTERS)
    held = np.isfinite(yields) & (np.arange(yields.shape[1]) < np.maximum(np.round(4 * maturity), 1)[:, None])
    coupon = percent(np.where(held, yields, 0).sum(axis=1), held.sum(axis=1)) / 100
    short_history = held.sum(axis=1) < np.minimum(np.round(4 * maturity), _MAX_HOLDING_QUARTERS)
    if book == "htm":
        short_history &= banks["htm_coupon_pct"].isna().to_numpy()
        coupon = np.where(banks["htm_coupon_pct"].isna(), coupon, banks["htm_coupon_pct"])
    prices = {
        "at_par": bond_price(coupon, yields[:, 0], maturity),
        "last_year": bond_price(yields[:, 4], yields[:, 0], maturity),
        "duration": modified_duration(coupon, yields[:, 0], maturity),
    }
    return pd.DataFrame(prices, index=banks.index).assign(short_history=short_history)


def _pecking_order(
    banks: pd.DataFrame, fair: str, cost: str, modelled: pd.DataFrame, bonds: BondParameters, audit: Audit
) -> tuple[pd.Series, pd.Series]:
    """Fair value over cost: as reported, else as its country's banks report, else the mean of the two models."""
    carried, reported_field = (cost, fair) if cost == "htm_securities" else (fair, cost)
    holders = banks[carried] > 0
    reports = holders & (banks[fair] / banks[cost]).between(*_PLAUSIBLE_PRICE)
    implausible = holders & banks[reported_field].notna() & ~reports
    audit.fallback(banks.index[implausible], reported_field, "reported value out of range, so treated as missing")
    sums = banks[[fair, cost]].where(reports).assign(held=banks[carried])
    sums = sums.groupby([banks["country"], banks["currency"]]).transform("sum")
    covered = percent(sums[carried], sums["held"]) >= bonds.reported_value_coverage_pct
    prices = {
        NO_BONDS: pd.Series(1.0, index=banks.index).mask(holders),
        REPORTED: (banks[fair] / banks[cost]).where(reports),
        PEERS: (sums[fair] / sums[cost]).where(covered),
        MODELLED: modelled[["at_par", "last_year"]].mean(axis="columns"),
    }
    known = [price.notna() for price in prices.values()]
    method = pd.Series(np.select(known, list(prices), ""), index=banks.index)
    audit.fallback(banks.index[method == PEERS], reported_field, "peers: the reported gain or loss in its country")
    audit.fallback(banks.index[method == MODELLED], reported_field, "derived: modelled from government yields")
    return pd.Series(np.select(known, list(prices.values()), np.nan), index=banks.index), method.mask(method == "")


def model_errors(marked: pd.DataFrame) -> pd.DataFrame:
    """Each model beside the results that banks reported, in percent of cost: in total, and bank by bank."""
    htm_mean = marked[["htm_price_at_par_pct", "htm_last_year_pct"]].mean(axis="columns")
    costs = {"htm": marked["htm_securities"], "afs": marked["afs_securities"] - marked["afs_gain"]}
    rows = []
    for book, model, modelled in (
        ("htm", "price at par", marked["htm_price_at_par_pct"]),
        ("htm", "last year's yield change", marked["htm_last_year_pct"]),
        ("htm", "mean of the two", htm_mean),
        ("afs", "mean of the two", marked["afs_modelled_pct"]),
    ):
        if (both := (marked[f"{book}_method"] == REPORTED) & modelled.notna()).any():
            cost = costs[book][both]
            reported = 100 * marked[f"{book}_gain"][both] / cost
            totals = (np.average(results, weights=cost) for results in (reported, modelled[both]))
            error = (modelled[both] - reported).abs().median()
            rows.append(({"htm": "held to maturity", "afs": "for sale"}[book], model, both.sum(), *totals, error))
    return pd.DataFrame(rows, columns=["book", "model", "banks", "reported", "modelled", "median_absolute_error"])
