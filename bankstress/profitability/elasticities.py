"""Section A: how margins, provisions, maturities and fees respond to interest rates."""

import pandas as pd

from bankstress.audit import Audit
from bankstress.econometrics.panel import fixed_effects
from bankstress.econometrics.regression import ESTIMATED
from bankstress.profitability.parameters import ProfitabilityParameters
from bankstress.profitability.published import EQUATIONS, published_terms

MODEL = "profitability"
PUBLISHED = "published"
NO_DATA = "dropped: no data"
_MIN_SHARE_WITH_DATA = 0.8
_MIN_BANKS = 5


def estimate_elasticities(sample: pd.DataFrame, parameters: ProfitabilityParameters, audit: Audit) -> pd.DataFrame:
    """Every column of Tables 4.1.1 to 4.1.4, pooled over the study's countries, beside the paper's figure."""
    tables = []
    for equation in EQUATIONS:
        paper = published_terms(equation)
        rows, terms = equation_rows(sample, equation, parameters)
        enough = rows["year"].nunique() >= parameters.min_years and rows["bank"].nunique() >= _MIN_BANKS
        if enough and parameters.coefficients == "estimated":
            fit = fixed_effects(
                rows["outcome"],
                rows[terms],
                effects=rows["bank"],
                time_effects=rows["year"] if equation.endswith("year_effects") else None,
                clusters=[rows["bank"]],
            )
            table = fit.terms.reindex(paper.index).fillna({"estimate": 0, "status": NO_DATA})
            table = table.assign(source=ESTIMATED, observations=fit.observations)
        else:
            table = paper.assign(status=PUBLISHED, source=PUBLISHED, observations=0)
        for term, value in parameters.own_coefficients.get(equation, {}).items():
            table.loc[term, ["estimate", "std_error", "status"]] = value, float("nan"), "set by the study"
        tables.append(table.assign(equation=equation, published_estimate=paper["estimate"]).reset_index())
    table = pd.concat(tables, ignore_index=True).assign(model=MODEL)
    _note_gaps(table, parameters, audit)
    first = ["model", "equation", "term", "estimate", "std_error"]
    return table[[*first, *table.columns.drop(first)]]


def equation_rows(
    sample: pd.DataFrame, equation: str, parameters: ProfitabilityParameters
) -> tuple[pd.DataFrame, list[str]]:
    """An equation's complete rows, with its `outcome` and `lag` trimmed, and those of its terms that have data."""
    outcome = "nim" if equation.startswith("nim") else equation
    values = sample[[outcome, f"{outcome}_lag"]].set_axis(["outcome", "lag"], axis="columns")
    low, high = values["outcome"].quantile([parameters.trim_pct / 100, 1 - parameters.trim_pct / 100])
    terms = list(published_terms(equation).index)
    values = values[["outcome", *{"lag"}.intersection(terms)]]
    kept = ((values >= low) & (values <= high)).all(axis="columns")
    others = [term for term in terms if term != "lag"]
    rows = pd.concat([sample[["bank", "country", "year", "period", *others]], values], axis="columns")[kept]
    terms = [term for term in terms if rows[term].notna().mean() >= _MIN_SHARE_WITH_DATA]
    return rows.dropna(subset=terms), terms


def coefficients(elasticities: pd.DataFrame, equation: str) -> pd.Series:
    return elasticities[elasticities["equation"] == equation].set_index("term")["estimate"]


def estimated_gsib_sensitivity_pct(elasticities: pd.DataFrame) -> float | None:
    """G-SIBs' response to the short rate as a percentage of other banks', if the study's own data shows it."""
    terms = elasticities[elasticities["equation"] == "loan_yield"].set_index("term")
    others, extra = terms.loc[["short_rate", "short_rate_x_gsib"], "estimate"]
    return 100 * (1 + extra / others) if terms.at["short_rate_x_gsib", "status"] == ESTIMATED and others > 0 else None


def _note_gaps(table: pd.DataFrame, parameters: ProfitabilityParameters, audit: Audit) -> None:
    if borrowed := ", ".join(table["equation"][table["source"] == PUBLISHED].unique()):
        reason = f"for want of {parameters.min_years} years and {_MIN_BANKS} banks"
        reason = "as the study asks" if parameters.coefficients == PUBLISHED else reason
        audit.note(
            f"These profitability equations use the April 2020 GFSR's published coefficients, {reason}: {borrowed}."
        )
    margin = table[(table["equation"] == "nim") & table["status"].str.startswith("dropped")]
    for status, terms in margin.groupby("status")["term"]:
        audit.note(f"The margin regression's terms {', '.join(terms)} were {status}.")
