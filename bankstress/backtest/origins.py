"""The past vintages to project from, and what each may know."""

import pandas as pd

from bankstress.audit import Audit
from bankstress.backtest.parameters import BacktestParameters
from bankstress.errors import MissingInputs
from bankstress.panel.macro import clean_macro
from bankstress.periods import quarter_label, quarter_number

HORIZON_YEARS = 3
REALISED = "realised"
_YEARS_TO_LEARN = 10


def origins(periods: pd.Series, vintage: str, parameters: BacktestParameters) -> list[str]:
    """One a year, in the vintage's quarter, with three years of outcomes to follow."""
    known = set(periods.unique())
    first = parameters.first_origin_year or int(min(known)[:4]) + _YEARS_TO_LEARN
    last = int(vintage[:4]) - HORIZON_YEARS
    years = range(first, min(parameters.last_origin_year or last, last) + 1)
    if not (chosen := [origin for year in years if (origin := f"{year}{vintage[4:]}") in known]):
        raise MissingInputs(
            f"a back-test needs filings at an origin from {first} to {last}, and they begin in {min(known)}; "
            "`parameters.backtest.first_origin_year` allows a shorter history"
        )
    return chosen


def with_realised_path(scenarios: pd.DataFrame, raw_macro: pd.DataFrame, origin: str, audit: Audit) -> pd.DataFrame:
    """Adds the three years that followed as a scenario, in the variables that the origin's own scenarios have."""
    end = quarter_label(quarter_number(origin) + 4 * HORIZON_YEARS)
    later = clean_macro(raw_macro[raw_macro["period"] <= end], end, Audit()).set_index(["country", "period"])
    template = (
        scenarios.drop_duplicates(["country", "period"]).set_index(["country", "period"]).drop(columns="scenario")
    )
    realised = later.reindex_like(template).where(template.notna())
    gaps = (realised.isna() & template.notna()).groupby("country").any()
    lacking = {country: ", ".join(gaps.columns[row]) for country, row in gaps.iterrows() if row.any()}
    reasons = [f"{names} in {country} has gaps in the three years after {origin}" for country, names in lacking.items()]
    if len(lacking) == len(gaps):
        raise MissingInputs("; ".join(reasons[:3]))
    for reason in reasons:
        audit.note(f"The back-test leaves out a country: {reason}.")
    table = pd.concat([scenarios, realised.reset_index().assign(scenario=REALISED)], ignore_index=True)
    return table[~table["country"].isin(list(lacking))].reset_index(drop=True)
