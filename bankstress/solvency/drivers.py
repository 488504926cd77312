"""What a scenario does to each bank's ratios, volumes and bond prices. Year 0 is the vintage."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.bonds import bond_price, interpolated_yield
from bankstress.econometrics.ardl import iterate
from bankstress.errors import MissingInputs
from bankstress.scenarios.paths import MacroPaths
from bankstress.solvency.grid import Grid, bank_columns
from bankstress.solvency.parameters import ProjectionParameters
from bankstress.solvency.samples import MARGIN

LEVERAGE_TARGET = "leverage_target_pct"


def project_drivers(
    positions: pd.DataFrame,
    equations: pd.DataFrame,
    levels: pd.DataFrame,
    own_betas_weight: float,
    scenarios: MacroPaths,
    rates: MacroPaths,
    weights: pd.DataFrame,
    parameters: ProjectionParameters,
) -> pd.DataFrame:
    grid = Grid(scenarios.names, pd.Index(positions["bank_id"]), scenarios.years, positions["period"].iloc[0])
    conditions = scenarios.for_banks(_within_scenario(weights, positions, scenarios), grid.bank_ids)
    drivers = {
        outcome: ratio_path(rows.set_index("bank_id").loc[grid.bank_ids], conditions)
        for outcome, rows in equations.groupby("equation")
    }
    banks = bank_columns(positions)
    by_year = levels.set_index(["bank_id", "year"]).reindex(pd.MultiIndex.from_product([grid.bank_ids, grid.years]))
    shifts = {name: by_year[name].to_numpy().reshape(grid.shape[1:]) for name in by_year}
    for name in ("loan_losses_pct", "other_income_pct"):
        drivers[name] += np.nan_to_num(shifts[name])
    margin = blended_margin(banks, drivers, own_betas_weight) + shifts[MARGIN]
    drivers.pop(MARGIN, None)
    for name in ("interest_income_pct", "interest_expense_pct", "fee_income_pct"):
        drivers[name] = _floored(drivers[name])
    drivers |= _rates_with_margin(banks, drivers, margin)
    for name in ("bad_loans_pct", "allowance_pct"):
        drivers[name] = np.clip(drivers[name], 0, 100)
    drivers["loan_losses_pct"][..., 1:] = without_releases(drivers["loan_losses_pct"][..., 1:])
    target = shifts[LEVERAGE_TARGET].clip(min=parameters.dividend_stop_leverage_pct)
    drivers[LEVERAGE_TARGET] = target = target if parameters.capital == "target" else np.full_like(target, np.nan)
    # A bank with more capital than its target grows into it, alike in every scenario.
    spare = np.nan_to_num(100 * banks["tier1_capital"] / banks["leverage_exposure"] / target, nan=1).clip(min=1)
    drivers["volume_index"] = np.maximum(_volume_index(conditions, parameters), np.maximum.accumulate(spare, axis=-1))
    home = rates.for_banks(positions[["bank_id", "country"]].assign(weight=1.0), grid.bank_ids)
    for book in ("trading", "afs"):
        prices = bond_price_index(home["short_rate_pct"], home["long_rate_pct"], banks[f"{book}_maturity_years"])
        drivers[f"{book}_price_index"] = 1 + (prices - 1) * (1 - banks[f"{book}_hedge_pct"] / 100)
    return grid.table(drivers)


def _floored(path: Floats) -> Floats:
    return np.maximum(path, np.minimum(path[..., :1], 0))


def _implied_margin(banks: Mapping[str, Floats], ratios: Mapping[str, Floats]) -> Floats:
    income, expense = (
        ratios[f"interest_{side}_pct"] * banks[f"interest_{side}_base"] for side in ("income", "expense")
    )
    return (income - expense) / banks["total_assets"]


def blended_margin(banks: Mapping[str, Floats], ratios: Mapping[str, Floats], own_betas_weight: float) -> Floats:
    """The margin that a bank's betas imply, shrunk towards its size group's margin equation."""
    return own_betas_weight * _implied_margin(banks, ratios) + (1 - own_betas_weight) * ratios.get(MARGIN, np.nan)


def _rates_with_margin(banks: Mapping[str, Floats], ratios: Mapping[str, Floats], margin: Floats) -> dict[str, Floats]:
    """The expense rate moves to give the margin. If it stops at its floor, the margin is that much narrower."""
    gap = np.nan_to_num(margin - _implied_margin(banks, ratios)) * banks["total_assets"]
    return {"interest_expense_pct": _floored(ratios["interest_expense_pct"] - gap / banks["interest_expense_base"])}


def _within_scenario(weights: pd.DataFrame, positions: pd.DataFrame, scenarios: MacroPaths) -> pd.DataFrame:
    """Exposure to a country that the scenarios leave out follows the bank's home."""
    home = weights["bank_id"].map(positions.set_index("bank_id")["country"])
    moved = weights.assign(country=weights["country"].where(weights["country"].isin(scenarios.countries), home))
    return moved.groupby(["bank_id", "country"], as_index=False)["weight"].sum()


def ratio_path(equations: pd.DataFrame, conditions: Mapping[str, Floats]) -> Floats:
    """Paths by banks by years, for one equation with a row per bank."""
    shape = conditions["gdp_growth"].shape
    impulses = np.zeros(shape) + equations["intercept"].to_numpy()[:, None]
    for name in equations.columns.intersection(list(conditions)):
        slope = equations[name].to_numpy()[:, None]
        # A country may lack a variable that its equation doesn't use.
        impulses += np.where(slope == 0, 0, slope * conditions[name])
    start = equations["start"].to_numpy()
    path = iterate(start, equations["lag"].to_numpy(), impulses[..., 1:])
    return np.concatenate([np.broadcast_to(start[:, None], (*shape[:-1], 1)), path], axis=-1)


def without_releases(loss_rates: Floats) -> Floats:
    """Cumulative losses never fall. A floor on each year instead could make a deeper recession cost less."""
    return np.diff(np.maximum.accumulate(np.cumsum(loss_rates, axis=-1).clip(min=0), axis=-1), prepend=0)


def bond_price_index(short_rate_pct: Floats, long_rate_pct: Floats, maturity_years: Floats) -> Floats:
    """The value of a book that stands at par in year 0 and keeps its maturity (Annex 2.3)."""
    yields = interpolated_yield(short_rate_pct, long_rate_pct, maturity_years)
    return bond_price(yields[..., :1], yields, maturity_years)


def _volume_index(conditions: Mapping[str, Floats], parameters: ProjectionParameters) -> Floats:
    """Every path takes the first's, the baseline's, or a recession would flatter the ratios by slowing growth."""
    growth = np.ones_like(conditions["gdp_growth"])
    if parameters.growth == "nominal_gdp":
        nominal = (1 + conditions["gdp_growth"] / 100) * (1 + conditions["inflation"] / 100)
        if np.isnan(nominal[..., 1:]).any():
            raise MissingInputs("growth with nominal GDP needs inflation_pct for every country")
        growth[..., 1:] = np.maximum(nominal[:1, :, 1:], 1)
    return np.cumprod(growth, axis=-1)
