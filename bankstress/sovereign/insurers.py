"""Insurers' losses and solvency ratios (section C)."""

import numpy as np
import pandas as pd

from bankstress.arrays import Floats, percent
from bankstress.audit import Audit
from bankstress.errors import InputError
from bankstress.sovereign.fields import ASSET_CLASSES
from bankstress.sovereign.parameters import SCENARIOS, SovereignParameters
from bankstress.sovereign.ratings import GRADES, UNRATED, by_grade, rated

# Delegated Regulation (EU) 2015/35, Article 176(3), in percent. Rows are five-year bands of duration, and columns are
# grades from AAA to B and lower: the charge at the band's start, and its rise for each further year.
_CHARGE = np.array([
    [0, 0, 0, 0, 0, 0], [4.5, 5.5, 7, 12.5, 22.5, 37.5], [7, 8.4, 10.5, 20, 35, 58.5], [9.5, 10.9, 13, 25, 44, 61],
    [12, 13.4, 15.5, 30, 46.5, 63.5],
])  # fmt: skip
_RISE = np.array([
    [0.9, 1.1, 1.4, 2.5, 4.5, 7.5], [0.5, 0.6, 0.7, 1.5, 2.5, 4.2], [0.5, 0.5, 0.5, 1, 1.8, 0.5],
    [0.5, 0.5, 0.5, 1, 0.5, 0.5], [0.5] * 6,
])  # fmt: skip
_HIGH_GRADES = GRADES[:3]
_TERMS = ["insurer_id", "asset_class", "issuer", "rating", "duration_years"]
_LOSSES = {name: f"{name}_loss" for name in ASSET_CLASSES if name != "cash"}


def spread_charge_pct(step: Floats, duration_years: Floats) -> Floats:
    """Solvency II's standard charge on a corporate bond. `step` is 0 for AAA."""
    years = np.maximum(duration_years, 1)
    band, column = np.minimum(np.ceil(years / 5) - 1, 4).astype(int), np.minimum(step, 5).astype(int)
    return np.minimum(_CHARGE[band, column] + _RISE[band, column] * (years - 5 * band), 100)


def insurer_losses(
    insurers: pd.DataFrame,
    assets: pd.DataFrame,
    ratings: pd.DataFrame | None,
    parameters: SovereignParameters,
    audit: Audit,
) -> pd.DataFrame:
    assets = _with_durations(
        _with_ratings(_matched(insurers, assets, audit), ratings, parameters, audit), parameters, audit
    )
    kind, years, amount = assets["asset_class"], assets["duration_years"], assets["amount"]
    step, duration = by_grade(assets["rating"], range(len(GRADES))).fillna(0).to_numpy(), years.fillna(0).to_numpy()
    rise = (spread_charge_pct(step + 1, duration) - spread_charge_pct(step, duration)) / 100
    tables = []
    for scenario in SCENARIOS:
        corporate = parameters.corporate_shocks_bp[scenario]
        falls = {
            "sovereign": years * by_grade(assets["rating"], parameters.sovereign_shocks_bp[scenario]) / 1e4,
            "corporate": years * by_grade(assets["rating"], corporate) / 1e4,
            "funds": years * np.mean(corporate[: len(_HIGH_GRADES)]) / 1e4,
            "equity": parameters.equity_fall_pct[scenario] / 100,
            "property": parameters.property_fall_pct[scenario] / 100,
            "cash": 0,
        }
        loss = amount * np.minimum(np.select([kind == name for name in falls], list(falls.values()), np.nan), 1)
        # The charge falls on what the bonds are worth after the shock.
        charge = ((amount - loss) * rise * parameters.downgrade_pct[scenario] / 100).where(kind == "corporate", 0)
        tables.append(assets.assign(scenario=scenario, loss=loss, downgrade_charge=charge))
    return pd.concat(tables, ignore_index=True)[["scenario", *_TERMS, "amount", "loss", "downgrade_charge"]]


def _matched(insurers: pd.DataFrame, assets: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    listed = insurers.set_index("insurer_id")
    period = assets["insurer_id"].map(listed["period"])
    if (apart := period != assets["period"]).any():
        row = assets[apart].iloc[0]
        raise InputError(
            f"{row['file']}, row {row['row']}: the latest assets of {row['insurer_id']} are of {row['period']}, but "
            "its latest capital in `sovereign.insurers` isn't. Give both for the same insurers and period."
        )
    held = assets[assets["amount"] > 0]
    audit.exclude(listed.index.difference(held["insurer_id"]), "an insurer with no assets given")
    return held.assign(country=held["insurer_id"].map(listed["country"]))


def _with_ratings(
    assets: pd.DataFrame, ratings: pd.DataFrame | None, parameters: SovereignParameters, audit: Audit
) -> pd.DataFrame:
    is_sovereign = assets["asset_class"] == "sovereign"
    bonds, rest = rated(assets[is_sovereign], "insurer_id", ratings, parameters.unnamed_rating), assets[~is_sovereign]
    for basis, ids in bonds.groupby("rating_basis")["insurer_id"]:
        audit.fallback(ids, "rating of unnamed sovereigns", str(basis))
    unrated, grade = rest["rating"] == UNRATED, parameters.unrated_corporate_rating
    audit.fallback(rest["insurer_id"][unrated], "rating of corporate bonds", f"default: {grade}")
    return pd.concat([bonds, rest.assign(rating=rest["rating"].mask(unrated, grade))], ignore_index=True)


def _with_durations(assets: pd.DataFrame, parameters: SovereignParameters, audit: Audit) -> pd.DataFrame:
    """Funds take the longer of the insurer's sovereign and high-grade corporate durations (footnote 18)."""
    kind, ids, years = assets["asset_class"], assets["insurer_id"], assets["duration_years"]

    def mean_of(chosen: pd.Series) -> pd.Series:
        weight = assets["amount"].where(chosen & years.notna())
        return (weight * years).groupby(ids).transform("sum") / weight.groupby(ids).transform("sum")

    longer = np.fmax(mean_of(kind == "sovereign"), mean_of((kind == "corporate") & assets["rating"].isin(_HIGH_GRADES)))
    derived = (kind == "funds") & years.isna() & pd.notna(longer)
    audit.fallback(ids[derived], "duration of funds", "derived: the longer of its sovereign and high-grade bonds'")
    assumed = kind.isin(["sovereign", "corporate", "funds"]) & years.isna() & ~derived
    audit.fallback(ids[assumed], "duration_years", f"default: {parameters.maturity_years:g} years")
    return assets.assign(duration_years=years.mask(derived, longer).mask(assumed, parameters.maturity_years))


def insurer_solvency(insurers: pd.DataFrame, losses: pd.DataFrame) -> pd.DataFrame:
    key = ["scenario", "insurer_id"]
    by_class = losses.pivot_table("loss", key, "asset_class", "sum").reindex(columns=list(_LOSSES)).fillna(0)
    sums = losses.groupby(key)[["amount", "loss", "downgrade_charge"]].sum().rename(columns={"amount": "investments"})
    rows = sums.join(by_class.rename(columns=_LOSSES)).reset_index().merge(insurers.drop(columns=["file", "row"]))
    own_funds = rows["own_funds"] - rows["loss"] * (1 - rows["absorbed_pct"].fillna(0) / 100)
    return rows.assign(
        solvency_ratio_pct=percent(rows["own_funds"], rows["required_capital"]),
        stressed_solvency_ratio_pct=percent(own_funds, rows["required_capital"] + rows["downgrade_charge"]),
    )
