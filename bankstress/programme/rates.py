"""From international rates to domestic ones (IMF Working Paper 06/33, Appendix, B), and the roll-over of holdings."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from bankstress.arrays import Floats
from bankstress.programme.paths import Paths, previous, ratio


@dataclass(frozen=True)
class Link:
    """A rate is its benchmark plus a spread."""

    benchmark: Callable[[Paths], Floats]
    spread: str
    paper_spread_bp: float
    # The stocks whose interest depends on it.
    prices: tuple[str, ...]
    # The rate whose benchmark it is.
    passes_to: str | None = None


def _over_world(rate: str, currency: str) -> Callable[[Paths], Floats]:
    return lambda paths: paths[rate] + paths[f"premium_{currency}_bp"] / 100


def _short_eurobond_rate(paths: Paths) -> Floats:
    """Deposits are short and Eurobonds long, so the world's term spread comes off."""
    return paths["eurobond_rate_pct"] - (paths["world_long_rate_pct"] - paths["world_short_rate_pct"])


# In the order in which they are worked out.
LINKS = {
    "treasury_bill_rate_pct": Link(
        _over_world("world_short_rate_pct", "lc"),
        "treasury_bill_spread_bp",
        650,
        ("government_securities_lc", "central_bank_government_debt"),
        "deposit_rate_lc_pct",
    ),
    "eurobond_rate_pct": Link(
        _over_world("world_long_rate_pct", "fc"),
        "eurobond_spread_bp",
        350,
        ("government_securities_fc",),
        "deposit_rate_fc_pct",
    ),
    "deposit_rate_lc_pct": Link(
        lambda paths: paths["treasury_bill_rate_pct"],
        "deposit_spread_lc_bp",
        -150,
        ("deposits_lc", "public_deposits"),
        "lending_rate_lc_pct",
    ),
    "deposit_rate_fc_pct": Link(
        _short_eurobond_rate,
        "deposit_spread_fc_bp",
        -150,
        ("deposits_fc", "foreign_liabilities"),
        "lending_rate_fc_pct",
    ),
    "lending_rate_lc_pct": Link(lambda paths: paths["deposit_rate_lc_pct"], "lending_spread_lc_bp", 400, ("loans_lc",)),
    "lending_rate_fc_pct": Link(lambda paths: paths["deposit_rate_fc_pct"], "lending_spread_fc_bp", 500, ("loans_fc",)),
    "central_bank_paper_rate_pct": Link(
        _over_world("world_short_rate_pct", "lc"),
        "central_bank_paper_spread_bp",
        310,
        ("central_bank_paper", "central_bank_credit", "paper_outside_banks"),
    ),
    "term_reserve_rate_pct": Link(
        _over_world("world_short_rate_pct", "fc"), "term_reserve_spread_bp", 130, ("reserves_fc",)
    ),
}


def rates_in_use(given: Paths, stocks: Collection[str]) -> set[str]:
    """Those that price one of the stocks, or lead to a rate that does and isn't given."""
    used: set[str] = set()
    for name, link in reversed(LINKS.items()):
        leads_on = link.passes_to in used and np.isnan(given[link.passes_to]).all()
        if leads_on or any(stock in stocks for stock in link.prices):
            used.add(name)
    return used


def linked_rate(name: str, paths: Paths, programmed: Floats) -> Floats:
    """Depositors can hold cash, so their rate goes below zero only as far as the programme's own does."""
    link = LINKS[name]
    rate = link.benchmark(paths) + paths[link.spread] / 100
    return np.maximum(rate, np.fmin(programmed, 0)) if name.startswith("deposit") else rate


def rolled_over_yield(stock: Floats, new_rate_pct: Floats, starting_yield_pct: float, maturity_years: int) -> Floats:
    """The average yield on fixed-rate holdings, where `stock` is in its own currency.

    The starting stock matures in equal parts over `maturity_years`. Purchases take the year's rate from mid-year, and
    keep it for that many years. If the stock falls by more than matures, all issues are sold alike.
    """
    if maturity_years == 0:
        return new_rate_pct
    amounts = np.full(maturity_years, stock[0] / maturity_years)
    coupons = np.full(maturity_years, starting_yield_pct)
    running = [amounts @ coupons]
    for closing, rate in zip(stock[1:], new_rate_pct[1:], strict=True):
        left = amounts[1:].sum()
        kept = closing / left if closing < left else 1
        amounts, coupons = np.append(kept * amounts[1:], max(closing - left, 0)), np.append(coupons[1:], rate)
        running.append(amounts @ coupons)
    income = np.array(running)
    return ratio(previous(income) + income, previous(stock) + stock, new_rate_pct)
