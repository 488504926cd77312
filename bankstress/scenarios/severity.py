"""How severe a scenario is, as GFSR October 2023, Table 2.1.5 measures it."""

import numpy as np
import pandas as pd

from bankstress.audit import Audit
from bankstress.panel.totals import total_members
from bankstress.regions import stress_region
from bankstress.scenarios.parameters import BASELINE, ScenarioParameters

# Table 2.1.5: standard deviations of two-year growth below its historical mean.
PUBLISHED_SEVERITY_SD = {
    "United States": 2.2,
    "Euro area": 1.7,
    "Other advanced economies": 2.6,
    "China": 3.4,
    "Other emerging markets": 3.1,
}
_MIN_SPANS = 4


def two_year_growth(quarterly_growth_pct: pd.Series, parameters: ScenarioParameters) -> pd.Series:
    """Cumulative growth, in percent, over the two years to each anniversary of the last quarter."""
    log_growth = np.log1p(quarterly_growth_pct.tail(4 * parameters.history_years) / 100) / 4
    spans = 100 * np.expm1(log_growth.rolling(8).sum().iloc[::-4].dropna())
    return spans if len(spans) >= _MIN_SPANS else spans.iloc[:0]


def scenario_severity(
    scenarios: pd.DataFrame, macro: pd.DataFrame, annual: pd.DataFrame, parameters: ScenarioParameters
) -> pd.DataFrame:
    """By country, region and globally. We have no GDP weights, so countries weigh by their banks' assets."""
    banks = annual[(annual["year"] == 0) & annual["country"].isin(scenarios["country"])]
    members = total_members(banks, stress_region, Audit()).merge(banks[["bank_id", "country", "total_assets"]])
    weights = {
        area: rows.groupby("country")["total_assets"].sum()
        for area, rows in members[members["level"] != "country"].groupby(["level", "area"])
    } | {("country", country): pd.Series({country: 1.0}) for country in scenarios["country"].unique()}
    history = macro.pivot(index="period", columns="country", values="gdp_growth_pct")
    futures = {
        name: paths.pivot(index="period", columns="country", values="gdp_growth_pct").head(8)
        for name, paths in scenarios.groupby("scenario", sort=False)
    }
    rows = []
    for (level, area), assets in weights.items():
        shares = assets / assets.sum()
        past = two_year_growth(history[shares.index] @ shares, parameters)
        growth = {
            name: 100 * np.expm1(np.log1p(paths[shares.index] @ shares / 100).sum() / 4)
            for name, paths in futures.items()
        }
        spread = past.std() or np.nan
        rows += [
            {
                "scenario": name,
                "level": level,
                "area": area,
                "two_year_growth_pct": value,
                "historical_mean_pct": past.mean(),
                "historical_sd_pct": spread,
                "sd_below_mean": (past.mean() - value) / spread,
                "sd_below_baseline": (growth[BASELINE] - value) / spread,
            }
            for name, value in growth.items()
        ]
    return pd.DataFrame(rows)
