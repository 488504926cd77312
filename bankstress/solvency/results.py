"""Capital ratios, their causes, weak banks and totals."""

import numpy as np
import pandas as pd

from bankstress.arrays import percent
from bankstress.audit import Audit
from bankstress.capital import capital_ratios
from bankstress.panel.totals import total_members
from bankstress.regions import stress_region
from bankstress.solvency.grid import KEY, Grid, bank_columns
from bankstress.solvency.parameters import WeakBankRule

MODEL = "global_stress_test"
DENOMINATOR = "risk weights and size"
# A bank that pays dividends down to a floor is at it, not below, whatever the rounding.
_ROUNDING_POINTS = 1e-9


def bank_capital_ratios(balance_sheets: pd.DataFrame) -> pd.DataFrame:
    table = balance_sheets[[*KEY, "year"]].assign(**capital_ratios(balance_sheets))
    table.insert(0, "model", MODEL)
    return table


def capital_changes(positions: pd.DataFrame, income: pd.DataFrame, balance_sheets: pd.DataFrame) -> pd.DataFrame:
    """The move in each ratio since the vintage, split into causes that add up to it.

    Flows are measured on the opening denominator, and the change in the denominator takes the rest.
    """
    grid = Grid.of(income, positions)
    banks, flows, closing = bank_columns(positions), grid.arrays(income), grid.arrays(balance_sheets)
    causes = {
        "net interest income": flows["net_interest_income"],
        "fees": flows["fee_income"],
        "costs and other income": flows["other_income"],
        "loan losses": -flows["provisions"],
        "trading bonds": flows["trading_revaluation"],
        "bonds for sale": flows["other_comprehensive_income"] * (1 - banks["afs_filter"]),
        "tax": -flows["tax"],
        "dividends": -closing["dividends"],
    }
    effects = {
        cause: {
            "amount": (amount := np.cumsum(flow, axis=-1)),
            "cet1_points": percent(amount, banks["risk_weighted_assets"]),
            "leverage_points": percent(amount, banks["leverage_exposure"]),
        }
        for cause, flow in causes.items()
    }
    ratios = capital_ratios(closing)
    effects[DENOMINATOR] = {
        "amount": np.zeros(grid.shape),
        "cet1_points": ratios["cet1_ratio_pct"] - percent(closing["cet1_capital"], banks["risk_weighted_assets"]),
        "leverage_points": ratios["leverage_ratio_pct"] - percent(closing["tier1_capital"], banks["leverage_exposure"]),
    }
    table = pd.concat([grid.table(effect).assign(cause=cause) for cause, effect in effects.items()], ignore_index=True)
    return table[[*KEY, "year", "cause", "amount", "cet1_points", "leverage_points"]]


def describe_rule(rule: WeakBankRule) -> str:
    return (
        f"A bank is weak if at the vintage or any later year-end its CET1 ratio is below {rule.cet1_floor_pct:g}% or "
        f"has fallen by more than {rule.cet1_fall_points:g} points, or its leverage ratio is below "
        f"{rule.leverage_floor_pct:g}%. A bank without risk-weighted assets is weak if its leverage ratio is below "
        f"{rule.unweighted_floor_pct:g}% or has fallen by more than {rule.unweighted_fall_points:g} points. A fall "
        f"doesn't count while the ratio stays above {rule.well_capitalised_pct:g}%."
    )


def weak_banks(positions: pd.DataFrame, balance_sheets: pd.DataFrame, rule: WeakBankRule) -> pd.DataFrame:
    """A row for every bank and scenario: its start, its lowest point, and whether `describe_rule` finds it weak."""
    grid = Grid.of(balance_sheets, positions)
    books = grid.arrays(balance_sheets)
    ratios = capital_ratios(books)
    cet1, leverage = ratios["cet1_ratio_pct"], ratios["leverage_ratio_pct"]
    unweighted = np.isnan(cet1[..., 0])
    judged = np.where(unweighted[..., None], leverage, cet1)
    lowest = judged.min(axis=-1)
    floor = np.where(unweighted, max(rule.unweighted_floor_pct, rule.leverage_floor_pct), rule.cet1_floor_pct)
    allowed_fall = np.where(unweighted, rule.unweighted_fall_points, rule.cet1_fall_points)
    below_floor = lowest < floor - _ROUNDING_POINTS
    tests = {
        "CET1 ratio below the floor": below_floor & ~unweighted,
        "leverage ratio below the floor": below_floor
        | (leverage.min(axis=-1) < rule.leverage_floor_pct - _ROUNDING_POINTS),
        "large fall in capital": (judged[..., 0] - lowest > allowed_fall) & (lowest <= rule.well_capitalised_pct),
    }
    reason = np.select(list(tests.values()), list(tests), "")
    shortfall = np.fmax(
        (floor[..., None] - judged)
        * np.where(unweighted[..., None], books["leverage_exposure"], books["risk_weighted_assets"]),
        (rule.leverage_floor_pct - leverage) * books["leverage_exposure"],
    )
    figures = {
        "start_cet1_ratio_pct": cet1[..., 0],
        "lowest_cet1_ratio_pct": cet1.min(axis=-1),
        "start_leverage_ratio_pct": leverage[..., 0],
        "lowest_leverage_ratio_pct": leverage.min(axis=-1),
        "weak": reason != "",
        "reason": reason,
        "capital_shortfall": np.where(reason != "", shortfall.max(axis=-1).clip(min=0) / 100, 0),
    }
    table = pd.MultiIndex.from_product([grid.scenarios, grid.bank_ids], names=KEY[:2]).to_frame(index=False)
    table = table.assign(**{name: values.ravel() for name, values in figures.items()})
    return table.assign(reason=table["reason"].mask(~table["weak"]))


def _with_members(table: pd.DataFrame, positions: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    return table.merge(total_members(positions, stress_region, audit), on="bank_id")


def capital_totals(
    positions: pd.DataFrame, income: pd.DataFrame, balance_sheets: pd.DataFrame, weak: pd.DataFrame, audit: Audit
) -> pd.DataFrame:
    """Country, region and global totals. Risk-based ratios cover the banks that have risk-weighted assets."""
    rows = balance_sheets.merge(income, how="left").merge(weak, on=KEY[:2])
    opening_assets = rows["bank_id"].map(positions.set_index("bank_id")["total_assets"])
    weighted = rows["risk_weighted_assets"].notna()
    rows = rows.assign(
        banks=1,
        banks_with_risk_weights=weighted,
        weak_banks=rows["weak"],
        opening_assets=opening_assets,
        weak_assets=opening_assets * rows["weak"],
        cet1_capital=rows["cet1_capital"].where(weighted),
        weighted_tier1=rows["tier1_capital"].where(weighted),
    )
    amounts = ["total_assets", "gross_loans", "net_interest_income", "provisions", "net_income", "capital_shortfall"]
    counts = ["banks", "banks_with_risk_weights", "weak_banks"]
    parts = ["cet1_capital", "tier1_capital", "weighted_tier1", "risk_weighted_assets", "leverage_exposure"]
    keys = ["scenario", "level", "area", "period", "year"]
    summed = [*counts, *amounts, *parts, "opening_assets", "weak_assets"]
    sums = (
        _with_members(rows[[*KEY, "year", *summed]], positions, audit)
        .groupby(keys, sort=False)[summed]
        .sum(min_count=1)
    )
    ratios = capital_ratios(sums) | {"tier1_ratio_pct": percent(sums["weighted_tier1"], sums["risk_weighted_assets"])}
    weak_share = percent(sums["weak_assets"], sums["opening_assets"])
    return sums[counts].assign(weak_assets_pct=weak_share, **ratios).join(sums[amounts]).reset_index()


def total_capital_changes(positions: pd.DataFrame, changes: pd.DataFrame, totals: pd.DataFrame) -> pd.DataFrame:
    """`capital_changes` for each total."""
    opening = positions.set_index("bank_id").loc[changes["bank_id"]].set_axis(changes.index)
    rows = changes.assign(
        weighted_amount=changes["amount"].where(opening["risk_weighted_assets"].notna()),
        risk_weighted_assets=opening["risk_weighted_assets"],
        leverage_exposure=opening["leverage_exposure"],
    )
    area = ["scenario", "level", "area"]
    keys = [*area, "period", "year"]
    summed = ["amount", "weighted_amount", "risk_weighted_assets", "leverage_exposure"]
    sums = _with_members(rows, positions, Audit()).groupby([*keys, "cause"], sort=False)[summed].sum().reset_index()
    for points, ratio, amount, denominator in (
        ("cet1_points", "cet1_ratio_pct", "weighted_amount", "risk_weighted_assets"),
        ("leverage_points", "leverage_ratio_pct", "amount", "leverage_exposure"),
    ):
        sums[points] = percent(sums[amount], sums[denominator])
        start = sums[area].merge(totals[totals["year"] == 0], how="left")[ratio]
        unexplained = sums[keys].merge(totals, how="left")[ratio] - start - sums.groupby(keys)[points].transform("sum")
        sums[points] = sums[points].mask(sums["cause"] == DENOMINATOR, unexplained)
    return sums[[*keys, "cause", "amount", "cet1_points", "leverage_points"]]
