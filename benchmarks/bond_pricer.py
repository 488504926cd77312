"""Times the bond pricer beside a loop over QuantLib's fixed-rate bonds, and compares their prices."""

import argparse
import statistics
import time
from collections.abc import Callable

import numpy as np
import QuantLib as ql

from bankstress.arrays import Floats, Integers
from bankstress.bonds import bond_price

TODAY = ql.Date(15, 1, 2025)
DAY_COUNT = ql.Thirty360(ql.Thirty360.BondBasis)


def quantlib_bonds(coupons_pct: Floats, years: Integers) -> list[ql.FixedRateBond]:
    """Annual coupons and a face value of 100, issued today."""
    ql.Settings.instance().evaluationDate = TODAY
    schedules = {
        term: ql.MakeSchedule(TODAY, TODAY + ql.Period(term, ql.Years), ql.Period(ql.Annual))
        for term in set(years.tolist())
    }
    return [
        ql.FixedRateBond(0, 100.0, schedules[term], [coupon / 100], DAY_COUNT, ql.Unadjusted)
        for coupon, term in zip(coupons_pct.tolist(), years.tolist(), strict=True)
    ]


def quantlib_prices(bonds: list[ql.FixedRateBond], yields_pct: Floats) -> Floats:
    rates = (yields_pct / 100).tolist()
    prices = [
        bond.dirtyPrice(rate, DAY_COUNT, ql.Compounded, ql.Annual) for bond, rate in zip(bonds, rates, strict=True)
    ]
    return np.array(prices) / 100


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bonds", type=int, default=20_000)
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    random = np.random.default_rng(0)
    coupons, yields = random.uniform(0, 10, options.bonds), random.uniform(-2, 15, options.bonds)
    yields[::20] = 0
    years = random.integers(1, 31, options.bonds)
    # QuantLib's bonds are built before the clock starts, so that only its pricing counts.
    bonds = quantlib_bonds(coupons, years)
    error = np.abs(bond_price(coupons, yields, years) - quantlib_prices(bonds, yields)).max()
    # They alternate, so that a change in the machine's speed falls on both.
    times = [
        (seconds(lambda: bond_price(coupons, yields, years)), seconds(lambda: quantlib_prices(bonds, yields)))
        for _ in range(options.repeats)
    ]
    ours, theirs = map(statistics.median, zip(*times, strict=True))
    print(
        f"{options.bonds:,} bonds, median of {options.repeats}: {1000 * ours:.2f} ms, QuantLib {1000 * theirs:.0f} ms"
    )
    print(f"Speed: {theirs / ours:.0f} times QuantLib's (aim: at least 50)")
    print(f"Largest difference in price, for a par of 1: {error:.1e} (aim: at most 1e-8)")


if __name__ == "__main__":
    main()
