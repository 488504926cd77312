"""Income as reported becomes income for the span since the last filing."""

import numpy as np
import pandas as pd

from bankstress.arrays import Flags, Floats
from bankstress.fields import bank_fields
from bankstress.periods import quarter_numbers

_QUARTERS_CUMULATED = {"year_to_date": 4, "half_year_to_date": 2}
_NEVER_NEGATIVE = {"interest_income", "operating_expenses"}
RESTATED = "restated or restarted"


def follows_same_bank(filings: pd.DataFrame) -> Flags:
    """For filings sorted by bank and period: does the row above belong to the same bank?"""
    return (filings["bank_id"] == filings["bank_id"].shift()).to_numpy(dtype=bool)


def quarters_since_last_filing(filings: pd.DataFrame) -> Floats:
    return np.where(follows_same_bank(filings), np.diff(quarter_numbers(filings["period"]), prepend=0), np.nan)


def period_flows(filings: pd.DataFrame, basis: str) -> pd.DataFrame:
    """For filings sorted by bank and period. Adds `flow_quarters`, and `irregularity` where income is unreliable."""
    gap = quarters_since_last_filing(filings)
    irregularity = pd.Series(None, index=filings.index, dtype="str")
    if basis == "period":
        return filings.assign(flow_quarters=_usual_gap(gap), irregularity=irregularity)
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


def _usual_gap(gap: Floats) -> pd.api.extensions.ExtensionArray:
    """The span of each flow, from the rhythm of the bank's filings. One missed filing doesn't lengthen it."""
    gaps = pd.Series(gap)
    neighbour = gaps.shift().where(gaps.notna()).fillna(gaps.shift(-1))
    span = np.fmin(gaps, neighbour)
    return span.fillna(span.median()).fillna(4).clip(upper=4).astype(int).array
