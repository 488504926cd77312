"""Macro series by country: quarterly as read, and annual as the equations use them."""

import numpy as np
import pandas as pd

from bankstress.audit import Audit
from bankstress.errors import InputError, MissingInputs
from bankstress.fields import BACKGROUND_FIELDS, MACRO_KEY, MACRO_VARIABLES
from bankstress.panel.carrying import carried_forward
from bankstress.periods import quarter_label, quarter_labels, quarter_number, quarter_numbers, years_from

# Without these at the vintage a country can't be stressed.
ESSENTIAL_VARIABLES = ["gdp_growth_pct", "short_rate_pct", "long_rate_pct"]
# Support programmes broke the usual links to banks' income in the years that hold these quarters.
PANDEMIC_QUARTERS = {"year_2020": "2020Q2", "year_2021": "2021Q2"}
_LAGGED = ["short_rate", "term_spread", "vix", "gdp_growth"]


def clean_macro(raw: pd.DataFrame, vintage: str, audit: Audit, carry_quarters: int = 0) -> pd.DataFrame:
    """One row per country and quarter up to the vintage. Cell by cell, the first source wins."""
    merged = raw.sort_values("source", kind="stable").reindex(columns=[*MACRO_KEY, *MACRO_VARIABLES])
    macro = merged.groupby(MACRO_KEY, as_index=False).first().astype(dict.fromkeys(MACRO_VARIABLES, float))
    macro = _with_long_rates(carried_forward(macro, vintage, carry_quarters, audit), audit)
    if absent := [name for name in ESSENTIAL_VARIABLES if len(macro) and macro[name].isna().all()]:
        raise MissingInputs(f"the macro history has no {', '.join(absent)}")
    last_year = macro[macro["period"] > quarter_label(quarter_number(vintage) - 4)]
    complete = last_year.groupby("country")[MACRO_VARIABLES].count() == 4
    if not complete[ESSENTIAL_VARIABLES].all(axis="columns").any():
        ends = f"Its last row is for {macro['period'].max()}" if len(macro) else "It has no earlier row either"
        raise InputError(
            f"The macro history lacks {', '.join(ESSENTIAL_VARIABLES)} for some of the four quarters to {vintage}. "
            f"{ends}. Bring it up to date, set `frequency` if it is annual, choose an earlier vintage, or set "
            "`parameters.panel.carry_macro_quarters`."
        )
    for country, flags in complete.iterrows():
        rows = macro["country"] == country
        if stale := [name for name in MACRO_VARIABLES if not flags[name] and macro.loc[rows, name].notna().any()]:
            audit.note(f"{country}: {', '.join(stale)} has gaps in the year to {vintage}, so it isn't used.")
            macro.loc[rows, stale] = np.nan
    return macro[macro["country"].isin(complete.index)].reset_index(drop=True)


def _with_long_rates(macro: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Many countries have no long bond. They get a flat curve, and the column `long_rate_assumed`."""
    known = macro.groupby("country")[["short_rate_pct", "long_rate_pct"]].transform("count") > 0
    assumed = known["short_rate_pct"] & ~known["long_rate_pct"]
    if not assumed.any():
        return macro
    audit.note(
        f"The macro history has no long rate for {', '.join(macro['country'][assumed].unique())}, so the short rate "
        "stands in for it. Bond losses there follow a curve that starts flat."
    )
    long_rate = macro["long_rate_pct"].mask(assumed, macro["short_rate_pct"])
    return macro.assign(long_rate_pct=long_rate, long_rate_assumed=assumed)


def merge_background(raw: pd.DataFrame) -> pd.DataFrame:
    merged = raw.sort_values("source", kind="stable").reindex(columns=[*MACRO_KEY, *BACKGROUND_FIELDS])
    return merged.groupby(MACRO_KEY, as_index=False).first().astype(dict.fromkeys(BACKGROUND_FIELDS, float))


def annual_macro(quarterly: pd.DataFrame, vintage: str) -> pd.DataFrame:
    """The regressors, in percent, for years that end in the vintage's quarter. A year with a gap is missing."""
    quarters = quarter_numbers(quarterly["period"])
    keyed = quarterly.assign(year=years_from(vintage, quarters)).set_index(["country", "year"])
    keyed = keyed.reindex(columns=MACRO_VARIABLES)
    logs = {name: np.log1p(keyed[name] / 100) for name in ("gdp_growth_pct", "inflation_pct")}
    means = keyed.assign(**logs).groupby(["country", "year"]).sum(min_count=4) / 4
    years = means.index.get_level_values("year")
    index = pd.MultiIndex.from_product(
        [means.index.levels[0], range(years.min(), years.max() + 1)], names=means.index.names
    )
    means = means.reindex(index)
    last_quarters = keyed[(quarter_number(vintage) - quarters) % 4 == 0].reindex(index)
    before = means.groupby("country").shift()
    annual = pd.DataFrame(
        {
            "gdp_growth": 100 * np.expm1(means["gdp_growth_pct"]),
            "inflation": 100 * np.expm1(means["inflation_pct"]),
            "unemployment": means["unemployment_pct"],
            # From year-end to year-end, like growth. Annual means would push a late shock into the next year.
            "unemployment_change": last_quarters["unemployment_pct"].groupby("country").diff(),
            "short_rate": means["short_rate_pct"],
            "long_rate": means["long_rate_pct"],
            "term_spread": means["long_rate_pct"] - means["short_rate_pct"],
            "corporate_spread": means["corporate_spread_pct"],
            "vix": means["vix"],
            "share_price_growth": 100 * np.log(means["share_price_index"] / before["share_price_index"]),
            "house_price_growth": 100 * np.log(last_quarters["house_price_index"]).groupby("country").diff(),
            "property_price_growth": 100 * np.log(last_quarters["commercial_property_index"]).groupby("country").diff(),
        }
    )
    annual["house_price_fall"] = annual["house_price_growth"].clip(upper=0)
    annual["unemployment_rise"] = annual["unemployment_change"].clip(lower=0)
    annual = annual.join(annual[_LAGGED].groupby("country").shift().add_suffix("_lag")).reset_index()
    for name, period in PANDEMIC_QUARTERS.items():
        # A vintage before the pandemic doesn't know of it.
        known = period <= vintage
        annual[name] = (known & (annual["year"] == years_from(vintage, np.array(quarter_number(period))))).astype(float)
    annual.insert(1, "period", quarter_labels(quarter_number(vintage) + 4 * annual["year"]))
    return annual
