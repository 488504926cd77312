"""The deposit-run test, against hand calculations and its own accounting."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bankstress.audit import Audit
from bankstress.liquidity.parameters import LiquidityParameters
from bankstress.liquidity.runs import break_even_run_offs, deposit_run_totals, deposit_runs
from bankstress.solvency.curves import YieldCurves

BANK = {
    "bank_id": "A", "bank_name": "A", "country": "US", "currency": "USD", "parent_id": None, "period": "2022Q4",
    "total_assets": 1000.0, "deposits": 800.0, "insured_deposits_pct": 50.0, "cash": 40.0, "trading_assets": 20.0,
    "afs_securities": 100.0, "htm_market_value": 160.0, "hidden_afs_gain": -10.0, "hidden_htm_gain": -40.0,
    "cet1_capital": 52.5, "tier1_capital": 60.0, "risk_weighted_assets": 500.0, "leverage_exposure": 1000.0,
}  # fmt: skip
CURVES = YieldCurves.of(pd.DataFrame({"country": ["US"], "period": "2022Q4", "short_rate_pct": 3.5}))


def buffers(*banks, audit=None, **settings):
    table = pd.DataFrame([BANK | bank for bank in banks or [{}]])
    return break_even_run_offs(table, None, table, CURVES, LiquidityParameters(**settings), audit or Audit())


def outcomes(bank=None, run="all deposits", **settings):
    table = deposit_runs(buffers(bank or {}, **settings), LiquidityParameters(**settings))
    return table[table["run"] == run].set_index("run_off_pct")


@pytest.mark.parametrize(
    ("rate", "shortfall", "with_facility", "without", "unmet"),
    [
        (5, 0, 0, 0, 0),  # Cash pays.
        (10, 0, 2, 2, 0),  # Then the trading book, and a fifth of the bonds for sale.
        (25, 40, 10 + 2, 10 + 10, 0),  # 40 is borrowed at 5%, or a quarter of the bonds held is sold.
        (50, 240, 10 + 12, 10 + 40, 80),
    ],
)
def test_a_run_worked_by_hand(rate, shortfall, with_facility, without, unmet):
    row = outcomes().loc[rate]
    columns = ["liquidity_shortfall", "cost_with_facility", "cost_without_facility", "unmet_without_facility"]
    assert row[columns].tolist() == pytest.approx([shortfall, with_facility, without, unmet])
    assert row[["emergency_assistance", "cost_without_facility_bp"]].tolist() == pytest.approx([unmet, 20 * without])


def test_break_evens_worked_by_hand():
    # Capital is 30 above its floor: 10 goes on the bonds for sale, and 20 on half of those held to maturity.
    rates = [
        "break_even_run_off_pct",
        "uninsured_break_even_pct",
        "securities_gone_run_off_pct",
        "capital_floor_run_off_pct",
    ]
    assert buffers().loc[0, rates].tolist() == pytest.approx([20, 35, 40, 30])


def test_insured_deposits_run_at_their_own_rate():
    runs = outcomes(run="uninsured deposits", insured_run_off_pct=10)
    assert runs.loc[[0, 5, 50, 100], "outflow"].tolist() == pytest.approx([0, 40, 240, 440])


def test_a_fire_sale_raises_less_and_costs_more():
    # The two liquid books raise 108 and lose 12 + 10. The other 52 takes 52/144 of a book that would lose 16 + 40.
    row = outcomes(fire_sale_discount_pct=10).loc[25]
    assert row[["liquidity_shortfall", "cost_without_facility"]].tolist() == pytest.approx([52, 22 + 56 * 52 / 144])


def test_gains_earn_no_credit_and_an_unknown_value_is_no_free_sale():
    assert outcomes({"hidden_afs_gain": 5.0, "hidden_htm_gain": 5.0})["cost_without_facility"].eq(0).all()
    unvalued = {"htm_market_value": np.nan, "hidden_htm_gain": np.nan}
    assert outcomes(unvalued).loc[[20, 25], "cost_without_facility"].isna().tolist() == [False, True]
    assert buffers(unvalued).loc[0, ["securities_gone_run_off_pct", "capital_floor_run_off_pct"]].isna().all()


amounts = st.integers(0, 300).map(float)


@given(cash=amounts, trading=amounts, afs=amounts, htm=amounts, capital=amounts, discount=st.sampled_from([0, 15]))
def test_each_break_even_is_where_the_run_turns(cash, trading, afs, htm, capital, discount):
    books = {"cash": cash, "trading_assets": trading, "afs_securities": afs, "htm_market_value": htm}
    books |= {"hidden_afs_gain": -afs / 10, "hidden_htm_gain": -htm / 4, "cet1_capital": capital / 3}
    settings = {"fire_sale_discount_pct": discount, "run_off_step_pct": 1}
    limits, runs = buffers(books, **settings).iloc[0], outcomes(books, **settings)
    uninsured = outcomes(books, "uninsured deposits", **settings)
    for limit, excess in {
        "break_even_run_off_pct": runs["liquidity_shortfall"],
        "uninsured_break_even_pct": uninsured["liquidity_shortfall"],
        "securities_gone_run_off_pct": runs["unmet_without_facility"],
        "capital_floor_run_off_pct": runs["cost_without_facility"] - (capital / 3 - 22.5),
    }.items():
        clear = np.abs(excess.index - limits[limit]) > 1e-6
        assert ((excess > 1e-9) == (excess.index > limits[limit]))[clear].all(), limit
    assert (runs[["cost_with_facility", "cost_without_facility"]].diff().dropna() >= -1e-9).all(axis=None)


def test_totals_count_no_subsidiary_twice_and_leave_out_banks_without_the_figure():
    audit = Audit()
    rich = {"bank_id": "B", "cash": 500.0, "total_assets": 3000.0, "insured_deposits_pct": np.nan}
    banks = buffers({}, rich, {"bank_id": "C", "parent_id": "B"}, {"bank_id": "D", "cash": np.nan}, audit=audit)
    totals = deposit_run_totals(banks, LiquidityParameters()).query("level == 'global' and run_off_pct == 25")
    columns = ["banks", "banks_out_of_liquid_assets_pct", "assets_out_of_liquid_assets_pct", "cost_without_facility_bp"]
    assert totals[columns].iloc[0].tolist() == pytest.approx([2, 50, 25, 200])
    assert set(audit.table("exclusions")["bank_id"]) == {"B", "D"}


def test_under_a_scenario_the_run_meets_the_first_years_prices_and_rates(small):
    later = small.break_even_run_offs.query("scenario == 'adverse'").set_index("bank_id")
    books = small.projected_balance_sheets.query("scenario == 'adverse' and year == 1").set_index("bank_id")
    columns = ["afs_securities", "trading_assets", "deposits", "cet1_capital"]
    np.testing.assert_allclose(later[columns], books.loc[later.index, columns])
    (short_rate,) = small.rate_paths.query("scenario == 'adverse' and year == 1")["short_rate_pct"]
    runs = small.deposit_runs.query("scenario == 'adverse' and run_off_pct == 100")
    np.testing.assert_allclose(runs["facility_interest"], runs["liquidity_shortfall"] * (short_rate + 1.5) / 100)


@pytest.mark.parametrize(
    ("unknown", "cost"), [("short_rate_pct", "cost_with_facility_bp"), ("htm_market_value", "cost_without_facility_bp")]
)
def test_a_total_cost_never_rests_on_the_banks_that_need_no_help(small, unknown, cost):
    table = small.break_even_run_offs.query("scenario == 'actual'").reset_index(drop=True)
    table.loc[0, ["deposits", "uninsured_deposits"]] *= 0.01
    table.loc[:9, "htm_market_value"] = 0
    table[unknown] = table[unknown].where(table[unknown] == 0)
    assert deposit_run_totals(table, LiquidityParameters())[cost].isna().all()
