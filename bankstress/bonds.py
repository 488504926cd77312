"""The one bond pricer, and the yield curve that it reads."""

import numpy as np
from numpy.typing import ArrayLike

from bankstress.arrays import Floats

SHORT_MATURITY_YEARS = 0.25
LONG_MATURITY_YEARS = 10.0


def bond_price(coupon_pct: ArrayLike, yield_pct: ArrayLike, maturity_years: ArrayLike) -> Floats:
    """Present value of annual coupons and principal, for a par value of 1 (GFSR October 2023, Annex 2.3)."""
    rate = np.asarray(yield_pct, dtype=float) / 100
    years = np.asarray(maturity_years, dtype=float)
    log_discount = -years * np.log1p(rate)
    # expm1 keeps the annuity exact as the yield nears zero, where its limit is the number of years.
    annuity = np.where(rate == 0, years, -np.expm1(log_discount) / np.where(rate == 0, 1, rate))
    return np.asarray(coupon_pct) / 100 * annuity + np.exp(log_discount)


def modified_duration(coupon_pct: ArrayLike, yield_pct: ArrayLike, maturity_years: ArrayLike) -> Floats:
    """The percentage of its price that a bond loses for one point of yield, in the limit of a small move."""
    step = 1e-3
    lower, middle, higher = (
        bond_price(coupon_pct, np.asarray(yield_pct) + move, maturity_years) for move in (-step, 0, step)
    )
    return 100 * (lower - higher) / (2 * step * middle)


def interpolated_yield(short_rate_pct: Floats, long_rate_pct: Floats, maturity_years: ArrayLike) -> Floats:
    """A straight line from the short to the long rate, flat beyond them (Annex 2.3)."""
    position = (np.asarray(maturity_years) - SHORT_MATURITY_YEARS) / (LONG_MATURITY_YEARS - SHORT_MATURITY_YEARS)
    return short_rate_pct + np.clip(position, 0, 1) * (long_rate_pct - short_rate_pct)
