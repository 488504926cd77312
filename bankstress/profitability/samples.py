"""Bank-years with the outcomes and regressors of Section A, all in percent."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bankstress.arrays import Floats, percent
from bankstress.panel.gsibs import is_gsib
from bankstress.periods import quarter_numbers
from bankstress.profitability.parameters import ProfitabilityParameters

BANK_CONTROLS = ["deposits_to_liabilities", "capital_ratio", "securities_to_assets"]
_FORECASTS = {"gdp_forecast_pct": "gdp_forecast", "inflation_forecast_pct": "inflation_forecast"}
_OPTIONAL = ["loans_over_5_years", "loans_within_3_months"]


def rate_terms(short_rate: ArrayLike, term_spread: ArrayLike, low_spread_pct: float) -> dict[str, Floats]:
    """The six terms in interest rates of equation 1."""
    short, spread = np.asarray(short_rate, dtype=float), np.asarray(term_spread, dtype=float)
    negative, low = (short < 0).astype(float), (spread < low_spread_pct).astype(float)
    return {
        "short_rate": short,
        "negative_rate": negative,
        "short_rate_x_negative": short * negative,
        "term_spread": spread,
        "low_spread": low,
        "term_spread_x_low": spread * low,
    }


def regression_sample(
    annual: pd.DataFrame,
    macro: pd.DataFrame,
    background: pd.DataFrame,
    gsibs: Collection[str],
    parameters: ProfitabilityParameters,
) -> pd.DataFrame:
    """Each outcome has last year's value beside it, as `NAME_lag`. Bank controls are last year's."""
    banks = annual[annual["fit_to_estimate"]].reset_index(drop=True)
    bank = pd.factorize(banks["bank_id"])[0]
    follows = (np.diff(bank, prepend=-1) == 0) & (banks["year"].diff() == 1)

    def before(table: pd.DataFrame) -> pd.DataFrame:
        return table.shift().where(follows, axis="index")

    extra = banks.reindex(columns=_OPTIONAL)
    ratios = pd.DataFrame(
        {
            "nim": percent(banks["net_interest_income"], banks["average_total_assets"]),
            "provisions": percent(banks["provisions"], banks["average_total_assets"]),
            "loan_maturity": percent(
                extra["loans_over_5_years"] - extra["loans_within_3_months"], banks["gross_loans"]
            ),
            "loan_yield": percent(banks["interest_income"], banks["average_gross_loans"]),
            "fees": banks["fee_income_pct"],
        }
    )
    last = before(ratios)
    # Growth is in logs, so it exists only between two charges.
    ratios["provision_growth"] = np.log(
        ratios["provisions"].where(ratios["provisions"] > 0) / last["provisions"].where(last["provisions"] > 0)
    )
    ratios["fee_change"] = ratios.pop("fees") - last["fees"]
    controls = pd.DataFrame(
        {
            "deposits_to_liabilities": percent(banks["deposits"], banks["total_liabilities"]),
            "capital_ratio": percent(banks["equity"], banks["total_assets"]),
            "securities_to_assets": percent(banks["securities"], banks["total_assets"]),
        }
    )
    keys = banks[["country", "year"]].assign(bank=bank, gsib=is_gsib(banks, gsibs))
    sample = pd.concat([keys, ratios, before(ratios).add_suffix("_lag"), before(controls)], axis="columns")
    sample = sample.merge(_conditions(macro, background, parameters))
    return sample.assign(**{f"{name}_x_gsib": sample[name] * sample["gsib"] for name in ("short_rate", "term_spread")})


def _conditions(macro: pd.DataFrame, background: pd.DataFrame, parameters: ProfitabilityParameters) -> pd.DataFrame:
    # A year that ends before June lies mostly in the calendar year before.
    calendar = pd.Series((quarter_numbers(macro["period"]) - 1) // 4, index=macro.index)
    years = macro[["country", "period", "year", "gdp_growth", "inflation"]].assign(
        **rate_terms(macro["short_rate"], macro["term_spread"], parameters.low_spread_pct),
        financial_crisis=calendar.between(2008, 2009).astype(float),
        debt_crisis=calendar.between(2010, 2012).astype(float),
    )
    years = years[calendar.between(parameters.first_year, parameters.last_year or np.inf)]
    forecasts = background[["country", "period", *_FORECASTS]].rename(columns=_FORECASTS)
    return years.merge(forecasts, how="left").dropna(subset=["short_rate", "term_spread"])
