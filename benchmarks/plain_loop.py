"""The stress test for one bank on one path, in plain Python floats. It shares no code with the projection.

It covers banks in one country with the default settings, as in the US study.
"""

from collections.abc import Mapping, Sequence
from math import exp, isnan
from typing import Any

Figures = Mapping[str, float]
_DIVIDEND_STOP_CET1, _DIVIDEND_STOP_LEVERAGE, _BAD_LOAN_WEIGHT, _OWN_BETAS_WEIGHT = 0.07, 0.05, 1.5, 0.25


def nil(value: float) -> float:
    return 0.0 if isnan(value) else value


def bond_index(bank: Figures, book: str, start: Figures, now: Figures) -> float:
    years = bank[f"{book}_maturity_years"]
    along = min(max((years - 0.25) / 9.75, 0), 1)
    coupon, rate = (
        (x["short_rate_pct"] + along * (x["long_rate_pct"] - x["short_rate_pct"])) / 100 for x in (start, now)
    )
    price = coupon * (1 - (1 + rate) ** -years) / rate + (1 + rate) ** -years if rate else coupon * years + 1
    return 1 + (price - 1) * (1 - bank[f"{book}_hedge_pct"] / 100)


def capital_path(
    bank: Figures,
    equations: Mapping[str, Any],
    levels: Sequence[Figures],
    macro: Sequence[Figures],
    surprises: Sequence[Figures],
) -> list[tuple[float, float]]:
    """The CET1 and leverage ratios at each year-end. The three sequences are by year, from 0."""
    assets, loans, tax_rate = bank["total_assets"], bank["gross_loans"], bank["tax_rate_pct"] / 100
    earning, paying = bank["interest_income_base"] / assets, bank["interest_expense_base"] / assets
    state = {name: equation["start"] for name, equation in equations.items()}
    floors = {name: min(start, 0) for name, start in state.items()}
    other_assets = assets - nil(bank["cash"]) - loans + nil(bank["loan_loss_allowance"])
    other_assets -= bank["trading_assets"] + bank["afs_securities"]
    allowance, cash, exposure_share = (
        nil(bank["loan_loss_allowance"]),
        nil(bank["cash"]),
        bank["leverage_exposure"] / assets,
    )
    volume, trading, for_sale = 1.0, 1.0, 1.0
    raw_losses = losses = new_bad = earned = paid = deferred_tax = 0.0
    ratios = []
    for level, terms, own in zip(levels[1:], macro[1:], surprises[1:], strict=True):
        for name, equation in equations.items():
            impulse = sum(slope * terms[term] for term, slope in equation["slopes"])
            state[name] = equation["intercept"] + equation["lag"] * state[name] + impulse
        implied = state["interest_income_pct"] * earning - state["interest_expense_pct"] * paying
        margin = (
            _OWN_BETAS_WEIGHT * implied
            + (1 - _OWN_BETAS_WEIGHT) * state["net_interest_margin_pct"]
            + level["net_interest_margin_pct"]
        )
        income, expense, fees = (
            max(state[name], floors[name]) for name in ("interest_income_pct", "interest_expense_pct", "fee_income_pct")
        )
        expense = max(
            expense - nil(margin - income * earning + expense * paying) / paying, floors["interest_expense_pct"]
        )
        income = max(income + own["net_interest_margin_pct"] / earning, floors["interest_income_pct"])
        other = state["other_income_pct"] + nil(level["other_income_pct"]) + own["other_income_pct"]
        raw_losses += state["loan_losses_pct"] + nil(level["loan_losses_pct"]) + own["loan_losses_pct"]
        loss_rate, losses = max(raw_losses - losses, 0), max(raw_losses, losses)

        target = level["leverage_target_pct"] * exp(own["leverage_target_pct"]) / 100
        target = target if isnan(target) else max(target, _DIVIDEND_STOP_LEVERAGE)
        before, volume = volume, max(volume, nil(bank["tier1_capital"] / bank["leverage_exposure"] / target))
        bad_before, mean = new_bad, (before + volume) / 2
        bad_share = min(max(state["bad_loans_pct"], 0), 100) / 100
        new_bad = nil(
            ((bad_share * loans if loans else bank["nonperforming_loans"] / volume) - bank["nonperforming_loans"])
            * volume
        )
        idle = (bad_before + new_bad) / 2 * bank["accrues_on_performing_only"]
        operating = (assets * mean * (income * earning - expense * paying + fees + other) - income * idle) / 100
        provisions = loss_rate / 100 * loans * mean
        prices = bond_index(bank, "trading", macro[0], terms), bond_index(bank, "afs", macro[0], terms)
        profit = operating - provisions + (prices[0] - trading) * bank["trading_assets"] * before
        revalued = (prices[1] - for_sale) * bank["afs_securities"] * before
        trading, for_sale = prices
        tax = tax_rate * max(profit, 0)
        earned += profit - tax + revalued * (1 - tax_rate) * (1 - bank["afs_filter"])
        deferred_tax -= revalued * tax_rate

        wanted = min(max(state["allowance_pct"], 0), 100) / 100 * loans * volume
        available = allowance + provisions
        allowance = min(nil(bank["loan_loss_allowance"]) if isnan(wanted) else wanted, available)
        held = loans + other_assets + trading * bank["trading_assets"] + for_sale * bank["afs_securities"]
        cash += operating - tax - (available - allowance) + (assets - bank["equity"] - held) * (volume - before)
        noncash = held * volume - allowance + deferred_tax
        uncovered = max(new_bad - max(nil(allowance - bank["loan_loss_allowance"] * volume), 0), 0)
        weighted = bank["risk_weighted_assets"]
        weighted = weighted * volume + max(_BAD_LOAN_WEIGHT - weighted / assets, 0) * uncovered

        exposure = max(noncash + max(cash, 0), 0.01 * assets) * exposure_share
        cet1, tier1 = bank["cet1_capital"] + earned, bank["tier1_capital"] + earned
        room = tier1 - _DIVIDEND_STOP_LEVERAGE * exposure if isnan(weighted) else cet1 - _DIVIDEND_STOP_CET1 * weighted
        if not isnan(target):
            room = min(room, (tier1 - target * exposure) / max(1 - target * exposure_share, 0.5))
        paid += min((bank["payout_pct"] / 100 if isnan(target) else 1) * max(profit - tax, 0), max(room - paid, 0))
        exposure = max(noncash + max(cash - paid, 0), 0.01 * assets) * exposure_share
        ratios.append((100 * (cet1 - paid) / weighted, 100 * (tier1 - paid) / exposure))
    return ratios
