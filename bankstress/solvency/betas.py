"""Pass-through from the short rate to banks' interest income and expense (GFSR October 2023, Annex 2.2)."""

import numpy as np
import pandas as pd

from bankstress.audit import Audit
from bankstress.econometrics.ardl import step_response
from bankstress.econometrics.regression import heterogeneous_slopes, least_squares
from bankstress.errors import MissingInputs
from bankstress.regions import stress_region
from bankstress.solvency.parameters import BetaParameters
from bankstress.solvency.samples import affordable_terms, estimation_sample, winsorised

SIDES = {"interest_income_pct": "income", "interest_expense_pct": "expense"}
BANK_SPECIFIC, POOLED, PUBLISHED, CONSTANT_MARGIN = "bank-specific", "pooled", "published", "constant margin"
LONG_TERM_YEARS = 2
# Table 2.2.1: median betas in years 0 and 2, for income and then expense. The paper has none for China.
PUBLISHED_BETAS = {
    "United States": ((0.44, 1.02), (0.35, 0.72)),
    "Euro area": ((0.49, 0.65), (0.50, 0.69)),
    "Other emerging markets": ((0.50, 0.74), (0.53, 0.64)),
    "Other advanced economies": ((0.35, 0.67), (0.38, 0.65)),
}
PUBLISHED_METHOD = "default: the regional medians of GFSR October 2023, Table 2.2.1"

_RATES = ["short_rate", "short_rate_lag"]
_OWN_TERMS = ["lag", *_RATES]
# Equation 2.2.1, in the order in which a short history gives them up, last first.
_CONTROLS = {
    "interest_income_pct": [
        "year_2020",
        "term_spread",
        "term_spread_lag",
        "gdp_growth",
        "gdp_growth_lag",
        "vix",
        "vix_lag",
    ],
    "interest_expense_pct": ["year_2020", "term_spread", "term_spread_lag", "vix", "vix_lag"],
}
_TERMS = [*_OWN_TERMS, *_CONTROLS["interest_income_pct"]]
_POOLED_TAIL_PCT = 0.1


def estimate_rate_equations(
    annual: pd.DataFrame, macro: pd.DataFrame, weights: pd.DataFrame, parameters: BetaParameters, audit: Audit
) -> pd.DataFrame:
    """Equation 2.2.1's coefficients for each bank at the vintage: a row per `equation`, a column per term.

    A bank takes both sides from one `source`, since mixing sources would make up a gap between them.
    """
    banks = annual[annual["year"] == 0]
    if absent := [outcome.removesuffix("_pct") for outcome in SIDES if banks[outcome].isna().all()]:
        raise MissingInputs(f"no bank has {' or '.join(absent)}")
    sample = estimation_sample(annual, macro, weights, list(SIDES))
    sample = sample.dropna(subset=[*SIDES, *(f"{outcome}_lag" for outcome in SIDES), *_RATES])
    tables = []
    for country, bank_ids in banks.groupby("country")["bank_id"]:
        rows = sample[sample["country"] == country]
        waiting = pd.Index(bank_ids)
        by_choice = country in parameters.constant_margin_countries
        if rows["year"].nunique() >= parameters.min_years and not by_choice:
            for source, estimate in ((BANK_SPECIFIC, _bank_specific), (POOLED, _pooled)):
                sides = {outcome: estimate(rows, outcome, waiting, parameters) for outcome in SIDES}
                income_ok, expense_ok = (_meaningful(side, parameters) for side in sides.values())
                accepted = income_ok.intersection(expense_ok)
                tables += [side.loc[accepted].assign(equation=name, source=source) for name, side in sides.items()]
                waiting = waiting.difference(accepted)
        elif not by_choice and (medians := PUBLISHED_BETAS.get(stress_region(country))):
            tables += [_published(name, *betas, waiting) for name, betas in zip(SIDES, medians, strict=True)]
            waiting = waiting[:0]
        tables += [pd.DataFrame({"equation": name, "source": CONSTANT_MARGIN}, index=waiting) for name in SIDES]
    table = pd.concat(tables).rename_axis("bank_id").reset_index()
    table = table.reindex(columns=["bank_id", "equation", "source", *_TERMS]).fillna(dict.fromkeys(_TERMS, 0.0))
    audit.fallback(table["bank_id"][table["source"] == POOLED], "rate betas", "peers: pooled over its country")
    audit.fallback(table["bank_id"][table["source"] == PUBLISHED], "rate betas", PUBLISHED_METHOD)
    audit.fallback(table["bank_id"][table["source"] == CONSTANT_MARGIN], "rate betas", "default: a constant margin")
    return table.sort_values(["bank_id", "equation"], ignore_index=True)


def _published(equation: str, first: float, third: float, bank_ids: pd.Index) -> pd.DataFrame:
    """The lag that carries the year-0 beta to the year-2 one: first * (1 + lag + lag**2) = third."""
    lag = (np.sqrt(4 * third / first - 3) - 1) / 2
    return pd.DataFrame({"equation": equation, "source": PUBLISHED, "short_rate": first, "lag": lag}, index=bank_ids)


def _with_controls(rows: pd.DataFrame, outcome: str) -> tuple[pd.DataFrame, list[str]]:
    terms, _ = affordable_terms(rows, [*_RATES, *_CONTROLS[outcome]], at_least=len(_RATES))
    return rows.dropna(subset=terms), [term for term in terms if term not in _RATES]


def _bank_specific(rows: pd.DataFrame, outcome: str, bank_ids: pd.Index, parameters: BetaParameters) -> pd.DataFrame:
    rows, controls = _with_controls(rows.assign(lag=rows[f"{outcome}_lag"]), outcome)
    # The first year of data only supplies a lag.
    rows = rows[rows.groupby("bank_id")["year"].transform("size") + 1 >= parameters.bank_specific_years]
    if rows.empty:
        return pd.DataFrame(columns=_OWN_TERMS, index=bank_ids[:0], dtype=float)
    own, shared = heterogeneous_slopes(rows[outcome], rows[_OWN_TERMS], rows[controls], rows["bank_id"])
    return own.loc[own.index.intersection(bank_ids), _OWN_TERMS].assign(**shared.terms["estimate"])


def _pooled(rows: pd.DataFrame, outcome: str, bank_ids: pd.Index, parameters: BetaParameters) -> pd.DataFrame:
    rows, controls = _with_controls(winsorised(rows, outcome, _POOLED_TAIL_PCT), outcome)
    fit = least_squares(rows[outcome], rows[[*_OWN_TERMS, *controls]], effects=rows["bank_id"])
    return pd.DataFrame(fit.terms["estimate"].to_dict(), index=bank_ids)


def _betas(equations: pd.DataFrame) -> np.ndarray:
    return step_response(equations["lag"], equations["short_rate"], equations["short_rate_lag"], LONG_TERM_YEARS)


def _meaningful(equations: pd.DataFrame, parameters: BetaParameters) -> pd.Index:
    betas = _betas(equations)
    stable = equations["lag"].abs() <= parameters.max_persistence
    return equations.index[
        stable & (betas[:, -1] >= parameters.min_beta) & (np.abs(betas).max(axis=1) <= parameters.max_beta)
    ]


def rate_betas(equations: pd.DataFrame) -> pd.DataFrame:
    """The move in each rate, in points, in the year of a lasting one-point rise in the short rate and after."""
    rows = equations.loc[equations.index.repeat(LONG_TERM_YEARS + 1)].reset_index(drop=True)
    return pd.DataFrame(
        {
            "bank_id": rows["bank_id"],
            "side": rows["equation"].map(SIDES),
            "horizon_years": np.tile(np.arange(LONG_TERM_YEARS + 1), len(equations)),
            "beta": _betas(equations).ravel(),
            "bank_specific": rows["source"] == BANK_SPECIFIC,
            "source": rows["source"],
        }
    )


def deposit_funding_link(betas: pd.DataFrame, annual: pd.DataFrame) -> pd.DataFrame:
    """Equation 2.2.2: do banks that rely on deposits pass on less? Globally and by region, with country effects."""
    share = (annual["deposits"] / annual["total_funding"].where(annual["total_funding"] > 0)).groupby(annual["bank_id"])
    banks = betas[betas["bank_specific"] & (betas["side"] == "expense") & (betas["horizon_years"] == LONG_TERM_YEARS)]
    banks = banks.merge(annual.loc[annual["year"] == 0, ["bank_id", "country"]])
    banks = banks.assign(deposits_to_funding=banks["bank_id"].map(share.mean())).dropna(subset="deposits_to_funding")
    if len(banks) - banks["country"].nunique() < 3:
        raise MissingInputs("too few banks have deposits and 20 years of data for equation 2.2.2")
    fits = []
    for region, rows in [("Global", banks), *banks.groupby(banks["country"].map(stress_region))]:
        if len(rows) - rows["country"].nunique() >= 3:
            fit = least_squares(rows["beta"], rows[["deposits_to_funding"]], effects=rows["country"])
            fits.append(fit.terms.reset_index().assign(region=region, observations=fit.observations))
    return pd.concat(fits, ignore_index=True).assign(equation="expense_beta")
