"""The banking system's profit and loss, and its capital (IMF Working Paper 06/33, section III.A and Table 1)."""

from functools import partial

import numpy as np
import pandas as pd

from bankstress.arrays import Floats, percent
from bankstress.audit import Audit
from bankstress.programme.baseline import GROWS_WITH, business, liabilities
from bankstress.programme.lines import (
    BANK_ASSETS,
    CLAIMS_ON_CENTRAL_BANK,
    CLOSING_STOCKS,
    DEPOSITS,
    LOANS,
)
from bankstress.programme.loop import settle
from bankstress.programme.parameters import BASELINE, ProgrammeInputs, ProgrammeParameters
from bankstress.programme.paths import (
    Paths,
    as_table,
    average,
    by_scenario,
    first_known,
    growth_pct,
    interest,
    previous,
    ratio,
    total,
)
from bankstress.programme.scenarios import scenario_parameters

INTEREST_INCOME = [
    "interest_on_government_lc", "interest_on_government_fc", "interest_on_loans_lc", "interest_on_loans_fc",
    "interest_on_foreign_assets", "interest_on_reserves", "interest_on_central_bank_paper", "interest_on_other_assets",
    "unexplained_interest",
]  # fmt: skip
INTEREST_EXPENSE = [
    "interest_on_deposits", "interest_on_public_deposits", "interest_on_foreign_liabilities",
    "interest_on_central_bank_credit", "interest_on_other_liabilities",
]  # fmt: skip
OTHER_INCOME = ["commissions_earned", "operations_income", "other_income", "revaluation_gain"]
OTHER_EXPENSES = ["commissions_paid", "general_expenses", "other_expenses", "provisions"]
LIABILITIES = [
    *DEPOSITS, "nonresident_deposits", "foreign_liabilities", "public_deposits", "central_bank_credit",
    "other_liabilities",
]  # fmt: skip
_WEIGHTS = {
    "loan_weight_pct": LOANS,
    "government_lc_weight_pct": ["government_securities_lc"],
    "government_fc_weight_pct": ["government_securities_fc"],
    "foreign_asset_weight_pct": ["foreign_assets"],
    "central_bank_weight_pct": CLAIMS_ON_CENTRAL_BANK,
}
_FLOWS = [
    *INTEREST_INCOME, "interest_income", *OTHER_INCOME, "revenue", *INTEREST_EXPENSE, "interest_expense",
    *OTHER_EXPENSES, "expenditure", "pre_tax_profit", "tax", "net_profit", "dividends",
]  # fmt: skip
_COLUMNS = [
    "year", *_FLOWS, *BANK_ASSETS, "total_assets", *LIABILITIES, "capital", "risk_weighted_assets",
    "capital_adequacy_pct", "open_position", "adjustment", "iterations",
]  # fmt: skip
_REPORTED = [
    "interest_on_other_assets", "interest_income", "interest_on_other_liabilities", "interest_expense",
    *OTHER_INCOME[:-1], *OTHER_EXPENSES, "net_profit",
]  # fmt: skip
# In points of assets.
_LARGE_MARGIN_CHANGE, _LARGE_ADJUSTMENT = 1, 10


def project_banks(
    programme_paths: pd.DataFrame, inputs: ProgrammeInputs, parameters: ProgrammeParameters, audit: Audit
) -> pd.DataFrame:
    """By scenario and year, after the loop. The starting year's income holds only what was reported."""
    scenarios = {}
    for name, paths in by_scenario(programme_paths):
        own = scenario_parameters(inputs, name, parameters)
        who = f'the banks under "{name}"'
        books = settle(partial(_accounts, paths, own), paths, paths["capital"][0], own.max_iterations, who)
        _warn(name, books, own, audit)
        for line in _FLOWS:
            books[line] = np.append(paths[line][0] if line in _REPORTED else np.nan, books[line][1:])
        scenarios[name] = {column: books[column] for column in _COLUMNS}
    return as_table(scenarios)


def _accounts(programme: Paths, parameters: ProgrammeParameters, capital_in_survey: Floats) -> Paths:
    books = _balance_sheet(programme, parameters, capital_in_survey)
    books |= _interest(books, programme, parameters)
    for name in (name for name, base in GROWS_WITH.items() if base is business):
        books[name] = programme[name] * ratio(business(books), business(programme), 1)
    books["provisions"] = programme["provisions"] * ratio(total(books, LOANS), total(programme, LOANS), 1)
    books["revaluation_gain"] = previous(books["open_position"]) * growth_pct(books["exchange_rate"]) / 100
    books["interest_income"], books["interest_expense"] = total(books, INTEREST_INCOME), total(books, INTEREST_EXPENSE)
    books["revenue"] = books["interest_income"] + total(books, OTHER_INCOME)
    books["expenditure"] = books["interest_expense"] + total(books, OTHER_EXPENSES)
    profit = books["pre_tax_profit"] = books["revenue"] - books["expenditure"]
    books["tax"] = books["tax_rate_pct"] / 100 * np.maximum(profit, 0)
    books["net_profit"] = profit - books["tax"]
    books["dividends"] = books["payout_pct"] / 100 * np.maximum(books["net_profit"], 0)
    # The paper's identity adds last year's profit, but its tables add the year's own.
    books["capital"] = programme["capital"][0] + np.cumsum([0, *(books["net_profit"] - books["dividends"])[1:]])
    books["risk_weighted_assets"] = risk_weighted_assets(books, parameters)
    books["capital_adequacy_pct"] = percent(books["capital"], books["risk_weighted_assets"])
    return books


def _position_on_the_books(paths: Paths) -> Floats:
    assets = total(paths, ["loans_fc", "government_securities_fc", "foreign_assets", "reserves_fc"])
    return assets - paths["deposits_fc"] - paths["foreign_liabilities_fc"] + paths["nonresident_deposits_fc"]


def _balance_sheet(programme: Paths, parameters: ProgrammeParameters, capital: Floats) -> Paths:
    """The closing item takes up what the programme's other assets leave of its liabilities and this capital."""
    books, stated = dict(programme), programme["has_open_position"][0]
    if stated:
        # Hedges and unlisted items make up the difference between the two positions, and a devaluation revalues them.
        hedged = previous(_position_on_the_books(programme) - programme["open_position"])
        books["other_liabilities"] = books["other_liabilities"] + np.cumsum(
            hedged * growth_pct(programme["revaluation"]) / 100
        )
    books["total_assets"] = liabilities(books) + capital
    books["adjustment"] = books["total_assets"] - total(books, BANK_ASSETS)
    closing = CLOSING_STOCKS[parameters.closing_item]
    books[closing] = books[closing] + books["adjustment"]
    if not stated:
        books["open_position"] = _position_on_the_books(books)
    return books


def _interest(books: Paths, programme: Paths, parameters: ProgrammeParameters) -> Paths:
    """Each rate applies to the year's average stock."""
    earned = 1 - (books["npl_ratio_pct"] + previous(books["npl_ratio_pct"])) / 200 * (
        1 - books["bad_loan_interest_pct"] / 100
    )
    deposit_rates = {currency: books[f"deposit_rate_{currency}_pct"] for currency in ("lc", "fc")}

    def as_deposits(name: str) -> Floats:
        return np.sum([interest(books, f"{name}_{currency}", x) for currency, x in deposit_rates.items()], axis=0)

    bills, paper_rate = "government_securities_lc", books["central_bank_paper_rate_pct"]
    bought = average(books, bills, books[bills] - programme[bills])
    foreign_rate = books["world_short_rate_pct"] + books["foreign_asset_spread_bp"] / 100
    lines = {
        "interest_on_government_lc": (
            programme["interest_on_government_lc"] + bought * books["treasury_bill_rate_pct"] / 100
        ),
        "interest_on_loans_lc": earned * interest(books, "loans_lc", books["lending_rate_lc_pct"]),
        "interest_on_loans_fc": earned * interest(books, "loans_fc", books["lending_rate_fc_pct"]),
        "interest_on_foreign_assets": interest(books, "foreign_assets", foreign_rate),
        "interest_on_reserves": (
            interest(books, "reserves_lc", books["reserve_rate_lc_pct"])
            + interest(books, "reserves_fc", books["reserve_rate_fc_pct"])
            + interest(books, "special_deposits", books["special_deposit_rate_pct"])
        ),
        "interest_on_central_bank_paper": (
            interest(books, "central_bank_paper", paper_rate)
            + interest(books, "fixed_rate_paper", books["fixed_paper_rate_pct"] - paper_rate)
        ),
        "interest_on_deposits": as_deposits("deposits") - as_deposits("nonresident_deposits"),
        "interest_on_public_deposits": interest(books, "public_deposits", deposit_rates["lc"]),
        "interest_on_foreign_liabilities": as_deposits("foreign_liabilities"),
        "interest_on_central_bank_credit": interest(books, "central_bank_credit", paper_rate),
        "unexplained_interest": np.zeros(len(earned)),
    }
    if parameters.anchor_margin:
        modelled = (total(books | lines, INTEREST_INCOME) - total(books | lines, INTEREST_EXPENSE))[0]
        margin = books["reported_margin_pct"][0] - 100 * modelled / books["total_assets"][0]
        lines["unexplained_interest"] = first_known(interest(books, "total_assets", margin), 0)
    return lines


def risk_weighted_assets(books: Paths, parameters: ProgrammeParameters) -> Floats:
    """Both methods give the starting year's figure. A later change of weight adds its full effect to either."""
    start, growth = books["risk_weighted_assets"][0], books["total_assets"] / books["total_assets"][0]
    # A closing item that has gone below zero is borrowing, which earns no relief.
    exposures = {
        weight: np.maximum([books[x] for x in names], 0).sum(axis=0) / 100 for weight, names in _WEIGHTS.items()
    }
    at_first = np.sum([books[weight][0] * amount for weight, amount in exposures.items()], axis=0)
    change = np.sum([books[weight] * amount for weight, amount in exposures.items()], axis=0) - at_first
    if parameters.risk_weights == "constant_share":
        return start * growth + change
    if at_first[0] > start:
        return at_first * start / at_first[0] + change
    # Other assets, and market and operational risk.
    return at_first + (start - at_first[0]) * growth + change


def _warn(scenario: str, books: Paths, parameters: ProgrammeParameters, audit: Audit) -> None:
    years, closing = books["year"], CLOSING_STOCKS[parameters.closing_item]
    if closing != "other_assets" and (short := books[closing] < -1e-9 * books["total_assets"][0]).any():
        audit.warn(
            f'under "{scenario}" the survey balances only with {closing} below zero in {years[short][0]:.0f}: the '
            "banks can't fund the programme's other assets. They are taken to borrow at that item's rate."
        )
    if scenario != BASELINE:
        return
    if (large := np.abs(percent(books["adjustment"], books["total_assets"])) > _LARGE_ADJUSTMENT).any():
        audit.warn(
            f"the programme's assets and liabilities for the banks are over {_LARGE_ADJUSTMENT}% apart by "
            f"{years[large][0]:.0f}, and {closing} takes up the difference. A row may lack its projection."
        )
    reported = books["reported_margin_pct"][0]
    margin = percent(books["interest_income"] - books["interest_expense"], average(books, "total_assets"))[1]
    if np.isnan(reported):
        audit.warn("the programme has no interest_income and interest_expense to check or anchor its margin on.")
    elif abs(margin - reported) > _LARGE_MARGIN_CHANGE:
        remedy = "" if parameters.anchor_margin else " Check the rates, or set `anchor_margin: true`."
        audit.warn(
            f"the programme's rates give an interest margin of {margin:.1f}% of assets in {years[1]:.0f}, but the "
            f"banks reported {reported:.1f}% in {years[0]:.0f}.{remedy}"
        )
