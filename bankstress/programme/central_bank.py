"""The central bank's income, and its transfer to the budget (IMF Working Paper 06/33, section III.C and Table 2)."""

from functools import partial

import numpy as np
import pandas as pd

from bankstress.arrays import Floats, percent
from bankstress.audit import Audit
from bankstress.errors import MissingInputs
from bankstress.programme.lines import CLAIMS_ON_CENTRAL_BANK
from bankstress.programme.loop import settle
from bankstress.programme.parameters import ProgrammeInputs, ProgrammeParameters
from bankstress.programme.paths import Paths, as_table, average, by_scenario, growth_pct, interest, previous, total
from bankstress.programme.scenarios import scenario_parameters

INCOME = [
    "interest_on_foreign_assets", "interest_on_government_debt", "interest_on_credit_to_banks",
    "interest_on_other_assets", "other_income",
]  # fmt: skip
EXPENSES = [
    "interest_on_foreign_liabilities", "interest_on_bank_deposits", "interest_on_paper", "interest_on_public_deposits",
    "provisions", "general_expenses",
]  # fmt: skip
ASSETS = ["foreign_assets", "government_debt", "credit_to_banks", "other_assets"]
LIABILITIES = ["currency", "owed_to_banks", "paper_outside_banks", "foreign_liabilities", "public_deposits"]


def project_central_bank(
    programme_paths: pd.DataFrame,
    banks: pd.DataFrame,
    inputs: ProgrammeInputs,
    parameters: ProgrammeParameters,
    audit: Audit,
) -> pd.DataFrame:
    """By scenario and year. What it pays the banks is what they earn from it. `other_assets` is net."""
    start = programme_paths.iloc[0]
    given = {name: start[name] > 0 for name in ("central_bank_foreign_assets", "currency_in_circulation")}
    given["central_bank_capital"] = pd.notna(start["central_bank_capital"])
    if lacking := [name for name, is_given in given.items() if not is_given]:
        raise MissingInputs(f"the programme has no {', '.join(lacking)} for the central bank's accounts")
    scenarios = {}
    for (name, paths), (_, bank) in zip(by_scenario(programme_paths), by_scenario(banks), strict=True):
        own = scenario_parameters(inputs, name, parameters)
        accounts, who = partial(_accounts, paths, bank, own), f'the central bank under "{name}"'
        books = settle(accounts, paths, start["central_bank_capital"], own.max_iterations, who)
        if (closing := own.central_bank_closing_item) == "foreign_assets" and (books[closing] < 0).any():
            year = books["year"][books[closing] < 0][0]
            audit.warn(f'under "{name}" the central bank\'s foreign assets run out in {year:.0f}.')
        scenarios[name] = books | _public_finances(books, paths, bank)
    return as_table(scenarios)


def _balance_sheet(paths: Paths, bank: Paths, closing: str, capital: Floats) -> Paths:
    books = {
        "year": paths["year"],
        "foreign_assets": paths["central_bank_foreign_assets"],
        "government_debt": paths["central_bank_government_debt"],
        "credit_to_banks": paths["central_bank_credit"],
        "other_assets": np.zeros(len(capital)),
        "currency": paths["currency_in_circulation"],
        "owed_to_banks": total(bank, CLAIMS_ON_CENTRAL_BANK),
        "paper_outside_banks": paths["paper_outside_banks"],
        "foreign_liabilities": paths["central_bank_foreign_liabilities"],
        "public_deposits": paths["central_bank_public_deposits"],
    }
    books["total_assets"] = total(books, LIABILITIES) + capital
    left_over = books["total_assets"] - total(books, ASSETS)
    books["other_assets"] += left_over[0]
    books["adjustment"] = left_over - left_over[0]
    books[closing] = books[closing] + books["adjustment"]
    return books


def _accounts(paths: Paths, bank: Paths, parameters: ProgrammeParameters, capital_in_survey: Floats) -> Paths:
    books = _balance_sheet(paths, bank, parameters.central_bank_closing_item, capital_in_survey)
    world, debt = paths["world_short_rate_pct"], "central_bank_government_debt"
    reserves = average(paths, "central_bank_foreign_assets", books["foreign_assets"])
    bought = average(paths, debt, books["government_debt"] - paths[debt])
    flows = {
        "interest_on_foreign_assets": reserves * (world + paths["foreign_asset_spread_bp"] / 100) / 100,
        "interest_on_government_debt": (
            paths["central_bank_government_interest"] + bought * paths["treasury_bill_rate_pct"] / 100
        ),
        "interest_on_credit_to_banks": bank["interest_on_central_bank_credit"],
        "interest_on_other_assets": paths["central_bank_other_interest"],
        "other_income": paths["central_bank_other_income"],
        "interest_on_foreign_liabilities": interest(
            paths, "central_bank_foreign_liabilities", world + paths["central_bank_foreign_spread_bp"] / 100
        ),
        "interest_on_bank_deposits": bank["interest_on_reserves"],
        "interest_on_paper": (
            bank["interest_on_central_bank_paper"]
            + interest(paths, "paper_outside_banks", paths["central_bank_paper_rate_pct"])
        ),
        "interest_on_public_deposits": interest(
            paths, "central_bank_public_deposits", paths["central_bank_public_rate_pct"]
        ),
        "provisions": paths["central_bank_provisions"],
        "general_expenses": paths["central_bank_expenses"],
    }
    flows["income"], flows["expenses"] = total(flows, INCOME), total(flows, EXPENSES)
    profit = flows["net_profit"] = flows["income"] - flows["expenses"]
    position = books["foreign_assets"] - books["foreign_liabilities"] - paths["reserves_fc"]
    gain = flows["revaluation_gain"] = previous(position) * growth_pct(paths["exchange_rate"]) / 100
    capital, transfer = paths["central_bank_capital"].copy(), np.zeros(len(profit))
    for year in range(1, len(capital)):
        # Unrealised gains are never paid out, and profit first makes good negative capital.
        before = capital[year - 1] + profit[year] + gain[year]
        transfer[year] = paths["central_bank_transfer_pct"][year] / 100 * max(min(profit[year], before), 0)
        capital[year] = before - transfer[year]
    flows["transfer"] = transfer
    return books | {"capital": capital} | {name: np.append(np.nan, values[1:]) for name, values in flows.items()}


def _public_finances(books: Paths, paths: Paths, bank: Paths) -> Paths:
    """A scenario's budget differs from the programme's only by its interest to the banks and the central bank."""
    extra = (
        paths["extra_government_interest"]
        + (bank["interest_on_government_lc"] - paths["interest_on_government_lc"])
        + (books["interest_on_government_debt"] - paths["central_bank_government_interest"])
    )
    budget = paths["fiscal_balance"] - extra
    return {
        "net_profit_pct_gdp": percent(books["net_profit"], paths["gdp"]),
        "recapitalisation_pct_gdp": percent(np.maximum(-books["capital"], 0), paths["gdp"]),
        "budget_balance_pct_gdp": percent(budget + books["transfer"], paths["gdp"]),
        "public_balance_pct_gdp": percent(budget + books["net_profit"], paths["gdp"]),
    }
