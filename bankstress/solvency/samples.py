"""Bank-years joined to their macro conditions, ready for regressions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bankstress.arrays import percent
from bankstress.panel.macro import PANDEMIC_QUARTERS
from bankstress.scenarios.paths import MacroPaths

# Macro terms vary only over time, so many banks are no substitute for years.
YEARS_PER_MACRO_TERM = 3
_MIN_SHARE_WITH_DATA = 0.8
NO_DATA = "dropped: no data"
TOO_FEW_YEARS = "dropped: too few years"
MARGIN = "net_interest_margin_pct"
# Each is a macro variable times a kind of loan's share in the bank's loans at the start of the year.
LOAN_MIX_TERMS = {
    f"{variable}_x_{loans}": (variable, loans)
    for variable, loans in [
        ("house_price_growth", "construction_loans"),
        ("house_price_fall", "construction_loans"),
        ("property_price_growth", "commercial_property_loans"),
        ("house_price_growth", "residential_mortgages"),
        ("house_price_fall", "residential_mortgages"),
        ("unemployment_change", "consumer_loans"),
        ("gdp_growth", "business_loans"),
    ]
}


def with_margin(annual: pd.DataFrame) -> pd.DataFrame:
    return annual.assign(**{MARGIN: percent(annual["net_interest_income"], annual["average_total_assets"])})


def loan_shares(annual: pd.DataFrame) -> pd.DataFrame:
    kinds = sorted({"credit_card_loans", *(loans for _, loans in LOAN_MIX_TERMS.values())})
    return (
        annual.reindex(columns=kinds)
        .div(annual["gross_loans"].where(annual["gross_loans"] > 0), axis="index")
        .clip(0, 1)
    )


def with_loan_mix(sample: pd.DataFrame, annual: pd.DataFrame) -> pd.DataFrame:
    opening = annual[["bank_id"]].assign(year=annual["year"] + 1).join(loan_shares(annual))
    shares = sample[["bank_id", "year"]].merge(opening, how="left")
    return sample.assign(
        **{term: sample[variable] * shares[loans] for term, (variable, loans) in LOAN_MIX_TERMS.items()}
    )


def estimation_sample(
    annual: pd.DataFrame, macro: pd.DataFrame, weights: pd.DataFrame, outcomes: Sequence[str]
) -> pd.DataFrame:
    """Sound bank-years with last year's outcomes (`NAME_lag`) and exposure-weighted macro terms."""
    keys = ["bank_id", "year"]
    sound = annual[annual["fit_to_estimate"]]
    sample = sound[[*keys, "country", "average_total_assets", "average_gross_loans", *outcomes]]
    before = sound[[*keys, *outcomes]].assign(year=sound["year"] + 1)
    sample = sample.merge(before, on=keys, suffixes=("", "_lag"))
    history = MacroPaths.from_table(macro[macro["year"] >= annual["year"].min()])
    sample = sample[sample["year"].isin(history.years)].reset_index(drop=True)
    bank, bank_ids = pd.factorize(sample["bank_id"])
    year = history.years.get_indexer(sample["year"])
    return sample.assign(**{name: paths[0, bank, year] for name, paths in history.for_banks(weights, bank_ids).items()})


def affordable_terms(sample: pd.DataFrame, terms: Sequence[str], at_least: int = 1) -> tuple[list[str], dict[str, str]]:
    """The leading terms that the sample's history can bear, and why each of the rest is dropped."""
    years = sample.drop_duplicates(["country", "year"])
    # Countries share much of their cycle, so pooling them counts for at most twice the years.
    budget = max(min(len(years), 2 * years["year"].nunique()) // YEARS_PER_MACRO_TERM, at_least)
    kept, dropped = [], {}
    for term in terms:
        if np.mean(years[term].notna()) < _MIN_SHARE_WITH_DATA:
            dropped[term] = NO_DATA
        elif term in PANDEMIC_QUARTERS or budget > 0:
            kept.append(term)
            budget -= term not in PANDEMIC_QUARTERS
        else:
            dropped[term] = TOO_FEW_YEARS
    return kept, dropped


def winsorised(sample: pd.DataFrame, outcome: str, tail_pct: float) -> pd.DataFrame:
    """The outcome, and its lag as `lag`, pulled in to the outcome's percentiles."""
    low, high = sample[outcome].quantile([tail_pct / 100, 1 - tail_pct / 100])
    return sample.assign(**{outcome: sample[outcome].clip(low, high), "lag": sample[f"{outcome}_lag"].clip(low, high)})
