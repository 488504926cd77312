"""Income as reported becomes income for the span since the last filing."""

import numpy as np
import pandas as pd

from bankstress.arrays import Flags, Floats
from bankstress.audit import Audit
from bankstress.errors import InputError
from bankstress.fields import bank_fields
from bankstress.periods import quarter_numbers
from bankstress.rules import Rule

_QUARTERS_CUMULATED = {"year_to_date": 4, "half_year_to_date": 2}
_NEVER_NEGATIVE = {"interest_income", "operating_expenses"}
RESTATED = "restated or restarted"
PROVISIONS_ARE_CHARGES = Rule(
    "at most 75% of provisions are negative",
    "between",
    ("negative_pct",),
    "Write a charge for loan losses as a positive number, and a release as a negative one.",
    maximum=75,
)


def follows_same_bank(filings: pd.DataFrame) -> Flags:
    """For filings sorted by bank and period: does the row above belong to the same bank?"""
    return (filings["bank_id"] == filings["bank_id"].shift()).to_numpy(dtype=bool)


def quarters_since_last_filing(filings: pd.DataFrame) -> Floats:
    return np.where(follows_same_bank(filings), np.diff(quarter_numbers(filings["period"]), prepend=0), np.nan)


def period_flows(filings: pd.DataFrame, basis: str, audit: Audit) -> pd.DataFrame:
    """For filings sorted by bank and period. Adds `flow_quarters`, and `irregularity` where income is unreliable."""
    gap = quarters_since_last_filing(filings)
    irregularity = pd.Series(None, index=filings.index, dtype="str")
    if basis == "period":
        return filings.assign(flow_quarters=_spans(filings, gap, audit), irregularity=irregularity)
    into_cycle = quarter_numbers(filings["period"]) % _QUARTERS_CUMULATED[basis] + 1
    continues = gap < into_cycle
    changes = {name: filings[name].diff().to_numpy() for name in bank_fields("flow") if name in filings}
    # A bank that is bought starts its accounts afresh, and others restate. The year still adds up to what the
    # bank reported, but this quarter takes the whole correction.
    for name in changes.keys() & _NEVER_NEGATIVE:
        irregularity[continues & (changes[name] < 0)] = RESTATED
    # A new bank's first total may cover a week or the whole year.
    irregularity[np.isnan(gap) & (into_cycle > 1)] = "first filing"
    flows = {name: np.where(continues, change, filings[name]) for name, change in changes.items()}
    return filings.assign(
        **flows, flow_quarters=np.where(continues, gap, into_cycle).astype(int), irregularity=irregularity
    )


def _spans(filings: pd.DataFrame, gap: Floats, audit: Audit) -> pd.Series:
    """As the source states it, or from the rhythm of the bank's filings, which one missed filing doesn't change."""
    gaps = pd.Series(gap, index=filings.index)
    inferred = np.fmin(gaps, gaps.shift().where(gaps.notna()).fillna(gaps.shift(-1))).clip(upper=4)
    inferred = inferred.fillna(inferred.median())
    stated = filings.get("flow_quarters", pd.Series(np.nan, index=filings.index))
    guessed = stated.isna() & filings.reindex(columns=bank_fields("flow")).notna().any(axis="columns")
    if (guessed & inferred.isna()).any():
        raise InputError(
            "With one filing for each bank, we can't tell whether its income is for a quarter or a year. "
            "Set `frequency` for that source in the study: quarterly, half_yearly or annual."
        )
    if (longer := guessed & (inferred > 1)).any():
        audit.note(
            f"The income in {longer.sum():,} filings is taken to cover the half-year or year since the one before. "
            "If it covers a quarter, set `frequency: quarterly` for the source."
        )
    return stated.fillna(inferred).fillna(1).astype(int)


def provision_signs(raw: pd.DataFrame) -> pd.DataFrame:
    """By source, the share of provisions that are negative. Under three years could all be a time of releases."""
    charges = raw.reindex(columns=["source", "file", "period", "provisions"])
    charges = charges[charges["provisions"].abs() > 0].assign(negative=charges["provisions"] < 0)
    sources = charges.groupby("source").agg(
        file=("file", "first"), first=("period", "min"), last=("period", "max"), negative=("negative", "mean")
    )
    long_enough = quarter_numbers(sources["last"]) - quarter_numbers(sources["first"]) >= 8
    return sources[long_enough].assign(negative_pct=100 * sources["negative"])
