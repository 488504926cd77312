"""Regressions on growth, for the variables that a scenario lacks (GFSR October 2023, Annex 2.1)."""

import numpy as np
import pandas as pd

from bankstress.econometrics.regression import least_squares
from bankstress.fields import MACRO_FIELDS
from bankstress.panel.macro import PANDEMIC_QUARTERS
from bankstress.periods import quarter_numbers, years_from
from bankstress.scenarios.parameters import ScenarioParameters

# The sign of each variable's response to growth.
LINKED_VARIABLES = {
    "share_price_index": +1,
    "house_price_index": +1,
    "commercial_property_index": +1,
    "corporate_spread_pct": -1,
    "vix": -1,
}
_MIN_YEARS = 8
_COLUMNS = ["equation", "country", "term", "estimate", "std_error", "status", "observations"]


def link_name(variable: str) -> str:
    return f"{variable}_on_growth"


def growth_links(macro: pd.DataFrame, vintage: str, parameters: ScenarioParameters) -> pd.DataFrame:
    """By country, on annual data: an index's log growth, or another variable's level, on GDP growth."""
    fits = []
    for country, history in macro.groupby("country"):
        year = pd.Series(years_from(vintage, quarter_numbers(history["period"])), index=history.index)
        usable = (year > -parameters.history_years) & ~year.isin(
            year[history["period"].isin(PANDEMIC_QUARTERS.values())]
        )
        for variable, sign in LINKED_VARIABLES.items():
            is_index = MACRO_FIELDS[variable].kind == "index"
            series = 400 * np.log(history[variable]).diff() if is_index else history[variable]
            quarters = pd.DataFrame({"outcome": series, "gdp_growth": history["gdp_growth_pct"]})[usable]
            years = (quarters.groupby(year).sum(min_count=4) / 4).dropna().assign(intercept=1.0)
            if len(years) >= _MIN_YEARS:
                fit = least_squares(years["outcome"], years[["intercept", "gdp_growth"]], signs={"gdp_growth": sign})
                labels = {"equation": link_name(variable), "country": country, "observations": fit.observations}
                fits.append(fit.terms.reset_index().assign(**labels))
    if not fits:
        return pd.DataFrame(columns=_COLUMNS, dtype="str").astype(
            {"estimate": float, "std_error": float, "observations": int}
        )
    return pd.concat(fits, ignore_index=True)[_COLUMNS]
