"""The projection's capital ratios, and its totals by country, by region and globally."""

import pandas as pd

from bankstress.arrays import percent
from bankstress.audit import Audit
from bankstress.capital import capital_ratios
from bankstress.panel.totals import total_members
from bankstress.profitability.elasticities import MODEL
from bankstress.regions import stress_region
from bankstress.solvency.grid import KEY

# Table 4.1.7, in its order.
INCOME_LINES = [
    "net_interest_income", "fee_income", "dividend_income", "trading_income", "insurance_income",
    "other_operating_income", "noninterest_income", "revenue", "operating_expenses", "provisions", "other_impairments",
    "non_operating_profit", "pre_tax_profit", "tax", "profit_transfers", "net_income", "dividends", "retained_earnings",
]  # fmt: skip
_RATED_STOCKS = {
    "loans_rate_pct": "gross_loans",
    "other_assets_rate_pct": "other_earning_assets",
    "deposits_rate_pct": "deposits",
    "other_liabilities_rate_pct": "other_funding",
}


def bank_capital_ratios(statements: pd.DataFrame) -> pd.DataFrame:
    table = statements[[*KEY, "year"]].assign(**capital_ratios(statements))
    table.insert(0, "model", MODEL)
    return table


def indicator_inputs(statements: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Income and balance sheets as the risk indicators read them. The method doesn't project credit quality."""
    stocks = ["total_assets", "gross_loans", "net_loans", "deposits", "total_liabilities", "equity", "cet1_capital"]
    books = statements[[*KEY, "year", *stocks, "tier1_capital", "risk_weighted_assets", "leverage_exposure"]]
    unknown = dict.fromkeys(["nonperforming_loans", "loan_loss_allowance"], float("nan"))
    return statements[[*KEY, "year", "net_income"]], books.assign(**unknown)


def profitability_totals(positions: pd.DataFrame, statements: pd.DataFrame) -> pd.DataFrame:
    """Ratios of sums. A bank without equity counts as below the target."""
    weighted = statements["risk_weighted_assets"].notna()
    below = ~(statements["profit_needed"] <= 0)
    sizes = ["total_assets", "average_total_assets", "average_equity", "profit_needed", *_RATED_STOCKS.values()]
    rows = statements[
        [*KEY, "year", *INCOME_LINES, *sizes, "tier1_capital", "risk_weighted_assets", "leverage_exposure"]
    ].assign(
        banks=1,
        banks_below_target=below,
        banks_held_back=statements["growth_held_back"] > 0,
        assets_below_target=statements["total_assets"] * below,
        cet1_capital=statements["cet1_capital"].where(weighted),
        weighted_tier1=statements["tier1_capital"].where(weighted),
        **{rate: statements[rate] / 100 * statements[stock] for rate, stock in _RATED_STOCKS.items()},
    )
    members = total_members(
        positions[positions["bank_id"].isin(statements["bank_id"].unique())], stress_region, Audit()
    )
    rows = rows.merge(members, on="bank_id").drop(columns="bank_id")
    sums = rows.groupby(["scenario", "level", "area", "currency", "period", "year"], sort=False).sum(min_count=1)
    ratios = {
        "net_interest_margin_pct": percent(sums["net_interest_income"], sums["average_total_assets"]),
        "return_on_equity_pct": percent(sums["net_income"], sums["average_equity"]),
        "assets_below_target_pct": percent(sums["assets_below_target"], sums["total_assets"]),
        "revenue_gain_needed_pct": percent(sums["profit_needed"], sums["revenue"]),
        "cost_cut_needed_pct": percent(sums["profit_needed"], sums["operating_expenses"]),
        **{rate: percent(sums[rate], sums[stock]) for rate, stock in _RATED_STOCKS.items()},
        **capital_ratios(sums),
        "tier1_ratio_pct": percent(sums["weighted_tier1"], sums["risk_weighted_assets"]),
    }
    counts = ["banks", "banks_below_target", "banks_held_back"]
    return sums[counts].assign(**ratios).join(sums[[*INCOME_LINES, *sizes]]).reset_index()
