"""The demo's yield curves, bank credit and interest by product."""

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.bonds import interpolated_yield
from bankstress.demo import truth
from bankstress.econometrics.ardl import iterate
from bankstress.profitability.curves import BUCKET_YEARS
from bankstress.profitability.repricing import market_moves, maturity_weights, sensitivity

_TENOR_YEARS = (1, 2, 3, 5, 7)


def add_curves_and_credit(random: np.random.Generator, macro: pd.DataFrame) -> pd.DataFrame:
    """The curve bulges between its two ends, and credit over GDP follows past growth."""
    shape = macro["country"].nunique(), -1
    growth = macro["gdp_growth_pct"].to_numpy().reshape(shape)
    bulge = 0.3 + iterate(0.0, 0.9, random.normal(0, 0.12, growth.shape)).ravel()
    cycle = iterate(
        0.0, 0.95, 0.12 * (growth - growth.mean(axis=1, keepdims=True)) + random.normal(0, 0.5, growth.shape)
    )
    columns = {
        f"yield_{years}y_pct": interpolated_yield(macro["short_rate_pct"], macro["long_rate_pct"], years)
        + bulge * years * (10 - years) / 25
        for years in _TENOR_YEARS
    }
    added = pd.DataFrame(columns).assign(bank_credit_to_gdp_pct=90 * np.exp(cycle.ravel() / 100)).round(4)
    return macro.join(added[macro["country"].isin(truth.PROFITABILITY_COUNTRIES)])


def interest_by_product(
    random: np.random.Generator, banks: pd.DataFrame, macro: pd.DataFrame, accounts: dict[str, Floats]
) -> dict[str, Floats]:
    """Banks by quarters. What is left of total interest belongs to the other assets and liabilities."""

    def average(stock: Floats) -> Floats:
        return (stock + np.concatenate([stock[:, :1], stock[:, :-1]], axis=1)) / 2

    count, years = len(banks), accounts["total_assets"].shape[1] // 4
    weights = maturity_weights(np.array(truth.LOAN_REPRICING["mu"]), np.array(truth.LOAN_REPRICING["sigma"]))
    slopes = sensitivity(np.array(truth.LOAN_REPRICING["pass_through"]), weights, "loans") * weights
    changes = np.full((count, years), np.nan)
    for country in truth.PROFITABILITY_COUNTRIES:
        points = macro.loc[macro["country"] == country, [*(f"yield_{t}y_pct" for t in _TENOR_YEARS), "long_rate_pct"]]
        curves = np.array([np.interp(BUCKET_YEARS, [*_TENOR_YEARS, 10], row) for row in points.to_numpy()])
        curves = np.pad(curves, ((4 * len(BUCKET_YEARS), 0), (0, 0)), mode="edge")
        yields = curves.reshape(-1, 4, len(BUCKET_YEARS)).mean(axis=1)
        changes[banks["country"] == country] = (market_moves(yields, "loans") @ slopes)[-years:]
    path = np.cumsum(changes + random.normal(0, 0.03, changes.shape), axis=1)
    usual = 400 * (accounts["interest_income"] / average(accounts["earning_assets"])).mean(axis=1, keepdims=True)
    loan_yield = np.repeat(usual + 0.3 + path - path.mean(axis=1, keepdims=True), 4, axis=1)
    deposit_share = average(accounts["deposits"]) / average(accounts["total_liabilities"])
    deposits = accounts["interest_expense"] * deposit_share * truth.DEPOSIT_DISCOUNT
    return {
        "interest_on_loans": loan_yield / 400 * average(accounts["gross_loans"]),
        "interest_on_deposits": np.where(np.isnan(loan_yield), np.nan, deposits),
    }
