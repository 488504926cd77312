"""From raw filings to one clean row per bank and period."""

import numpy as np
import pandas as pd

from bankstress.audit import Audit
from bankstress.fields import BANK_FIELDS, BANK_KEY, CORE_BANK_FIELDS, bank_fields
from bankstress.panel.flows import RESTATED, follows_same_bank, period_flows
from bankstress.panel.parameters import PanelParameters
from bankstress.periods import quarter_number, quarter_numbers
from bankstress.rules import STATEMENT_IDENTITIES, outside, present, range_rules

# Income can turn negative in a quarter when earlier ones are restated, so its sign is checked on raw filings only.
CLEAN_RANGES = range_rules({name: field for name, field in BANK_FIELDS.items() if field.kind != "flow"})


def clean_panel(raw: pd.DataFrame, vintage: str, parameters: PanelParameters, audit: Audit) -> pd.DataFrame:
    """Sorted by bank and period, with each flow covering the `flow_quarters` that end in its period."""
    panel = _merge_sources(raw)
    panel = _blank_impossible_values(panel, audit)
    panel = _derive_missing_values(panel, audit)
    panel = _set_aside_bad_filings(panel, vintage, audit)
    panel["merger"] = _asset_jumps(panel, parameters.merger_jump_pct)
    panel["bank_name"] = panel["bank_name"].fillna(panel["bank_id"])
    if restated := (panel["irregularity"] == RESTATED).sum():
        audit.note(
            f"In {restated:,} filings the running total of income fell, after a takeover or restatement. That "
            "quarter's flows hold the correction: bank_panel marks them, and no estimate or indicator uses them."
        )
    _list_absent_banks(panel, raw, vintage, audit)
    return panel[[*(name for name in BANK_FIELDS if name in panel), "flow_quarters", "irregularity", "merger"]]


def _merge_sources(raw: pd.DataFrame) -> pd.DataFrame:
    """Cell by cell, the first source wins. Flows are mixed only where they cover the same span."""
    merged = None
    for source in sorted(raw["source"].unique()):
        rows = raw[raw["source"] == source]
        filings = rows.drop(columns=["source", "file", "row", "flow_basis"], errors="ignore")
        filings = period_flows(filings.sort_values(BANK_KEY, ignore_index=True), rows["flow_basis"].iloc[0])
        merged = filings if merged is None else _fill_from(merged, filings)
    assert merged is not None
    absent = {
        name: pd.Series(None, index=merged.index, dtype="str" if field.kind == "text" else float)
        for name, field in CORE_BANK_FIELDS.items()
        if name not in merged
    }
    return merged.assign(**absent)


def _fill_from(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    first, second = first.set_index(BANK_KEY), second.set_index(BANK_KEY)
    flows = [name for name in bank_fields("flow") if name in first]
    first["flow_quarters"] = first["flow_quarters"].where(
        first[flows].notna().any(axis="columns") | ~first.index.isin(second.index)
    )
    overlap = first.reindex(second.index)
    second.loc[overlap["flow_quarters"].notna() & (overlap["flow_quarters"] != second["flow_quarters"]), flows] = np.nan
    second = second[overlap["currency"].isna() | (overlap["currency"] == second["currency"])]
    second.loc[overlap["flow_quarters"].notna().reindex(second.index), "irregularity"] = None
    merged = first.combine_first(second).sort_index().reset_index()
    return merged.assign(flow_quarters=merged["flow_quarters"].fillna(1).astype(int))


def _blank_impossible_values(panel: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    for rule in CLEAN_RANGES:
        if rule.applies_to(panel) and (broken := rule.broken_by(panel)).any():
            (name,) = rule.columns
            audit.fallback(panel["bank_id"][broken], name, "reported value out of range, so treated as missing")
            panel[name] = panel[name].mask(broken)
    return panel


def _derive_missing_values(panel: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    for name, field in CORE_BANK_FIELDS.items():
        for formula in field.fallbacks:
            missing = panel[name].isna()
            if not missing.any():
                break
            derived = panel[[term for term in formula.split() if term.isidentifier()]].eval(formula)
            usable = missing & np.isfinite(derived)
            if field.kind != "flow":
                usable &= ~outside(derived, field.minimum, field.maximum)
            panel[name] = panel[name].mask(usable, derived)
            audit.fallback(panel["bank_id"][usable], name, f"derived: {formula}")
    return panel


def _set_aside_bad_filings(panel: pd.DataFrame, vintage: str, audit: Audit) -> pd.DataFrame:
    bad = pd.Series(False, index=panel.index)
    for rule in [present("total_assets"), present("currency"), *STATEMENT_IDENTITIES]:
        broken = rule.broken_by(panel) & ~bad
        for period, banks in panel.loc[broken, BANK_KEY].groupby("period")["bank_id"]:
            which = "filing for the vintage" if period == vintage else f"earlier filing ({period})"
            audit.exclude(banks, f'{which} set aside: it fails "{rule.name}"')
        bad |= broken
    return panel[~bad].reset_index(drop=True) if bad.any() else panel


def _asset_jumps(panel: pd.DataFrame, jump_pct: float) -> pd.Series:
    """Filings carry no merger flag, so growth far beyond the country's, which allows for inflation, stands for one."""
    growth = (panel["total_assets"] / panel["total_assets"].shift()).where(follows_same_bank(panel))
    typical = growth.groupby([panel["country"], panel["period"], panel["flow_quarters"]]).transform("median")
    return growth / typical > 1 + jump_pct / 100


def _list_absent_banks(panel: pd.DataFrame, raw: pd.DataFrame, vintage: str, audit: Audit) -> None:
    last = panel[[*BANK_KEY, "flow_quarters"]].drop_duplicates("bank_id", keep="last")
    next_due = quarter_numbers(last["period"]) + last["flow_quarters"]
    filed = pd.Index(raw["bank_id"][raw["period"] == vintage])
    absent = last[(next_due >= quarter_number(vintage)) & ~last["bank_id"].isin(filed)]
    for period, banks in absent.groupby("period")["bank_id"]:
        audit.exclude(banks, f"no filing for {vintage}; the last was for {period}")
