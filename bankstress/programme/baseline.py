"""Fills what a framework leaves empty, by the rules of IMF Working Paper 06/33, and records each use of them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.audit import Audit
from bankstress.errors import InputError
from bankstress.programme import bad_loans
from bankstress.programme.lines import BANK_ASSETS, CLOSING_STOCKS, DEPOSITS, IN_FOREIGN_CURRENCY, LOANS, VOLUMES
from bankstress.programme.parameters import ASSUMPTIONS, ProgrammeParameters
from bankstress.programme.paths import SYSTEM, Paths, carried, compounded, first_known, growth_pct, ratio, total
from bankstress.programme.rates import LINKS, linked_rate, rates_in_use


def business(paths: Paths) -> Floats:
    return total(paths, [*DEPOSITS, *LOANS])


def _prices(paths: Paths) -> Floats:
    return compounded(paths["inflation_pct"])


# What each line of income or expense grows with (Appendix, A; Table 2 for the central bank).
GROWS_WITH: dict[str, Callable[[Paths], Floats]] = {
    "interest_on_other_assets": business,
    "interest_on_other_liabilities": lambda paths: total(paths, DEPOSITS),
    "commissions_earned": business,
    "operations_income": business,
    "other_income": business,
    "commissions_paid": business,
    "other_expenses": business,
    "general_expenses": _prices,
    "central_bank_other_interest": lambda paths: paths["gdp"],
    "central_bank_other_income": lambda paths: paths["gdp"],
    "central_bank_provisions": lambda paths: paths["gdp"],
    "central_bank_expenses": _prices,
}
_VOLATILE = ("operations_income", "other_income")
# Rounding, and allowances netted from loans, can leave the listed items a little above the total.
_EXCESS_WARNED, _EXCESS_REFUSED = 0.1, 0.5


def bad_loan_stock(paths: Paths) -> Floats:
    return paths["npl_ratio_pct"] / 100 * total(paths, LOANS)


def liabilities(paths: Paths) -> Floats:
    """Without capital."""
    names = [*DEPOSITS, "foreign_liabilities", "public_deposits", "central_bank_credit", "other_liabilities"]
    return total(paths, names) - paths["nonresident_deposits"]


def baseline_paths(framework: pd.DataFrame, parameters: ProgrammeParameters, audit: Audit) -> Paths:
    history = framework[framework["actual"]]
    years = framework.drop(columns="actual").iloc[len(history) - 1 :]
    paths: Paths = {name: column.to_numpy(dtype=float, copy=True) for name, column in years.items()}
    for name in ASSUMPTIONS:
        row = framework[name].ffill().to_numpy()[len(history) - 1 :]
        paths[name] = first_known(row, getattr(parameters, name))
    _fill_external(paths, history, audit)
    _fill_volumes(paths, audit)
    _settle_other_items(paths, audit)
    _fill_rates(paths, parameters, audit)
    _fill_bad_loans(paths, parameters, audit)
    _fill_flows(paths, history, parameters, audit)
    assets = history["total_assets"].tail(2).mean()
    paths["reported_margin_pct"] = 100 * (paths["interest_income"] - paths["interest_expense"]) / assets
    return paths


def _fill_external(paths: Paths, history: pd.DataFrame, audit: Audit) -> None:
    if np.isnan(paths["exchange_rate"]).any():
        audit.fallback(SYSTEM, "exchange_rate", "default: unchanged in years without a figure")
    paths["exchange_rate"] = first_known(carried(paths["exchange_rate"]), 1)
    paths["depreciation_pct"] = growth_pct(paths["exchange_rate"])
    paths["depreciation_pct"][0] = np.nan_to_num(100 * history["exchange_rate"].pct_change().iloc[-1])
    term_spread = paths["world_long_rate_pct"] - paths["world_short_rate_pct"]
    if np.isnan(term_spread).any():
        audit.fallback(SYSTEM, "world_long_rate_pct", "default: the short rate, plus the last term spread if any")
    paths["world_long_rate_pct"] = paths["world_short_rate_pct"] + first_known(carried(term_spread), 0)


def _fill_volumes(paths: Paths, audit: Audit) -> None:
    paths["has_open_position"] = np.full(len(paths["year"]), float(not np.isnan(paths["open_position"][0])))
    for name in VOLUMES:
        unit: Floats = np.ones(len(paths["year"]))
        how = "held at its last figure"
        if name == "nonresident_deposits":
            unit, how = paths["foreign_liabilities"], "moves by as much as foreign_liabilities"
            filled = np.maximum(unit + carried(paths[name] - unit), 0)
        else:
            if name in (*IN_FOREIGN_CURRENCY, "foreign_liabilities"):
                unit, how = paths["exchange_rate"], "held at its last figure, in foreign currency"
            filled = unit * carried(paths[name] / unit)
        if not np.isnan(paths[name][0]) and np.isnan(paths[name]).any():
            audit.fallback(SYSTEM, name, f"derived: {how}")
        paths[name] = first_known(paths[name], filled, 0)


def _settle_other_items(paths: Paths, audit: Audit) -> None:
    """The starting balance sheet's totals fix what the listed items leave over."""
    assets = paths["total_assets"][0]
    left_over = {
        "other_assets": assets - total(paths, BANK_ASSETS)[0],
        "other_liabilities": assets - paths["capital"][0] - liabilities(paths)[0],
    }
    for name, amount in left_over.items():
        paths[name] = paths[name] + amount
        excess, what = -paths[name][0] / assets, "assets" if name == "other_assets" else "liabilities and capital"
        problem = f"the programme's {what} for {paths['year'][0]:.0f} add up to {1 + excess:.2f} times `total_assets`."
        if excess > _EXCESS_REFUSED:
            raise InputError(f"Check the units and the rows under `columns`: {problem}")
        if excess > _EXCESS_WARNED:
            audit.warn(problem)


def _fill_rates(paths: Paths, parameters: ProgrammeParameters, audit: Audit) -> None:
    """A rate that is given fixes its spread, so that a scenario can move either."""
    stocks = {name for name in VOLUMES if paths[name].any()} | {CLOSING_STOCKS[parameters.closing_item]}
    used = rates_in_use(paths, stocks if parameters.term_reserves_pct else stocks - {"reserves_fc"})
    for name, link in LINKS.items():
        given = paths[name]
        shown = 100 * (given - link.benchmark(paths))
        spread = first_known(shown, paths[link.spread], carried(shown), carried(shown[::-1])[::-1])
        if name in used:
            if np.isnan(spread[1:]).any():
                audit.fallback(SYSTEM, link.spread, f"default: {link.paper_spread_bp:g}, that of the paper's country")
                audit.warn(
                    f"the programme has no {name} or {link.spread}, so it takes the spread of the paper's fictional "
                    f"country, {link.paper_spread_bp:g} basis points."
                )
            elif np.isnan(first_known(shown, paths[link.spread])[1:]).any():
                audit.fallback(SYSTEM, link.spread, f"derived: the last that {name} shows")
        paths[link.spread] = first_known(spread, link.paper_spread_bp)
        paths[name] = linked_rate(name, paths, given)


def _fill_bad_loans(paths: Paths, parameters: ProgrammeParameters, audit: Audit) -> None:
    npl = paths["npl_ratio_pct"]
    growth: Floats = np.zeros(len(npl))
    if parameters.npl_baseline == "elasticities":
        conditions = bad_loans.drivers(paths, paths)
        growth = bad_loans.npl_growth_pct(conditions, {name: x[:1] for name, x in conditions.items()}, parameters)
    for year in np.flatnonzero(np.isnan(npl)):
        npl[year] = min(npl[year - 1] * (1 + growth[year] / 100), 100)
        audit.fallback(SYSTEM, "npl_ratio_pct", f"derived: `npl_baseline: {parameters.npl_baseline}`")
    shown = 100 * ratio(paths["provisions"], bad_loan_stock(paths), np.nan)
    rate = first_known(shown, paths["provisioning_rate_pct"], carried(np.maximum(shown, 0)))
    if np.isnan(rate[1:]).any():
        raise InputError(
            f"The programme needs `provisions` and bad loans above zero for {paths['year'][0]:.0f}, or the parameter "
            "`provisioning_rate_pct`. Give one or the other."
        )
    if shown[0] <= 0 and not rate[1:].any():
        audit.warn("the programme's starting year has no charge for provisions, so none is projected.")
    paths["provisioning_rate_pct"] = rate


def _fill_flows(paths: Paths, history: pd.DataFrame, parameters: ProgrammeParameters, audit: Audit) -> None:
    recent = history.tail(parameters.other_income_years)
    books = [name for name in (*DEPOSITS, *LOANS) if pd.notna(history[name].iloc[-1])]
    for name, base in GROWS_WITH.items():
        shares = ratio(paths[name], base(paths), np.nan)
        if name in _VOLATILE:
            shares[0] = (recent[name] / recent[books].sum(axis="columns", skipna=False)).mean()
        if np.isnan(shares).all() and name in ("commissions_earned", "other_income"):
            audit.fallback(SYSTEM, name, "default: zero")
        paths[name] = first_known(paths[name], carried(shares) * base(paths), 0)
