"""The programme's accounts with years across, as in Tables 3 to 5 of IMF Working Paper 06/33's appendix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from bankstress.arrays import percent
from bankstress.programme.parameters import ASSUMPTIONS, ROWS, FrameworkTable
from bankstress.programme.rates import LINKS

# A label, and its column or the columns to add up. Leading spaces indent the label.
Layout = Mapping[str, str | Sequence[str]]

OPERATIONS: Layout = {
    "Revenue": "revenue",
    " Interest income": "interest_income",
    "  Government securities": ["interest_on_government_lc", "interest_on_government_fc"],
    "   In local currency": "interest_on_government_lc",
    "   In foreign currency": "interest_on_government_fc",
    "  Loans": ["interest_on_loans_lc", "interest_on_loans_fc"],
    "   LC loans": "interest_on_loans_lc",
    "   FC loans": "interest_on_loans_fc",
    "  Foreign assets": "interest_on_foreign_assets",
    "  Deposits at the central bank": "interest_on_reserves",
    "  Central bank paper": "interest_on_central_bank_paper",
    "  Other assets": "interest_on_other_assets",
    "  Starting margin not explained by rates": "unexplained_interest",
    " Commissions earned": "commissions_earned",
    " Dealing and trading": "operations_income",
    " Other income": "other_income",
    " Revaluation": "revaluation_gain",
    "Expenditure": "expenditure",
    " Interest expenses": "interest_expense",
    "  Foreign liabilities": "interest_on_foreign_liabilities",
    "  Other debt": "interest_on_other_liabilities",
    "  Central bank credit": "interest_on_central_bank_credit",
    "  Residents' deposits": "interest_on_deposits",
    "  Public deposits": "interest_on_public_deposits",
    " Commissions paid": "commissions_paid",
    " General expenses": "general_expenses",
    " Other expenses": "other_expenses",
    " Provisions": "provisions",
    "Tax": "tax",
    "Net profit": "net_profit",
    "Dividends": "dividends",
    "Total assets": "total_assets",
    "Capital": "capital",
    "Risk-weighted assets": "risk_weighted_assets",
    "Capital over total assets, %": "capital_to_assets_pct",
    "Capital adequacy ratio, %": "capital_adequacy_pct",
}
RATES: Layout = {
    "World short rate": "world_short_rate_pct",
    "FC deposit rate": "deposit_rate_fc_pct",
    "LC deposit rate": "deposit_rate_lc_pct",
    "FC lending rate": "lending_rate_fc_pct",
    "LC lending rate": "lending_rate_lc_pct",
    "New FC government debt": "eurobond_rate_pct",
    "New LC government debt": "treasury_bill_rate_pct",
    "Central bank paper": "central_bank_paper_rate_pct",
    "New FC term deposits at the central bank": "term_reserve_rate_pct",
}
VOLUMES: Layout = {
    "LC deposits": "deposits_lc",
    "FC deposits": "deposits_fc",
    "LC loans": "loans_lc",
    "FC loans": "loans_fc",
    "LC government securities": "government_securities_lc",
    "FC government securities": "government_securities_fc",
    "Foreign assets": "foreign_assets",
    "Foreign liabilities": "foreign_liabilities",
    " Also counted in deposits": "nonresident_deposits",
    "FC deposits with the central bank": "reserves_fc",
    "LC deposits with the central bank": "reserves_lc",
    "Central bank paper": "central_bank_paper",
    "Special deposits with the central bank": "special_deposits",
    "Other assets": "other_assets",
    "Public deposits": "public_deposits",
    "Central bank credit": "central_bank_credit",
    "Other liabilities": "other_liabilities",
}
OTHER: Layout = {
    "Bad loans over gross loans": "npl_ratio_pct",
    "Profit after tax that is retained": "retained_pct",
    "Real GDP growth": "gdp_growth_pct",
    "Inflation": "inflation_pct",
    "Depreciation": "depreciation_pct",
}
CENTRAL_BANK: Layout = {
    "Income": "income",
    " Interest on foreign assets": "interest_on_foreign_assets",
    " Interest on government debt": "interest_on_government_debt",
    " Interest on credit to banks": "interest_on_credit_to_banks",
    " Interest on other assets": "interest_on_other_assets",
    " Other income": "other_income",
    "Expenses": "expenses",
    " Interest on foreign liabilities": "interest_on_foreign_liabilities",
    " Interest on banks' deposits": "interest_on_bank_deposits",
    " Interest on its paper": "interest_on_paper",
    " Interest on public deposits": "interest_on_public_deposits",
    " Provisions": "provisions",
    " General expenses": "general_expenses",
    "Net profit": "net_profit",
    "Transfer to the budget": "transfer",
    "Revaluation, not paid out": "revaluation_gain",
    "Capital": "capital",
    "Change to its closing item": "adjustment",
    "Net profit, % of GDP": "net_profit_pct_gdp",
    "Budget balance with the transfer, % of GDP": "budget_balance_pct_gdp",
    "Public balance with its profit or loss, % of GDP": "public_balance_pct_gdp",
}
SURVEY: Layout = {
    "Net foreign assets": "net_foreign_assets",
    "Net claims on government": "net_claims_on_government",
    "Credit to the private sector": "private_credit",
    "Net claims on the central bank": "net_claims_on_central_bank",
    "Other items, net": "other_items_net",
    "Broad money": "broad_money",
    "Memo: banks' capital, deducted in other items": "bank_capital",
    "Memo: change to the banks' closing item": "bank_adjustment",
}
SENSITIVITY: Layout = {
    "Capital adequacy ratio, %": "capital_adequacy_pct",
    "Net profit": "net_profit",
    "Recapitalisation, % of GDP": "recapitalisation_pct_gdp",
}
_UNITS = {1e12: "trillions", 1e9: "billions", 1e6: "millions", 1e3: "thousands", 1: "units"}


@dataclass(frozen=True)
class Unit:
    size: float
    name: str

    @classmethod
    def of(cls, source: FrameworkTable) -> "Unit":
        """The workbook's own, so that its figures can be recognised."""
        size = next((size for size in _UNITS if size <= source.scale), 1)
        return cls(size, f"{_UNITS[size]} of {source.currency or 'local currency'}")


def bank_figures(paths: pd.DataFrame, banks: pd.DataFrame, solvency: pd.DataFrame) -> pd.DataFrame:
    """By scenario and year, with the figures after the loop in place of those before it."""
    figures = pd.concat([table.set_index(["scenario", "year"]) for table in (banks, solvency, paths)], axis="columns")
    figures = figures.loc[:, ~figures.columns.duplicated()].copy()
    for name, parts in {
        "revenue": ["interest_income", "commissions_earned", "operations_income", "other_income"],
        "expenditure": ["interest_expense", "commissions_paid", "general_expenses", "other_expenses", "provisions"],
    }.items():
        figures[name] = figures[name].fillna(figures[parts].sum(axis="columns", skipna=False))
    return figures.assign(
        capital_to_assets_pct=percent(figures["capital"], figures["total_assets"]),
        retained_pct=100 - figures["payout_pct"],
    )


def years_across(by_year: pd.DataFrame, layout: Layout, unit: Unit, *, keep_zeros: bool = False) -> pd.DataFrame:
    """The first year is actual. Lines that are zero or missing throughout are left out."""
    rows = {}
    for label, columns in layout.items():
        names = [columns] if isinstance(columns, str) else list(columns)
        values = by_year[names].sum(axis="columns", skipna=False)
        values = values if "_pct" in names[0] or names[0].endswith("_bp") else values / unit.size
        if keep_zeros or (values.abs() > 1e-7).any():
            text = label.lstrip()
            rows["\u00a0" * 3 * (len(label) - len(text)) + text] = values.to_numpy()
    headings = [str(by_year.index[0]), *(f"Proj. {year}" for year in by_year.index[1:])]
    return pd.DataFrame(rows, index=headings).T.rename_axis("Line").reset_index()


def assumptions(by_year: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """Under the names by which a study changes them."""
    table = years_across(by_year, {name: name for name in ASSUMPTIONS}, unit, keep_zeros=True)
    return table.assign(Meaning=[ROWS[name].description.partition(". Left out")[0] for name in table["Line"]])


def stacked(parts: Mapping[str, pd.DataFrame], title: str) -> pd.DataFrame:
    """One sheet, with a heading above each part."""
    pieces = [
        piece for heading, part in parts.items() for piece in (pd.DataFrame({"Line": [None, heading.upper()]}), part)
    ]
    return pd.concat(pieces, ignore_index=True).iloc[1:].rename(columns={"Line": title})


def sensitivity(figures: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    parts = {
        name: years_across(rows.droplevel("scenario"), SENSITIVITY, unit, keep_zeros=True)
        for name, rows in figures.groupby("scenario", sort=False)
    }
    return pd.concat(parts, names=["Scenario"]).reset_index("Scenario").reset_index(drop=True)


def rates_that_matter(by_year: pd.DataFrame) -> Layout:
    """A rate on a stock that the country doesn't have is only the paper's default."""
    return {
        label: name
        for label, name in RATES.items()
        if name not in LINKS or by_year[list(LINKS[name].prices)].any(axis=None)
    }
