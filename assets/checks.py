"""The suites behind the asset checks. Each docstring is the check's description in Dagster."""

from dataclasses import replace

from pandas import DataFrame

from bankstress.fields import (
    BANK_FIELDS,
    BANK_KEY,
    EXPOSURE_FIELDS,
    EXPOSURE_KEY,
    MACRO_FIELDS,
    MACRO_KEY,
    MARKET_FIELDS,
)
from bankstress.panel.cleaning import CLEAN_RANGES
from bankstress.panel.coverage import coverage, coverage_rule
from bankstress.panel.flows import PROVISIONS_ARE_CHARGES, provision_signs
from bankstress.panel.macro import ESSENTIAL_VARIABLES
from bankstress.rules import STATEMENT_IDENTITIES, key_rules, present, range_rules
from bankstress.solvency.grid import KEY
from bankstress.solvency.identities import BALANCE_SHEET_RULES, INCOME_STATEMENT_RULES
from bankstress.study import Study
from resources.expectations import Suite


def raw_bank_keys(table: DataFrame) -> Suite:
    """Within a source, each row has a bank and a period, and no two that share them disagree."""
    return Suite(table, key_rules(BANK_KEY, within="source"))


def raw_bank_ranges(table: DataFrame, study: Study) -> Suite:
    """Values lie in the registry's ranges, but for a few that cleaning will deal with."""
    # Many publishers write 0 for a bank that has no risk-weighted assets.
    fields = BANK_FIELDS | {"risk_weighted_assets": replace(BANK_FIELDS["risk_weighted_assets"], minimum=0)}
    return Suite(table, range_rules(fields), study.parameters.panel.max_bad_rows_pct)


def raw_bank_signs(table: DataFrame) -> Suite:
    """Provisions are mostly charges, so a source doesn't write them with the opposite sign."""
    return Suite(provision_signs(table), [PROVISIONS_ARE_CHARGES])


def raw_bank_identities(table: DataFrame, study: Study) -> Suite:
    """Statements add up, but for a few that cleaning will set aside."""
    return Suite(table, STATEMENT_IDENTITIES, study.parameters.panel.max_bad_rows_pct)


def bank_keys(table: DataFrame) -> Suite:
    """One row for each bank and period."""
    return Suite(table, key_rules(BANK_KEY))


def bank_ranges(table: DataFrame) -> Suite:
    """Every stock and ratio lies in the registry's range."""
    return Suite(table, [present("total_assets"), *CLEAN_RANGES])


def bank_identities(table: DataFrame) -> Suite:
    """Every statement adds up."""
    return Suite(table, STATEMENT_IDENTITIES)


def bank_coverage(table: DataFrame, study: Study, vintage: str) -> Suite:
    """The vintage holds about as many banks and assets as the filings before it."""
    return Suite(coverage(table, vintage), [coverage_rule(study.parameters.panel.min_coverage_pct)])


def raw_macro_rows(table: DataFrame) -> Suite:
    """Within a source, one row for each country and period, with values in the registry's ranges."""
    return Suite(table, [*key_rules(MACRO_KEY, within="source"), *range_rules(MACRO_FIELDS)])


def raw_market_rows(table: DataFrame) -> Suite:
    """Within a source, one row for each bank and period, with values in the registry's ranges."""
    return Suite(table, [*key_rules(BANK_KEY, within="source"), *range_rules(MARKET_FIELDS)])


def raw_exposure_rows(table: DataFrame) -> Suite:
    """Within a source, one row for each bank, period and country, and no negative exposure."""
    return Suite(table, [*key_rules(EXPOSURE_KEY, within="source"), *range_rules(EXPOSURE_FIELDS)])


def raw_scenario_keys(table: DataFrame) -> Suite:
    """Within a scenario, one row for each country and period."""
    return Suite(table, key_rules(MACRO_KEY, within="scenario"))


def scenario_ranges(table: DataFrame) -> Suite:
    """Every scenario has growth and rates throughout, and values in the registry's ranges."""
    return Suite(table, [*map(present, ESSENTIAL_VARIABLES), *range_rules(MACRO_FIELDS)])


def income_adds_up(table: DataFrame, starting_positions: DataFrame) -> Suite:
    """Net income is the sum of its lines."""
    sized = table.merge(starting_positions[["bank_id", "total_assets"]])
    return Suite(sized, [*key_rules(KEY), *INCOME_STATEMENT_RULES])


def books_balance(table: DataFrame) -> Suite:
    """Assets, built from cash flows, equal liabilities and equity, built from profit."""
    return Suite(table, [*key_rules(KEY), *BALANCE_SHEET_RULES])


def projected_ranges(table: DataFrame) -> Suite:
    """No projected loan book, bond holding or cash balance is negative."""
    names = ["cash", "gross_loans", "loan_loss_allowance", "nonperforming_loans", "trading_assets", "afs_securities"]
    return Suite(table, range_rules({name: BANK_FIELDS[name] for name in names}))


def every_bank_has_a_ratio(table: DataFrame) -> Suite:
    """One row for each scenario, bank and period, and each has a leverage ratio."""
    return Suite(table, [*key_rules(KEY), present("leverage_ratio_pct")])
