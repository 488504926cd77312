"""Real US banks. Expected values come from the FDIC's own totals and from independent calculations."""

import pandas as pd
import pytest
from support import ESTIMATES, Steps, query, real_data, us_study

from pipeline.cli import main


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("us")
    assert main(["run", str(us_study(folder)), "--out", str(folder / "out")]) == 0
    return folder / "out"


@pytest.fixture(scope="module")
def at_2022(tmp_path_factory):
    return Steps(us_study(tmp_path_factory.mktemp("us_2022")), "2022Q4")


def system(results, scenario):
    return query(results, f"FROM capital_totals WHERE level = 'global' AND scenario = '{scenario}' ORDER BY year")


@pytest.mark.parametrize(
    ("year", "banks", "assets_bn", "income_bn"),
    [(2007, 8534, 13033.9, 99.9), (2022, 4706, 23595.4, 262.7), (2025, 4338, 25257.2, 295.5)],
)
def test_the_cleaned_panel_matches_the_published_totals(results, year, banks, assets_bn, income_bn):
    totals = query(
        results,
        f"""
        SELECT count(DISTINCT bank_id), sum(total_assets) FILTER (period = '{year}Q4') / 1e9, sum(net_income) / 1e9
        FROM bank_panel
        WHERE period LIKE '{year}Q_' AND bank_id IN (SELECT bank_id FROM bank_panel WHERE period = '{year}Q4')
        """,
    )
    assert totals.iloc[0].tolist() == pytest.approx([banks, assets_bn, income_bn], abs=0.05)


def test_nearly_every_bank_is_projected_and_the_rest_have_reasons(results):
    banks = query(
        results,
        """
        SELECT total_assets, risk_weighted_assets IS NULL AS unweighted, cet1_ratio_pct, leverage_ratio_pct,
            bank_id IN (SELECT bank_id FROM exclusions WHERE analysis = 'global_stress_test') AS excluded
        FROM bank_panel LEFT JOIN (FROM capital_ratios WHERE scenario = 'adverse' AND period = '2028Q4') USING (bank_id)
        WHERE bank_panel.period = '2025Q4'
        """,
    )
    projected = banks["leverage_ratio_pct"].notna()
    assert projected.mean() >= 0.95
    assert banks["total_assets"][projected].sum() >= 0.99 * banks["total_assets"].sum()
    assert (projected != banks["excluded"]).all()
    assert (projected & banks["unweighted"]).sum() > 1600
    assert banks["cet1_ratio_pct"][banks["unweighted"]].isna().all()


def test_starting_ratios_are_those_that_banks_reported(results):
    raw = pd.read_parquet(real_data("us/fdic-financials/financials_2015_2025.parquet"))
    raw = raw.query("REPDTE == '20251231' and RBCRWAJ > 0").assign(bank_id=lambda table: table["CERT"].astype(str))
    start = query(results, "FROM capital_ratios WHERE period = '2025Q4'").merge(raw)
    reported = start["RBCRWAJ"] * start["RBCT1J"] / (start["RBCT1J"] + start["RBCT2"])
    assert start["tier1_ratio_pct"].tolist() == pytest.approx(reported.tolist())


def test_the_baseline_stays_near_recent_profitability(results):
    path = system(results, "baseline")[1:]
    assert (path["net_income"] / path["total_assets"]).tolist() == pytest.approx([295.5 / 25257.2] * 3, rel=0.15)


def test_severe_losses_are_of_the_order_of_2008_to_2010(results):
    adverse, baseline = system(results, "adverse"), system(results, "baseline")
    assert adverse["provisions"].sum() / adverse["gross_loans"][0] == pytest.approx(0.07, abs=0.02)
    assert (adverse["cet1_ratio_pct"] < baseline["cet1_ratio_pct"])[1:].all()
    assert adverse["weak_banks"][0] > 3 * baseline["weak_banks"][0]


@pytest.mark.parametrize(
    ("side", "horizon", "independent"),
    [("income", 0, 0.47), ("income", 2, 0.81), ("expense", 0, 0.33), ("expense", 2, 0.63)],
)
def test_the_largest_banks_betas_are_near_an_independent_calculation(at_2022, side, horizon, independent):
    largest = at_2022.annual_panel.query("year == 0").nlargest(58, "total_assets")
    betas = at_2022.rate_betas.merge(largest[["bank_id"]]).query(
        "bank_specific and side == @side and horizon_years == @horizon"
    )
    assert len(betas) >= 40
    assert betas["beta"].median() == pytest.approx(independent, abs=0.07)


def test_a_deeper_stagflation_never_raises_a_banks_capital_through_loan_losses(at_2022):
    depths = {f"{sd} sd": {"built_in": "stagflation", "severity_sd": sd} for sd in (1, 2, 3, 5)}
    changes = at_2022.with_study(*ESTIMATES, scenarios=depths).capital_changes.query("cause == 'loan losses'")
    effect = changes.pivot(index=["bank_id", "year"], columns="scenario", values="amount")[["baseline", *depths]]
    assert (effect.diff(axis="columns").iloc[:, 1:] <= 0).all(axis=None)
