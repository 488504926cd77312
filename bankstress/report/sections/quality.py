"""Data quality: who is covered, what was assumed, and what was left out."""

import pandas as pd

from bankstress.report.content import Context, Section, Table, Text
from bankstress.report.wording import count

_MAX_BANKS_LISTED = 500
# The table that each method ends in.
_METHODS = {"capital_ratios": "the stress test", "forward_capital_ratios": "the profitability projection"}


def quality_section(context: Context) -> Section:
    results = context.results
    banks = results.read("bank_panel", context.vintage)[["bank_id", "bank_name", "currency", "total_assets"]]
    one_currency = banks["currency"].nunique() == 1
    fallbacks, notes, skipped = results.read("fallbacks"), results.read("notes"), results.read("skipped")
    exclusions = results.read("exclusions").merge(banks[["bank_id", "bank_name"]], how="left")
    checks = results.read("check_results")

    findings = [_coverage(context, banks, exclusions)]
    for reason, assets in skipped.groupby("reason", sort=False)["asset"]:
        methods = [method for asset, method in _METHODS.items() if asset in set(assets)]
        what = " and ".join(methods).capitalize() or ", ".join(assets)
        findings.append(f"{what} {'were' if len(methods or assets) > 1 else 'was'} skipped, because {reason}.")

    current = fallbacks.merge(banks).groupby(["field", "method"])
    assumed = current.size().rename("Banks").to_frame()
    if one_currency:
        assumed["Their assets, %"] = 100 * current["total_assets"].sum() / banks["total_assets"].sum()
    if (proxied := assumed["Banks"].get(("cet1_capital", "derived: tier1_capital"), 0)) > len(banks) / 2:
        findings.append(f"Tier 1 capital stands in for CET1 at {count(proxied, 'bank')}, in some or all periods.")
    assumed = assumed.sort_values("Banks", ascending=False, kind="stable").reset_index()
    reasons = exclusions.groupby(["analysis", "reason"]).size().rename("Banks").reset_index()
    broken = checks[checks["rows_failed"] > 0][["asset", "rule", "rows_failed", "rows_checked"]]
    blocks: list[Text | Table] = [
        Text(f"The tables passed {len(checks):,} rules{', but for a few raw rows listed below' * bool(len(broken))}."),
        *(Text(note) for note in notes["note"]),
        Table(
            "Values that banks didn't report", _headed(assumed), "Among today's banks, in any period of their history."
        ),
        Table("Banks left out", _headed(reasons)),
        Table(
            "Banks left out, one by one",
            _headed(exclusions[["bank_id", "bank_name", "analysis", "reason"]].head(_MAX_BANKS_LISTED)),
            "The workbook has the rest." if len(exclusions) > _MAX_BANKS_LISTED else "",
            folded=True,
        ),
        Table(
            "Raw rows that broke a rule", _headed(broken), "The warehouse's failed_rows table lists them.", folded=True
        ),
    ]
    sheets = {"Fallbacks": assumed, "Exclusions": exclusions, "Checks": checks, "Notes": notes}
    shown = [block for block in blocks if isinstance(block, Text) or len(block.rows)]
    return Section("Data quality", list(shown), findings, sheets=sheets)


def _coverage(context: Context, banks: pd.DataFrame, exclusions: pd.DataFrame) -> str:
    text = f"The panel has {count(len(banks), 'bank')} at {context.vintage}."
    if context.results.has("starting_positions"):
        positions = context.results.read("starting_positions")
        text = f"The projection covers {len(positions):,} of the {count(len(banks), 'bank')} at {context.vintage}"
        if banks["currency"].nunique() == 1:
            text += f", with {100 * positions['total_assets'].sum() / banks['total_assets'].sum():.1f}% of assets"
        unweighted = positions["risk_weighted_assets"].isna().sum()
        text += f"; {unweighted:,} have a leverage ratio only, for want of risk weights." if unweighted else "."
    gone = exclusions[~exclusions["bank_id"].isin(banks["bank_id"])]
    if absent := gone["bank_id"][~gone["reason"].str.startswith("earlier filing")].nunique():
        text += f" Left out of the panel, with reasons under Data quality: {count(absent, 'other filer')}."
    return text


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=lambda name: name.replace("_", " ").capitalize())
