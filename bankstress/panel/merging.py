"""Several sources become one table with a row for each bank and period."""

import numpy as np
import pandas as pd

from bankstress.audit import Audit
from bankstress.fields import BANK_KEY, bank_fields
from bankstress.panel.flows import period_flows
from bankstress.periods import quarter_labels, quarter_numbers

# A flow that is part of another is shared out in proportion to it, and any other evenly.
_PART_OF = {"interest_on_loans": "interest_income", "interest_on_deposits": "interest_expense"}
# A flow that the first source's quarters imply is better derived from them than shared out.
_IMPLIED_BY = {
    "net_interest_income": ["interest_income", "interest_expense"],
    "interest_income": ["net_interest_income", "interest_expense"],
    "interest_expense": ["interest_income", "net_interest_income"],
    "pre_tax_profit": ["net_income", "tax"],
    "tax": ["pre_tax_profit", "net_income"],
    "net_income": ["pre_tax_profit", "tax"],
}


def merge_sources(raw: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Sorted by bank and period. Cell by cell the first source wins, once each source's flows cover their own span."""
    raw = _in_one_currency(raw, audit)
    merged = None
    for source in sorted(raw["source"].unique()):
        rows = raw[raw["source"] == source]
        filings = rows.drop(columns=["source", "file", "row", "flow_basis"], errors="ignore")
        filings = period_flows(filings.sort_values(BANK_KEY, ignore_index=True), rows["flow_basis"].iloc[0], audit)
        merged = filings if merged is None else _without_overlaps(_fill_from(merged, filings, audit), audit)
    return merged


def _in_one_currency(raw: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """A bank's history starts again when its currency changes, since one rate can't serve its whole past."""
    if raw["currency"].nunique() <= 1:
        return raw
    in_order = raw[[*BANK_KEY, "source", "currency"]].sort_values(["period", "source"], ascending=[True, False])
    latest = raw["bank_id"].map(in_order.groupby("bank_id")["currency"].last())
    other = raw["currency"].notna() & (raw["currency"] != latest)
    audit.exclude(raw["bank_id"][other], "earlier filings set aside: they are in another currency than its latest")
    return raw[~other]


def _flows_in(table: pd.DataFrame) -> list[str]:
    return [name for name in bank_fields("flow") if name in table]


def _fill_from(first: pd.DataFrame, second: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Flows are mixed only where they cover the same span."""
    first, second = first.set_index(BANK_KEY), second.set_index(BANK_KEY)
    has_flows = first[_flows_in(first)].notna().any(axis="columns")
    first["flow_quarters"] = first["flow_quarters"].where(has_flows | ~first.index.isin(second.index))
    span = first["flow_quarters"].reindex(second.index)
    clashes = span.notna() & (span != second["flow_quarters"])
    first, placed = _apportion(first, second[clashes], audit)
    if (lost := second.loc[clashes, _flows_in(second)].notna() & ~placed).any(axis=None):
        audit.note(
            f"In {lost.any(axis='columns').sum():,} filings a later source's income covers another span than the first "
            f"source's, so it isn't used ({', '.join(lost.columns[lost.any()])})."
        )
    second.loc[clashes, _flows_in(second)] = np.nan
    second.loc[span.notna(), "irregularity"] = None
    merged = first.combine_first(second).sort_index().reset_index()
    return merged.assign(flow_quarters=merged["flow_quarters"].astype(int))


def _apportion(first: pd.DataFrame, longer: pd.DataFrame, audit: Audit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Shares out a year's flow over the first source's quarters, if they cover it exactly and none has that flow.

    Also returns which cells of `longer` are accounted for, by the first source's own figures or by this.
    """
    names = _flows_in(longer)
    placed = pd.DataFrame(False, index=longer.index, columns=names)
    if longer.empty:
        return first, placed
    spans = longer["flow_quarters"].to_numpy(dtype=int)
    whole = np.repeat(np.arange(len(longer)), spans)
    back = np.arange(len(whole)) - np.repeat(np.cumsum(spans) - spans, spans)
    keys = longer.index.to_frame(index=False).iloc[whole]
    rows = first.index.get_indexer(
        pd.MultiIndex.from_arrays([keys["bank_id"], quarter_labels(quarter_numbers(keys["period"]) - back)])
    )
    whole, rows = whole[rows >= 0], rows[rows >= 0]
    parts = first.iloc[rows].reindex(columns=[*bank_fields("flow"), "flow_quarters"])

    def summed(values: object) -> np.ndarray:
        return np.bincount(whole, np.asarray(values, dtype=float), len(longer))

    tiled = summed(parts["flow_quarters"]) == spans
    for name in names:
        implied = parts[_IMPLIED_BY.get(name, [name])].notna().all(axis="columns")
        known = summed(parts[name].notna() | implied)
        shared_out = tiled & (known == 0) & longer[name].notna().to_numpy()
        placed[name] = shared_out | (tiled & (known == summed(np.ones(len(parts)))))
        if not shared_out.any():
            continue
        guide = parts[_PART_OF.get(name, "flow_quarters")].to_numpy(dtype=float)
        guide = np.where((summed(guide) > 0)[whole], guide, parts["flow_quarters"])
        values = first[name].to_numpy(copy=True) if name in first else np.full(len(first), np.nan)
        shares = longer[name].to_numpy()[whole] * guide / summed(guide)[whole]
        values[rows[shared_out[whole]]] = shares[shared_out[whole]]
        first = first.assign(**{name: values})
        banks = longer.index.get_level_values("bank_id")[shared_out]
        audit.fallback(banks, name, "derived: a later source's longer span, shared out over its quarters")
    return first, placed


def _without_overlaps(merged: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """One source's quarters inside another's year would count their income twice."""
    flows = _flows_in(merged)
    ends = pd.Series(quarter_numbers(merged["period"]))
    starts = (ends - merged["flow_quarters"]).where(merged[flows].notna().any(axis="columns"), np.inf)
    next_start = starts[::-1].groupby(merged["bank_id"]).cummin()[::-1].groupby(merged["bank_id"]).shift(-1)
    covered = (next_start < ends) & np.isfinite(starts)
    if covered.any():
        audit.note(
            f"The income of {covered.sum():,} filings lies within another source's longer span, so it isn't used."
        )
        merged.loc[covered, flows] = np.nan
    return merged
