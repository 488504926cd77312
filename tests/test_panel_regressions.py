import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS
from support import real_data

from bankstress.audit import Audit
from bankstress.econometrics.panel import fixed_effects
from bankstress.econometrics.regression import NOT_IDENTIFIED
from bankstress.profitability.decomposition import margin_decomposition
from bankstress.profitability.elasticities import coefficients, estimate_elasticities, estimated_gsib_sensitivity_pct
from bankstress.profitability.parameters import ProfitabilityParameters
from bankstress.profitability.published import EQUATIONS, published_terms
from bankstress.profitability.samples import rate_terms


@pytest.mark.parametrize(("by", "error"), [(["firm"], 0.0506), (["year"], 0.0334), (["firm", "year"], 0.0536)])
def test_clustered_errors_match_petersens(by, error):
    data = pd.read_csv(real_data("reference/PetersenCL.csv")).assign(constant=1.0)
    fit = fixed_effects(data["y"], data[["constant", "x"]], clusters=[data[name] for name in by])
    assert fit.terms.at["x", "estimate"] == pytest.approx(1.034833, abs=5e-7)
    assert fit.terms.at["x", "std_error"] == pytest.approx(error, abs=5e-5)


@pytest.mark.parametrize("year_effects", [False, True])
def test_an_unbalanced_panel_agrees_with_linearmodels(year_effects):
    random = np.random.default_rng(1)
    data = (
        pd.MultiIndex.from_product([range(60), range(12)], names=["bank", "year"])
        .to_frame()
        .sample(600, random_state=1)
    )
    data = data.assign(a=random.normal(size=600) + data["bank"] / 30, b=random.normal(size=600) + data["year"] / 5)
    data["y"] = data["a"] - 2 * data["b"] + np.sin(data["bank"]) + random.normal(size=600) * (1 + data["a"].abs())
    years = data["year"] if year_effects else None
    ours = fixed_effects(data["y"], data[["a", "b"]], effects=data["bank"], time_effects=years, clusters=[data["bank"]])
    dummies = pd.get_dummies(data["year"], prefix="year", drop_first=True, dtype=float)
    regressors = data[["a", "b"]].join(dummies) if year_effects else data[["a", "b"]]
    theirs = PanelOLS(data["y"], regressors, entity_effects=True).fit(
        cov_type="clustered", cluster_entity=True, group_debias=True, auto_df=False, count_effects=False
    )
    assert ours.terms["estimate"].tolist() == pytest.approx(theirs.params[:2].tolist(), abs=1e-9)
    assert ours.terms["std_error"].tolist() == pytest.approx(theirs.std_errors[:2].tolist(), abs=1e-9)


def simulated_sample(countries, years=20, lowest_rate=-1.0, noise=0.0):
    """Banks whose every outcome follows the paper's own coefficients."""
    random = np.random.default_rng(2)
    macro = pd.MultiIndex.from_product([countries, range(1 - years, 1)], names=["country", "year"]).to_frame(
        index=False
    )
    size = len(macro)
    macro = macro.assign(
        **rate_terms(random.uniform(lowest_rate, 5, size), random.uniform(0, 3, size), 1.25),
        **{
            name: random.normal(2, 1, size)
            for name in ("gdp_growth", "inflation", "gdp_forecast", "inflation_forecast")
        },
        financial_crisis=macro["year"].between(-11, -10) * 1.0,
        debt_crisis=macro["year"].between(-9, -7) * 1.0,
        period=(2019 + macro["year"]).astype(str) + "Q4",
    )
    sample = pd.DataFrame({"bank": range(20 * len(countries)), "country": np.repeat(countries, 20)}).merge(macro)
    for name in ("deposits_to_liabilities", "capital_ratio", "securities_to_assets"):
        sample[name] = random.uniform(5, 30, len(sample))
    for name in ("short_rate", "term_spread"):
        sample[f"{name}_x_gsib"] = sample[name] * (sample["bank"] % 5 == 0)
    for equation in [name for name in EQUATIONS if not name.startswith("nim_")]:
        slopes = published_terms(equation)["estimate"]
        push = (sample[slopes.index[1:]] @ slopes[1:] + np.cos(sample["bank"])).to_numpy().reshape(-1, years)
        path = np.zeros((len(push), years + 1))
        path[:, 0] = push[:, 0] / (1 - slopes["lag"])
        for year in range(years):
            path[:, year + 1] = slopes["lag"] * path[:, year] + push[:, year] + noise * random.normal(size=len(push))
        sample[equation], sample[f"{equation}_lag"] = path[:, 1:].ravel(), path[:, :-1].ravel()
    return sample


UNTRIMMED = ProfitabilityParameters(trim_pct=0)


def test_the_equations_recover_the_coefficients_that_made_the_data():
    table = estimate_elasticities(simulated_sample(["DE", "JP", "US"]), UNTRIMMED, Audit())
    dynamic = table[~table["equation"].str.startswith("nim_")]
    assert dynamic["estimate"].tolist() == pytest.approx(dynamic["published_estimate"].tolist(), abs=1e-8)
    assert coefficients(table, "nim_year_effects")["short_rate"] == pytest.approx(0.063)
    # The paper's "about 40 percent less".
    assert estimated_gsib_sensitivity_pct(table) == pytest.approx(60, abs=0.5)


def test_terms_that_one_country_cannot_identify_are_dropped_and_reported():
    audit = Audit()
    table = estimate_elasticities(simulated_sample(["US"], lowest_rate=0.1), UNTRIMMED, audit).set_index(
        ["equation", "term"]
    )
    assert table.at[("nim", "negative_rate"), "status"] == NOT_IDENTIFIED
    assert table.at[("nim_year_effects", "short_rate"), "status"] == NOT_IDENTIFIED
    assert "negative_rate, short_rate_x_negative were dropped" in " ".join(audit.table("notes")["note"])


def test_a_short_history_takes_the_published_coefficients_and_a_study_can_replace_one():
    audit = Audit()
    parameters = ProfitabilityParameters(own_coefficients={"fee_change": {"gdp_growth": 0.5}})
    table = estimate_elasticities(simulated_sample(["US"], years=6), parameters, audit)
    assert coefficients(table, "nim")[["lag", "short_rate", "term_spread"]].tolist() == [0.581, 0.063, 0.043]
    assert coefficients(table, "fee_change")["gdp_growth"] == 0.5
    assert "published coefficients" in " ".join(audit.table("notes")["note"])


def test_the_decomposition_is_the_gap_between_the_flexible_and_rigid_paths():
    sample = simulated_sample(["DE", "US"])
    table = margin_decomposition(sample, estimate_elasticities(sample, UNTRIMMED, Audit()), UNTRIMMED)
    points = table[table["country"] == "US"].pivot(index="year", columns="factor", values="margin_points")
    means = sample[sample["country"] == "US"].groupby("year").mean(numeric_only=True)
    # These banks start at rest, so the rigid path is flat and the factors explain the whole change.
    assert points.drop(columns="unexplained").sum(axis=1).tolist() == pytest.approx(
        (means["nim"] - means["nim"].iloc[0]).tolist(), abs=1e-8
    )
    push = means[["short_rate", "negative_rate", "short_rate_x_negative"]] @ [0.063, -0.025, 0.054]
    assert points["short rate"].iloc[2] == pytest.approx(
        push.iloc[2] - push.iloc[0] + 0.581 * (push.iloc[1] - push.iloc[0])
    )
