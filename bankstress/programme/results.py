"""The monetary survey after the loop, and what the projection says of the programme."""

import numpy as np
import pandas as pd

from bankstress.arrays import percent
from bankstress.programme.banks import INTEREST_EXPENSE, INTEREST_INCOME, OTHER_EXPENSES, OTHER_INCOME
from bankstress.programme.lines import BANK_ASSETS, CLAIMS_ON_CENTRAL_BANK, DEPOSITS, GOVERNMENT_SECURITIES, LOANS
from bankstress.programme.paths import as_table, by_scenario, ratio, total
from bankstress.rules import identity

KEY = ["scenario", "year"]
SURVEY_ASSETS = [
    "net_foreign_assets", "net_claims_on_government", "private_credit", "net_claims_on_central_bank", "other_items_net"
]  # fmt: skip
_A_FAULT = "This is a fault in bankstress: please report it."
_FUNDING = " + ".join([*DEPOSITS, "foreign_liabilities", "public_deposits", "central_bank_credit", "other_liabilities"])
_PROFIT = " - ".join([" + ".join([*INTEREST_INCOME, *OTHER_INCOME]), *INTEREST_EXPENSE, *OTHER_EXPENSES, "tax"])
BANK_RULES = [
    identity("assets add up", "total_assets", " + ".join(BANK_ASSETS), 1e-9, _A_FAULT),
    identity("the books balance", "total_assets", f"{_FUNDING} - nonresident_deposits + capital", 1e-9, _A_FAULT),
    identity("profit is the sum of its lines", "net_profit", _PROFIT, 1e-9, _A_FAULT),
]
SURVEY_RULES = [identity("the monetary survey balances", "broad_money", " + ".join(SURVEY_ASSETS), 1e-8, _A_FAULT)]


def monetary_survey(banks: pd.DataFrame, central_bank: pd.DataFrame | None = None) -> pd.DataFrame:
    """Other items are built from projected capital, and are no residual. Without the central bank it is the banks'."""
    bank = banks.set_index(KEY)
    survey = pd.DataFrame(
        {
            "net_foreign_assets": bank["foreign_assets"] - bank["foreign_liabilities"],
            "net_claims_on_government": bank[GOVERNMENT_SECURITIES].sum(axis=1) - bank["public_deposits"],
            "private_credit": bank[LOANS].sum(axis=1),
            "net_claims_on_central_bank": bank[CLAIMS_ON_CENTRAL_BANK].sum(axis=1) - bank["central_bank_credit"],
            "other_items_net": bank["other_assets"] - bank["other_liabilities"] - bank["capital"],
            "broad_money": bank[DEPOSITS].sum(axis=1) - bank["nonresident_deposits"],
        }
    )
    if central_bank is not None:
        own = central_bank.set_index(KEY)
        survey["net_foreign_assets"] += own["foreign_assets"] - own["foreign_liabilities"]
        survey["net_claims_on_government"] += own["government_debt"] - own["public_deposits"]
        survey["net_claims_on_central_bank"] -= own["owed_to_banks"] - own["credit_to_banks"]
        survey["other_items_net"] += own["other_assets"] - own["paper_outside_banks"] - own["capital"]
        survey["broad_money"] += own["currency"]
    return survey.assign(bank_capital=bank["capital"], bank_adjustment=bank["adjustment"]).reset_index()


def solvency(programme_paths: pd.DataFrame, banks: pd.DataFrame) -> pd.DataFrame:
    """By scenario and year: the capital that would restore the minimum, and the most credit that capital can bear.

    At the ceiling, loans replace assets of no risk weight, or the reverse, and profit stays as projected.
    """
    scenarios = {}
    for (name, paths), (_, bank) in zip(by_scenario(programme_paths), by_scenario(banks), strict=True):
        minimum, credit = paths["minimum_ratio_pct"] / 100, total(bank, LOANS)
        spare = bank["capital"] - minimum * bank["risk_weighted_assets"]
        scenarios[name] = {
            "year": paths["year"],
            "capital_adequacy_pct": bank["capital_adequacy_pct"],
            "minimum_ratio_pct": paths["minimum_ratio_pct"],
            "recapitalisation": np.maximum(-spare, 0),
            "recapitalisation_pct_gdp": percent(np.maximum(-spare, 0), paths["gdp"]),
            "credit": credit,
            "credit_ceiling": np.maximum(credit + ratio(spare, minimum * paths["loan_weight_pct"] / 100, np.nan), 0),
            "adjustment_pct_gdp": percent(bank["adjustment"], paths["gdp"]),
        }
    return as_table(scenarios)


def verdicts(solvency: pd.DataFrame) -> pd.DataFrame:
    """A row for each scenario, over the projected years. Growth is the steady yearly rate from the starting year."""
    rows = []
    for name, years in solvency.groupby("scenario", sort=False):
        years = years.set_index("year").sort_index()
        start, later = years.iloc[0], years.iloc[1:]
        below = later.index[later["recapitalisation"] > 0]
        growth = (
            100 * (later[["credit", "credit_ceiling"]] / start["credit"]).pow(1 / (later.index - start.name), axis=0)
            - 100
        )
        worst = later.loc[later["recapitalisation"].idxmax()]
        rows.append(
            {
                "scenario": name,
                "starting_ratio_pct": start["capital_adequacy_pct"],
                "lowest_ratio_pct": later["capital_adequacy_pct"].min(),
                "lowest_year": later["capital_adequacy_pct"].fillna(-np.inf).idxmin(),
                "first_year_below": below[0] if len(below) else None,
                "recapitalisation": worst["recapitalisation"],
                "recapitalisation_pct_gdp": worst["recapitalisation_pct_gdp"],
                "recapitalisation_year": worst.name if len(below) else None,
                "credit_growth_pct": growth["credit"].iloc[-1],
                "bearable_credit_growth_pct": growth["credit_ceiling"].min(),
            }
        )
    return pd.DataFrame(rows).astype({"first_year_below": "Int64", "recapitalisation_year": "Int64"})
