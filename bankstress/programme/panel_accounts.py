"""The banking system's starting accounts, added up from a bank panel."""

import pandas as pd

from bankstress.audit import Audit
from bankstress.errors import InputError, MissingInputs
from bankstress.panel.totals import consolidated_within
from bankstress.programme.lines import DEPOSITS, LOANS
from bankstress.programme.parameters import ProgrammeInputs

_FIELDS = {
    "total_assets": "total_assets", "capital": "capital", "risk_weighted_assets": "risk_weighted_assets",
    "interest_income": "interest_income", "interest_expense": "interest_expense", "commissions_earned": "fee_income",
    "other_income": "other_income", "general_expenses": "operating_expenses", "provisions": "provisions",
    "net_profit": "net_income",
}  # fmt: skip
_LEAST_COVERAGE = 0.5
_LARGEST_DIFFERENCE = 0.15


def with_panel_accounts(
    table: pd.DataFrame, year: int, annual_panel: pd.DataFrame | None, inputs: ProgrammeInputs, audit: Audit
) -> pd.DataFrame:
    """`table` is by year. A figure that the workbook gives is kept."""
    banks = _banks(annual_panel, year, inputs)
    audit.fallback(banks["bank_id"][banks["total_capital"].isna()], "total_capital", "derived: tier1_capital")
    banks = banks.assign(
        capital=banks["total_capital"].fillna(banks["tier1_capital"]),
        other_income=banks["noninterest_income"] - banks["fee_income"],
    )

    def system(field: str) -> float:
        """Banks that lack the field are taken to be like the rest, for their size."""
        known = banks[field].notna()
        coverage = banks["total_assets"][known].sum() / banks["total_assets"].sum()
        if coverage < _LEAST_COVERAGE:
            return float("nan")
        audit.fallback(banks["bank_id"][~known], field, "peer: the other banks' share of assets, in the programme")
        return banks[field].sum() / coverage

    table, given = table.copy(), table.loc[year].notna()
    # The workbook's ratio stands for its risk-weighted assets.
    given["risk_weighted_assets"] |= given["capital_adequacy_pct"]
    for line, field in _FIELDS.items():
        if not given[line]:
            table.loc[year, line] = system(field)
    if not given["npl_ratio_pct"] and system("gross_loans") > 0:
        table.loc[year, "npl_ratio_pct"] = 100 * system("nonperforming_loans") / system("gross_loans")
    for lines, field in ((LOANS, "gross_loans"), (DEPOSITS, "deposits")):
        if not given[lines].any() and table[lines[1]].isna().all():
            table.loc[year, lines[0]] = system(field)
        elif abs(size := table.loc[year, lines].sum() / system(field)) and abs(size - 1) > _LARGEST_DIFFERENCE:
            audit.warn(
                f"the programme's {' and '.join(lines)} for {year} are {size:.3g} times the panel's {field}, so the "
                "two may cover different banks or be in different units."
            )
    audit.note(f"The programme's starting accounts add up {len(banks):,} banks of the panel, at the end of {year}.")
    return table


def _banks(annual_panel: pd.DataFrame | None, year: int, inputs: ProgrammeInputs) -> pd.DataFrame:
    if annual_panel is None:
        raise InputError("`starting_accounts: panel` needs `banks` in the study. Add them, or remove the setting.")
    banks = annual_panel[annual_panel["period"] == f"{year}Q4"]
    if banks.empty:
        raise MissingInputs(f"the programme needs the panel's accounts for {year}, at a vintage that ends a year")
    countries = sorted(banks["country"].unique())
    if inputs.country not in countries and (inputs.country or len(countries) > 1):
        raise InputError(f"Set `programme.country` to one of the panel's countries: {', '.join(countries)}.")
    banks = banks[banks["country"] == (inputs.country or countries[0])].set_index("bank_id", drop=False)
    currencies = sorted({*banks["currency"], *filter(None, [inputs.framework.currency])})
    if len(currencies) > 1:
        raise InputError(
            f"The programme and its banks are in {' and '.join(currencies)}. Correct the framework's `currency`, or "
            "convert the panel with `exchange_rates`."
        )
    return banks[~consolidated_within(banks["parent_id"], banks["country"])]
