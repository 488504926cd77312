"""Each bank's indicators against their thresholds. A missing value is neither a breach nor a pass."""

import numpy as np
import pandas as pd

from bankstress.arrays import Floats, percent
from bankstress.audit import Audit
from bankstress.capital import capital_ratios
from bankstress.indicators.parameters import IndicatorParameters
from bankstress.indicators.thresholds import INDICATORS
from bankstress.panel.flows import RESTATED, quarters_since_last_filing
from bankstress.regions import indicator_region

ACTUAL = "actual"


def historical_flags(panel: pd.DataFrame, parameters: IndicatorParameters, audit: Audit) -> pd.DataFrame:
    """For every filing. Growth needs the quarter before; return on equity covers the last four quarters."""
    gap = quarters_since_last_filing(panel)
    growth = {
        name: np.where(gap == 1, percent(panel[name], panel[name].shift()) - 100, np.nan)
        for name in ("gross_loans", "deposits")
    }
    _record_borrowed_regions(panel, parameters, audit)
    values = _values(panel, growth, _trailing_return_on_equity(panel, gap))
    return _flags(panel.assign(model=ACTUAL, scenario=ACTUAL), values, parameters)


def projected_flags(
    positions: pd.DataFrame,
    income: pd.DataFrame,
    balance_sheets: pd.DataFrame,
    parameters: IndicatorParameters,
    *,
    static: bool,
    model: str,
) -> pd.DataFrame:
    """For each projected year-end. A static balance sheet assumes growth away, so its growth is missing, not safe."""
    books = balance_sheets.merge(income, how="left").merge(positions[["bank_id", "country"]])
    before = books.groupby(["scenario", "bank_id"])[["gross_loans", "deposits", "equity"]].shift()
    projected = books["year"] > 0
    books, before = books[projected], before[projected]
    growth = {
        name: np.full(len(books), np.nan) if static else 100 * ((percent(books[name], before[name]) / 100) ** 0.25 - 1)
        for name in ("gross_loans", "deposits")
    }
    return_on_equity = percent(books["net_income"], (books["equity"] + before["equity"]) / 2)
    return _flags(books.assign(model=model), _values(books, growth, return_on_equity), parameters)


def _trailing_return_on_equity(panel: pd.DataFrame, gap: Floats) -> Floats:
    span = panel["flow_quarters"].to_numpy(dtype=float)
    opening = panel["equity"].shift().where(gap == span).fillna(panel["equity"])
    equity_years = (opening + panel["equity"]).to_numpy() / 2 * span / 4
    income = panel["net_income"].to_numpy()
    known = np.isfinite(income + equity_years) & (panel["irregularity"] != RESTATED).to_numpy()
    total_income, total_equity, elapsed = np.zeros((3, len(panel)))
    for back in range(4):
        within_year = (elapsed + np.roll(span, back) <= 4) & np.roll(known, back)
        total_income += np.where(within_year, np.roll(income, back), 0)
        total_equity += np.where(within_year, np.roll(equity_years, back), 0)
        # The gap is missing at a bank's first filing, which ends its window.
        elapsed += np.roll(gap, back)
    return percent(total_income, total_equity)


def _values(books: pd.DataFrame, growth: dict[str, Floats], return_on_equity: Floats) -> dict[str, Floats]:
    def unbounded(part: str, whole: str) -> Floats:
        return np.where((books[whole] == 0) & (books[part] > 0), np.inf, percent(books[part], books[whole]))

    return {
        "equity_to_assets": percent(books["equity"], books["total_assets"]),
        "tier1_ratio": capital_ratios(books)["tier1_ratio_pct"],
        "npl_ratio": percent(books["nonperforming_loans"], books["gross_loans"]),
        "loan_growth": growth["gross_loans"],
        "npl_coverage": unbounded("loan_loss_allowance", "nonperforming_loans"),
        "return_on_equity": return_on_equity,
        "deposit_growth": growth["deposits"],
        "loans_to_deposits": unbounded("net_loans", "deposits"),
        "deposits_to_liabilities": percent(books["deposits"], books["total_liabilities"]),
    }


def region_of(country: str, parameters: IndicatorParameters) -> str | None:
    return parameters.regions.get(country) or indicator_region(country)[0]


def _record_borrowed_regions(panel: pd.DataFrame, parameters: IndicatorParameters, audit: Audit) -> None:
    for country in sorted(set(panel["country"].unique()) - parameters.regions.keys()):
        region, listed = indicator_region(country)
        if region is None:
            audit.note(f"{country} is in no region of Table 2.5.2: set `parameters.indicators.regions` for thresholds.")
        elif not listed:
            audit.fallback(panel["bank_id"][panel["country"] == country], "indicator thresholds", f"peers: {region}")


def _flags(books: pd.DataFrame, values: dict[str, Floats], parameters: IndicatorParameters) -> pd.DataFrame:
    """Labels are categorical, because the US history has eight million rows."""
    country, countries = pd.factorize(books["country"])
    by_country = [
        [parameters.thresholds.get(name, indicator.threshold(region_of(code, parameters))) for code in countries]
        for name, indicator in INDICATORS.items()
    ]
    threshold = np.array(by_country, dtype=float)[:, country]
    value = np.array([values[name] for name in INDICATORS])
    above = np.array([[indicator.breached_above] for indicator in INDICATORS.values()])
    breached = np.where(above, value > threshold, value < threshold)
    unknown = np.isnan(value) | np.isnan(threshold)
    value[np.isinf(value)] = np.nan

    def repeated(column: str) -> pd.Categorical:
        codes, labels = pd.factorize(books[column])
        return pd.Categorical.from_codes(np.tile(codes.astype(np.int32), len(INDICATORS)), labels)

    indicator = np.repeat(np.arange(len(INDICATORS), dtype=np.int8), len(books))
    columns = {
        **{name: repeated(name) for name in ("model", "scenario", "bank_id", "period")},
        "indicator": pd.Categorical.from_codes(indicator, list(INDICATORS)),
        "value": value.ravel(),
        "threshold": threshold.ravel(),
        "breached": pd.arrays.BooleanArray(breached.ravel(), unknown.ravel()),
    }
    return pd.DataFrame(columns, copy=False)
