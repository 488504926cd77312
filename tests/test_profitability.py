import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import Steps, write_study

from bankstress.audit import Audit
from bankstress.errors import MissingInputs
from bankstress.profitability.cost_of_equity import cost_of_equity
from bankstress.profitability.drivers import bank_drivers, floored_path
from bankstress.profitability.parameters import ProfitabilityParameters
from bankstress.profitability.positions import RATIO_LINES, forward_positions
from bankstress.profitability.results import INCOME_LINES
from bankstress.profitability.statements import STATEMENT_RULES, statements
from bankstress.solvency.parameters import ProjectionParameters

BOOK_RATES = {"loans": 5.0, "other_assets": 3.0, "deposits": 1.0, "other_liabilities": 4.0}


def project(growth_pct=10.0, years=1, parameters=None, **changes):
    """One bank with assets of 1,000: loans 600 and bonds 300, funded by deposits 700, debt 150 and equity 100."""
    ratios = dict(zip(RATIO_LINES, [1.0, 0.2, 0.4, 0.1, 0.3, 2.0, 0.5, 0.2, 0.1], strict=True))
    stocks = {"total_assets": 1000, "gross_loans": 600, "earning_assets": 900, "deposits": 700, "funding": 850}
    capital = {
        "equity": 100,
        "cet1_capital": 80,
        "tier1_capital": 90,
        "risk_weighted_assets": 500,
        "leverage_exposure": 1000,
    }
    bank = {
        **stocks,
        **capital,
        **{f"{line}_pct": ratio for line, ratio in ratios.items()},
        **dict.fromkeys(
            [*RATIO_LINES, "interest_income", "interest_expense", "profit_transfers", "net_income", "dividends"], 0
        ),
        **dict.fromkeys(["dividend_income_on_assets", "trading_income_on_assets", "other_impairments_on_assets"], 0),
        **{
            "tax_rate_pct": 20,
            "transfer_pct": 10,
            "payout_pct": 50,
            "loan_loss_allowance": 10,
            "reports_earning_assets": 1,
        },
        **{"average_total_assets": 1000, "average_equity": 100, "earlier_growth_pct": 10, "last_growth_pct": 10},
    } | changes
    drivers = {f"{book}_rate_pct": np.full((1, 1, years), rate) for book, rate in BOOK_RATES.items()}
    drivers |= {f"opening_{book}_rate_pct": np.array([[rate]]) for book, rate in BOOK_RATES.items()}
    drivers["credit_growth_pct"] = np.full((1, 1, years), growth_pct)
    arrays = {name: np.array([[value]], dtype=float) for name, value in bank.items()}
    lines = statements(arrays, drivers, ProfitabilityParameters(**parameters or {}))
    return pd.DataFrame({name: values.ravel() for name, values in lines.items()})


def test_the_eighteen_lines_match_a_hand_calculation():
    # Everything grows 10%, so average loans are 630, bonds 315, deposits 735, debt 157.5 and assets 1,050.
    interest = 31.5 + 9.45 - 7.35 - 6.3
    income = [10.5, 0.63, 1.26, 1.05, 3.15]
    profit = interest + sum(income) - 21 - 5.25 - 0.63 + 1.05
    expected = [interest, *income, sum(income), interest + sum(income), 21, 5.25, 0.63, 1.05, profit]
    expected += [0.2 * profit, 0.1 * profit, 0.7 * profit, 0.35 * profit, 0.35 * profit]
    year = project().iloc[1]
    assert year[INCOME_LINES].tolist() == pytest.approx(expected)
    assert year[["tier1_capital", "risk_weighted_assets"]].tolist() == pytest.approx([90 + 0.35 * profit, 550])


def test_earning_assets_follow_three_years_of_growth():
    assert project(earlier_growth_pct=1, last_growth_pct=4).at[1, "earning_assets"] == pytest.approx(900 * 1.05)


@pytest.mark.parametrize(
    ("weighted", "tier1", "ratio", "limit"),
    [(1100, 90, "risk_weighted_assets", 8), (np.nan, 27, "leverage_exposure", 3)],
)
def test_growth_stops_at_a_capital_limit(weighted, tier1, ratio, limit):
    year = project(growth_pct=40, risk_weighted_assets=weighted, tier1_capital=tier1).iloc[1]
    assert 100 * year["tier1_capital"] / year[ratio] == pytest.approx(limit)
    assert 1000 < year["total_assets"] < 1400
    assert year["growth_held_back"] == 1


def test_a_very_profitable_bank_at_its_limit_still_balances():
    table = project(growth_pct=300, tier1_capital=5, risk_weighted_assets=100, fee_income_pct=7.5, payout_pct=0)
    assert [rule.name for rule in STATEMENT_RULES if rule.broken_by(table).any()] == []


def test_a_bank_below_a_limit_stands_still_and_shows_its_breach():
    year = project(tier1_capital=20).iloc[1]
    assert year["total_assets"] == 1000
    assert year["tier1_capital"] / year["risk_weighted_assets"] < 0.08


@pytest.mark.parametrize("expenses_pct", [3.2, 5.0])
def test_the_cost_cut_needed_brings_the_target_return(expenses_pct):
    before = project(operating_expenses_pct=expenses_pct).iloc[1]
    after = project(operating_expenses_pct=expenses_pct * (1 - before["cost_cut_needed_pct"] / 100)).iloc[1]
    assert before["return_on_equity_pct"] < 8
    assert 100 * after["net_income"] / before["average_equity"] == pytest.approx(8)


@given(
    growth_pct=st.floats(-30, 60),
    expenses=st.floats(0, 40),
    weighted=st.floats(50, 3000),
    past=st.floats(-50, 200),
    deposits=st.floats(0, 850),
)
def test_the_books_balance(growth_pct, expenses, weighted, past, deposits):
    changes = {"operating_expenses_pct": expenses, "risk_weighted_assets": weighted, "last_growth_pct": past}
    table = project(growth_pct, years=7, deposits=deposits, **changes)
    assert [rule.name for rule in STATEMENT_RULES if rule.broken_by(table).any()] == []


def test_deposit_costs_stop_at_the_floor_and_rise_from_it():
    paths = floored_path(np.array([[1.0], [-0.2]]), np.array([[-0.6, -0.6, 0.3]] * 2), 0.0)
    np.testing.assert_allclose(paths, [[0.4, 0, 0.3], [-0.2, -0.2, 0.1]])


def test_the_opening_lines_add_up_to_reported_profit_with_nothing_counted_twice(small):
    annual = small.annual_panel
    # As in the call reports: fees are all non-interest income but trading, so they hold the insurance income.
    annual = annual.assign(noninterest_income=annual["fee_income"], insurance_income=annual["fee_income"] / 4)
    positions = forward_positions(annual, [], [], ProjectionParameters(), Audit())
    opening = Steps(
        small.study,
        forward_positions=positions,
        **{name: getattr(small, name) for name in ("simulated_paths", "profitability_elasticities", "annual_macro")},
    ).forward_statements
    both = opening.query("year == 0 and scenario == 'baseline'").merge(
        annual, on=["bank_id", "period"], suffixes=("", "_reported")
    )
    assert len(both) == 16
    for name in ("pre_tax_profit", "noninterest_income"):
        assert both[name].tolist() == pytest.approx(both[f"{name}_reported"].tolist())


def test_simulated_rates_meet_the_scenarios_and_then_hold(small):
    paths = small.simulated_paths.set_index(["scenario", "variable", "year"]).sort_index()
    for name in ("short_rate", "long_rate", "gdp_growth", "inflation"):
        given = small.annual_scenarios.query("scenario == 'adverse' and year > 0")[name]
        for edge in ("low", "high"):
            assert paths.loc[("adverse", name), edge][:3].tolist() == pytest.approx(given.tolist(), abs=1e-8)
    assert paths.loc[("low_for_long", "short_rate"), "mean"][1:].tolist() == pytest.approx([0.1] * 6, abs=1e-8)
    loans = paths.loc[("low_for_long", "loans")]
    assert ((loans["low"] < loans["mean"]) & (loans["mean"] < loans["high"])).all()
    assert (loans["mean"] < paths.loc[("baseline", "loans"), "mean"]).all()


def test_gsibs_rates_move_less(small):
    def moves(gsib):
        inputs = small.simulated_paths, small.profitability_elasticities, small.annual_macro
        drivers = bank_drivers(small.forward_positions.assign(gsib=gsib), *inputs, ProfitabilityParameters(), Audit())
        return (drivers["loans_rate_pct"] - drivers["opening_loans_rate_pct"])[:2]

    np.testing.assert_allclose(moves(True), 0.6 * moves(False))


def test_fees_and_provisions_follow_table_4_1_3_by_hand(small):
    paths = small.simulated_paths.query("scenario in ['baseline', 'adverse']")
    today = small.annual_macro.query("year == 0").iloc[0]
    flat = {"short_rate": today["short_rate"], "long_rate": today["long_rate"], "gdp_growth": 2.0, "inflation": 2.0}
    flat |= {"trend_gdp_growth": 2.0, "trend_inflation": 2.0}
    paths = paths.assign(mean=paths["variable"].map(flat).fillna(0))
    paths.loc[paths.eval("scenario == 'adverse' and variable == 'gdp_growth' and year == 1"), "mean"] = -3
    steps = small.with_study(
        "annual_panel", "annual_macro", "macro_background", parameters={"profitability": {"coefficients": "published"}}
    )
    positions = small.forward_positions
    drivers = bank_drivers(
        positions, paths, steps.profitability_elasticities, small.annual_macro, ProfitabilityParameters(), Audit()
    )
    fees, provisions = drivers["fee_income_pct"][:, 0], drivers["provisions_pct"][:, 0]
    assert fees[0].tolist() == pytest.approx([positions.at[0, "fee_income_pct"]] * 7)
    assert (fees[1] - fees[0])[:2].tolist() == pytest.approx([-0.03, -0.03 * (1 - 0.104)])
    assert np.log(provisions[1] / provisions[0])[:2].tolist() == pytest.approx([0.175, 0.175 * (1 - 0.112)])


def test_total_interest_a_two_point_curve_and_no_credit_series_are_enough(tmp_path, canada):
    filings, macro = canada
    filings = filings[filings["period"] >= "2020Q1"].drop(columns=["interest_on_loans", "interest_on_deposits"])
    macro = macro.drop(columns=macro.filter(regex="yield|credit").columns)
    scenarios = {"low": {"built_in": "low_for_long"}}
    steps = Steps(
        write_study(tmp_path, filings, macro, scenarios=scenarios, parameters={"profitability": {"draws": 100}})
    )
    assert steps.forward_capital_ratios["leverage_ratio_pct"].between(0, 30).all()
    assert set(steps.repricing_parameters["book"]) == {"total_assets", "total_liabilities"}
    for said in ("fitted to their total assets", "published coefficients", "nominal GDP", "largely on the prior"):
        assert said in steps.notes
    assert steps.scenario_paths.query("scenario == 'low'")[["short_rate_pct", "long_rate_pct"]].iloc[-1].tolist() == [
        0.1,
        1.0,
    ]


def test_a_shorter_horizon_leaves_the_first_year_alone_and_provisions_stay_bounded(small):
    kept = ("annual_panel", "profitability_elasticities", "repricing_draws", "repricing_parameters")
    short = small.with_study(*kept, parameters={"profitability": {"horizon_years": 1}}).forward_statements
    first = [
        table.query("year == 1").eval("provisions / average_total_assets")
        for table in (short, small.forward_statements)
    ]
    assert first[0].tolist() == pytest.approx(first[1].tolist())
    rows = small.forward_statements.query("year > 0").merge(small.forward_positions[["bank_id", "provisions_pct"]])
    assert (100 * rows["provisions"] / rows["average_total_assets"] <= 5.0001 * rows["provisions_pct"]).all()


def test_a_spread_that_never_moved_does_not_blow_up_credit(small):
    macro = small.macro_panel.assign(long_rate_pct=small.macro_panel["short_rate_pct"])
    background = small.macro_background.assign(**dict.fromkeys(small.macro_background.filter(like="yield"), np.nan))
    kept = {name: getattr(small, name) for name in ("annual_panel", "repricing_draws", "repricing_parameters")}
    paths = Steps(small.study, macro_panel=macro, macro_background=background, **kept).simulated_paths
    low = paths.query("scenario == 'low_for_long'").set_index(["variable", "year"])["mean"]
    assert low["credit_growth"].between(-5, 15).all()
    assert low["long_rate", 7] - low["short_rate", 7] == pytest.approx(0.9)


def test_the_cost_of_equity_is_expected_return_over_price_to_book():
    keys = {"bank_id": ["A", "B", "C"], "period": "2025Q4"}
    annual = pd.DataFrame(keys).assign(country="US", year=0, net_income=[6, 6, -1], equity=100.0)
    market = pd.DataFrame(keys).assign(price_to_book=0.5, return_on_equity_forecast_pct=[7, np.nan, np.nan])
    table = cost_of_equity(market, annual, Audit())
    np.testing.assert_allclose(table[["cost_of_equity_pct", "return_gap_points"]], [[14, -8], [12, -6], [np.nan] * 2])
    with pytest.raises(MissingInputs, match="price_to_book"):
        cost_of_equity(market[:0], annual, Audit())
