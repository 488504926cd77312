import runpy

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, real_data

from bankstress.bonds import bond_price, interpolated_yield, modified_duration
from bankstress.solvency.drivers import bond_price_index
from bankstress.solvency.parameters import BondParameters


@given(coupon=st.floats(0, 15), rate=st.floats(-3, 40), years=st.integers(1, 30))
def test_the_price_is_the_sum_of_discounted_cash_flows(coupon, rate, years):
    discount = (1 + rate / 100) ** -np.arange(1.0, years + 1)
    assert bond_price(coupon, rate, years) == pytest.approx(coupon / 100 * discount.sum() + discount[-1], rel=1e-9)


def test_prices_and_durations_agree_with_quantlib_at_zero_and_negative_yields_too():
    peer = runpy.run_path(str(ROOT / "benchmarks" / "bond_pricer.py"))
    grid = np.meshgrid([0.0, 1.5, 9], [-3, -0.5, -1e-9, 0, 1e-9, 0.01, 4, 40], [1, 2, 7, 30])
    coupons, yields, years = (axis.ravel() for axis in grid)
    bonds = peer["quantlib_bonds"](coupons, years)
    prices = peer["quantlib_prices"](bonds, yields)
    np.testing.assert_allclose(bond_price(coupons, yields, years), prices, rtol=0, atol=1e-8)
    durations = [
        ql.BondFunctions.duration(bond, rate / 100, peer["DAY_COUNT"], ql.Compounded, ql.Annual, ql.Duration.Modified)
        for bond, rate in zip(bonds, yields.tolist(), strict=True)
    ]
    np.testing.assert_allclose(modified_duration(coupons, yields, years), durations, rtol=1e-6)


def test_the_curve_is_a_line_between_three_months_and_ten_years():
    np.testing.assert_allclose(interpolated_yield(2.0, 4.0, [0.1, 0.25, 5.125, 10, 30]), [2, 2, 3, 4, 4])


def test_the_default_maturity_and_hedges_fit_the_losses_of_2022():
    """The paper's back-test of hedging, on US holding companies from 2021Q3 to 2022Q3."""
    columns = {"BHCK2170": "assets", "BHCK1772": "cost", "BHCK1773": "fair"}
    before, after = (
        pd.read_csv(
            real_data(f"us/fr-y9c/bhcf{date}.txt.gz"),
            sep="^",
            encoding="latin1",
            index_col="RSSD9001",
            usecols=["RSSD9001", *columns],
        ).rename(columns=columns)
        for date in ("2109", "2209")
    )
    before, after = before.align(after, join="inner")
    rates = pd.read_csv(real_data("us/fed-scenarios/2026/2026_Final_Historic_Domestic.csv"), index_col="Date").loc[
        ["2021 Q3", "2022 Q3"]
    ]
    defaults = BondParameters()
    curve = rates["3-month Treasury rate"].to_numpy(), rates["10-year Treasury yield"].to_numpy()
    unhedged = bond_price_index(*curve, defaults.afs_maturity_years)[-1] - 1
    large = after["assets"] * 1000 > defaults.afs_filter_below_assets["US"]
    for banks, hedge_pct in ((large, defaults.afs_hedge_pct), (~large, defaults.filtered_afs_hedge_pct)):
        start, end = before[banks].sum(), after[banks].sum()
        reported = end["fair"] / end["cost"] - start["fair"] / start["cost"]
        assert unhedged * (1 - hedge_pct / 100) == pytest.approx(reported, abs=0.01)
