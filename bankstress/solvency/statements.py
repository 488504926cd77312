"""Income statements and balance sheets, for all banks and paths at once.

Stocks have a year axis from 0, the vintage. Flows have one from 1.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.solvency.grid import Grid, bank_columns
from bankstress.solvency.parameters import ProjectionParameters

Arrays = Mapping[str, Floats]


def _average(stock: Floats) -> Floats:
    return (stock[..., 1:] + stock[..., :-1]) / 2


def _accumulated(flow: Floats) -> Floats:
    """The running total from year 0, when it is nil."""
    return np.concatenate([np.zeros_like(flow[..., :1]), np.cumsum(flow, axis=-1)], axis=-1)


def _bad_loans(banks: Arrays, drivers: Arrays) -> Floats:
    bad_loans = drivers["bad_loans_pct"] / 100 * banks["gross_loans"] * drivers["volume_index"]
    bad_loans[..., :1] = banks["nonperforming_loans"]
    return np.where(banks["gross_loans"] > 0, bad_loans, banks["nonperforming_loans"])


def _rise(stock: Floats, volume: Floats) -> Floats:
    """How far a stock has outgrown the balance sheet; nil where the bank doesn't report it."""
    return np.nan_to_num(stock - stock[..., :1] * volume)


def income_statements(banks: Arrays, drivers: Arrays) -> dict[str, Floats]:
    volume = drivers["volume_index"]

    def on(stock: Floats, ratio: str) -> Floats:
        return drivers[ratio][..., 1:] / 100 * _average(stock)

    def revaluation(holding: str, book: str) -> Floats:
        return banks[holding] * volume[..., :-1] * np.diff(drivers[f"{book}_price_index"])

    # Where the income rate was measured on performing assets (Table 2.2.2), new bad loans stop earning.
    non_accruing = banks["accrues_on_performing_only"] * _rise(_bad_loans(banks, drivers), volume)
    lines = {
        "interest_income": on(banks["interest_income_base"] * volume - non_accruing, "interest_income_pct"),
        "interest_expense": on(banks["interest_expense_base"] * volume, "interest_expense_pct"),
        "fee_income": on(banks["total_assets"] * volume, "fee_income_pct"),
        "other_income": on(banks["total_assets"] * volume, "other_income_pct"),
        "provisions": on(banks["gross_loans"] * volume, "loan_losses_pct"),
        "trading_revaluation": revaluation("trading_assets", "trading"),
    }
    net_interest_income = lines["interest_income"] - lines["interest_expense"]
    pre_tax_profit = (
        net_interest_income
        + lines["fee_income"]
        + lines["other_income"]
        - lines["provisions"]
        + lines["trading_revaluation"]
    )
    # A loss earns no tax credit: capital rules deduct the deferred asset that it would create.
    tax = banks["tax_rate_pct"] / 100 * np.maximum(pre_tax_profit, 0)
    afs_revaluation = revaluation("afs_securities", "afs")
    return lines | {
        "net_interest_income": net_interest_income,
        "pre_tax_profit": pre_tax_profit,
        "tax": tax,
        "net_income": pre_tax_profit - tax,
        "afs_revaluation": afs_revaluation,
        "other_comprehensive_income": afs_revaluation * (1 - banks["tax_rate_pct"] / 100),
    }


def balance_sheets(
    banks: Arrays, drivers: Arrays, income: Arrays, parameters: ProjectionParameters
) -> dict[str, Floats]:
    """Cash comes from the cash flows and equity from profit, so that their balancing is a real test."""
    volume = drivers["volume_index"]
    assets = _loans(banks, drivers, income)
    assets["trading_assets"] = banks["trading_assets"] * volume * drivers["trading_price_index"]
    assets["afs_securities"] = banks["afs_securities"] * volume * drivers["afs_price_index"]
    assets["other_securities"] = (banks["securities"] - banks["afs_securities"]) * volume
    opening_cash = np.nan_to_num(banks["cash"])
    earning = ["net_loans", "trading_assets", "afs_securities", "other_securities"]
    opening_other = banks["total_assets"] - opening_cash - sum(assets[name][..., :1] for name in earning)
    deferred_tax = _accumulated(income["other_comprehensive_income"] - income["afs_revaluation"])
    assets["other_assets"] = opening_other * volume + deferred_tax
    funding = (banks["total_assets"] - banks["equity"]) * volume

    bought = (
        banks["trading_assets"] * drivers["trading_price_index"][..., 1:]
        + banks["afs_securities"] * drivers["afs_price_index"][..., 1:]
        + (banks["securities"] - banks["afs_securities"] + banks["gross_loans"] + opening_other)
    ) * np.diff(volume)
    # Loans written off are replaced by new ones, which takes cash.
    operations = income["net_interest_income"] + income["fee_income"] + income["other_income"] - income["tax"]
    cash_before_dividends = opening_cash + _accumulated(
        operations - bought - assets["write_offs"][..., 1:] + np.diff(funding)
    )
    noncash = sum(assets[name] for name in [*earning, "other_assets"])

    def leverage_exposure(cash: Floats) -> Floats:
        return banks["leverage_exposure"] * np.maximum((noncash + cash.clip(min=0)) / banks["total_assets"], 0.01)

    weighted = _risk_weighted_assets(banks, assets, volume, parameters)
    earned = _accumulated(income["net_income"] + income["other_comprehensive_income"] * (1 - banks["afs_filter"]))
    headroom = earned + np.where(
        np.isnan(weighted),
        banks["tier1_capital"] - parameters.dividend_stop_leverage_pct / 100 * leverage_exposure(cash_before_dividends),
        banks["cet1_capital"] - parameters.dividend_stop_cet1_pct / 100 * weighted,
    )
    # A dividend shrinks the balance sheet too, so a little more than the capital above the target can go.
    target = drivers.get("leverage_target_pct", volume * np.nan) / 100
    above_target = banks["tier1_capital"] + earned - target * leverage_exposure(cash_before_dividends)
    above_target /= np.maximum(1 - target * banks["leverage_exposure"] / banks["total_assets"], 0.5)
    payout = np.where(np.isnan(target[..., 1:]), banks["payout_pct"] / 100, 1)
    dividends = _dividends(payout * np.maximum(income["net_income"], 0), np.fmin(headroom, above_target))
    paid = np.cumsum(dividends, axis=-1)
    cash = cash_before_dividends - paid
    return assets | {
        "cash": cash.clip(min=0),
        "total_assets": noncash + cash.clip(min=0),
        "deposits": banks["deposits"] * volume,
        # A bank that runs out of cash borrows the rest.
        "total_liabilities": funding - cash.clip(max=0),
        "equity": banks["equity"] + _accumulated(income["net_income"] + income["other_comprehensive_income"]) - paid,
        "dividends": dividends,
        "cet1_capital": banks["cet1_capital"] + earned - paid,
        "tier1_capital": banks["tier1_capital"] + earned - paid,
        "risk_weighted_assets": weighted,
        "leverage_exposure": leverage_exposure(cash),
    }


def _loans(banks: Arrays, drivers: Arrays, income: Arrays) -> dict[str, Floats]:
    """The allowance follows its equation as far as provisions pay for it; what is left of them is written off."""
    gross = banks["gross_loans"] * drivers["volume_index"]
    opening = np.nan_to_num(banks["loan_loss_allowance"])
    wanted = np.where(np.isnan(drivers["allowance_pct"]), opening, drivers["allowance_pct"] / 100 * gross)
    allowance, write_offs = np.zeros_like(gross), np.zeros_like(gross)
    allowance[..., :1] = opening
    for year in range(1, gross.shape[-1]):
        available = allowance[..., year - 1] + income["provisions"][..., year - 1]
        allowance[..., year] = np.minimum(wanted[..., year], available)
        write_offs[..., year] = available - allowance[..., year]
    return {
        "gross_loans": gross,
        "loan_loss_allowance": np.where(np.isnan(banks["loan_loss_allowance"]), np.nan, allowance),
        "net_loans": gross - allowance,
        "nonperforming_loans": _bad_loans(banks, drivers),
        "write_offs": write_offs,
    }


def _risk_weighted_assets(banks: Arrays, loans: Arrays, volume: Floats, parameters: ProjectionParameters) -> Floats:
    """Weights stay, except that new bad loans, net of new provisions, move from the bank's average to their own."""
    uncovered = np.maximum(
        _rise(loans["nonperforming_loans"], volume) - _rise(loans["loan_loss_allowance"], volume).clip(min=0), 0
    )
    step_up = np.maximum(
        parameters.bad_loan_risk_weight_pct / 100 - banks["risk_weighted_assets"] / banks["total_assets"], 0
    )
    return banks["risk_weighted_assets"] * volume + step_up * uncovered


def _dividends(wanted: Floats, headroom: Floats) -> Floats:
    """From year 0, when they are nil. `headroom` is capital above the stop before any dividend."""
    dividends = np.zeros_like(headroom)
    for year in range(1, headroom.shape[-1]):
        left = headroom[..., year] - dividends.sum(axis=-1)
        dividends[..., year] = np.minimum(wanted[..., year - 1], left.clip(min=0))
    return dividends


def project_income_statements(positions: pd.DataFrame, drivers: pd.DataFrame) -> pd.DataFrame:
    lines = income_statements(bank_columns(positions), Grid.of(drivers, positions).arrays(drivers))
    return Grid.of(drivers[drivers["year"] > 0], positions).table(lines)


def project_balance_sheets(
    positions: pd.DataFrame, drivers: pd.DataFrame, income: pd.DataFrame, parameters: ProjectionParameters
) -> pd.DataFrame:
    grid = Grid.of(drivers, positions)
    lines = Grid.of(income, positions).arrays(income)
    return grid.table(balance_sheets(bank_columns(positions), grid.arrays(drivers), lines, parameters))
