"""Annual figures for any vintage quarter: each year is the four quarters that end in that quarter."""

import numpy as np
import pandas as pd

from bankstress.arrays import percent
from bankstress.audit import Audit
from bankstress.fields import BANK_FIELDS, bank_fields
from bankstress.panel.fiscal_years import moved_to_vintage
from bankstress.panel.flows import RESTATED, quarters_since_last_filing
from bankstress.periods import quarter_number, quarter_numbers, years_from

_MIN_QUARTERS_TO_ESTIMATE = 3


def annual_panel(panel: pd.DataFrame, vintage: str, audit: Audit, max_age_quarters: int = 0) -> pd.DataFrame:
    """Year-end stocks, annual flows and ratios to average stocks. `year` is 0 at the vintage, then -1, -2..."""
    columns = [*BANK_FIELDS, "exchange_rate", "flow_quarters", "irregularity", "merger"]
    panel = moved_to_vintage(panel[[name for name in columns if name in panel]], vintage, max_age_quarters, audit)
    flows = [name for name in bank_fields("flow") if name in panel]
    panel = panel.assign(**_interest_bases(panel, audit))
    quarters = quarter_numbers(panel["period"])
    year = years_from(vintage, quarters)
    bank_year = pd.factorize(pd.factorize(panel["bank_id"])[0] * 10_000 + year)[0]
    year_end = (quarter_number(vintage) - quarters) % 4 == 0

    def total(values: object) -> np.ndarray:
        numbers = np.asarray(values, dtype=float)
        return np.bincount(bank_year, np.where(np.isnan(numbers), 0, numbers))

    # Income in a first or merger quarter may not match its balance sheet: use it only if the year has no other.
    sound = (panel["irregularity"].isna() & ~panel["merger"]).to_numpy()
    used = sound | ((total(sound) == 0)[bank_year] & (panel["irregularity"] != RESTATED).to_numpy())
    span = panel["flow_quarters"].to_numpy() * used

    quarters_used = total(span)

    def per_quarter(sums: np.ndarray) -> np.ndarray:
        gaps = np.isnan(sums)
        covered = quarters_used - np.bincount(bank_year[gaps], span[gaps], len(quarters_used))
        return (total(sums * used) / np.where(covered > 0, covered, np.nan))[bank_year[year_end]]

    annual = panel[year_end].drop(columns=["flow_quarters", "irregularity"]).reset_index(drop=True)
    annual.insert(5, "year", year[year_end])
    for name in flows:
        annual[name] = 4 * per_quarter(panel[name].to_numpy())
    has_opening = quarters_since_last_filing(panel) == panel["flow_quarters"]
    for name in ("total_assets", "gross_loans", "deposits", "interest_income_base", "interest_expense_base"):
        opening = panel[name].shift().where(has_opening).fillna(panel[name])
        annual[f"average_{name}"] = per_quarter(span * (opening + panel[name]).to_numpy() / 2)
    annual["merger"] = total(panel["merger"])[bank_year[year_end]] > 0
    annual["sound_quarters"] = total(span * sound)[bank_year[year_end]].astype(int)
    annual["fit_to_estimate"] = annual["sound_quarters"] >= _MIN_QUARTERS_TO_ESTIMATE
    whole_year = annual["sound_quarters"] >= 4
    method = "derived: a year scaled up from part of it"
    audit.fallback(annual["bank_id"][~whole_year], "annual income", f"{method} (gap, merger, restatement or new bank)")
    for name in flows:
        has_gap = total(span * panel[name].isna())[bank_year[year_end]] > 0
        audit.fallback(annual["bank_id"][whole_year & has_gap & annual[name].notna()], name, method)
    return annual.assign(**_ratios(annual))


def _interest_bases(panel: pd.DataFrame, audit: Audit) -> dict[str, pd.Series]:
    """The denominators of the interest rates in GFSR October 2023, Table 2.2.2."""
    performing = (panel["loan_loss_allowance"] - panel["nonperforming_loans"]).fillna(0)
    reported = {
        "interest_income_base": ("earning_assets", panel["earning_assets"] + performing),
        "interest_expense_base": ("interest_bearing_liabilities", panel["interest_bearing_liabilities"]),
    }
    bases = {}
    for name, (field, amounts) in reported.items():
        # A bank keeps one definition throughout, or a gap in the data would look like a move in its rates.
        share = (amounts / panel["total_assets"]).where(amounts > 0)
        filled = share.groupby(panel["bank_id"]).ffill().groupby(panel["bank_id"]).bfill() if share.any() else share
        audit.fallback(panel["bank_id"][share.isna() & filled.notna()], field, "derived: its nearest share of assets")
        audit.fallback(panel["bank_id"][filled.isna()], field, "derived: total_assets")
        bases[name] = filled.fillna(1) * panel["total_assets"]
    return bases


def _ratios(annual: pd.DataFrame) -> dict[str, np.ndarray]:
    other = annual["pre_tax_profit"] - annual["net_interest_income"] - annual["fee_income"] + annual["provisions"]
    return {
        "interest_income_pct": percent(annual["interest_income"], annual["average_interest_income_base"]),
        "interest_expense_pct": percent(annual["interest_expense"], annual["average_interest_expense_base"]),
        "loan_losses_pct": percent(annual["provisions"], annual["average_gross_loans"]),
        "fee_income_pct": percent(annual["fee_income"], annual["average_total_assets"]),
        "other_income_pct": percent(other, annual["average_total_assets"]),
        "bad_loans_pct": percent(annual["nonperforming_loans"], annual["gross_loans"]),
        "allowance_pct": percent(annual["loan_loss_allowance"], annual["gross_loans"]),
    }
