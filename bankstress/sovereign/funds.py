"""How closely funds follow their benchmarks, and the flows that a change in an index implies (section D)."""

import numpy as np
import pandas as pd

from bankstress.errors import InputError, MissingInputs
from bankstress.periods import quarter_numbers

_KEY = ["portfolio_id", "period"]
_MIN_QUARTERS = 4


def active_share_pct(fund: pd.Series, index: pd.Series) -> float:
    """Half the sum of the differences in weight, for percentages indexed by holding."""
    return float(fund.sub(index, fill_value=0).abs().sum() / 2)


def tracking_error_pct(fund: pd.Series, index: pd.Series, periods_a_year: int = 4) -> float:
    """The annualised standard deviation of the difference in returns, over the periods that both have."""
    differences = (fund - index).dropna()
    return float(differences.std() * np.sqrt(periods_a_year)) if len(differences) >= _MIN_QUARTERS else np.nan


def fund_activity(portfolios: pd.DataFrame, weights: pd.DataFrame | None, window: int) -> pd.DataFrame:
    funds = portfolios.dropna(subset="benchmark_id")
    if funds.empty:
        raise MissingInputs("no row of `sovereign.portfolios` has a benchmark_id")
    held = {} if weights is None else {key: w.set_index("holding")["weight_pct"] for key, w in weights.groupby(_KEY)}
    dated = portfolios.set_axis(quarter_numbers(portfolios["period"])).sort_index()
    returns = {name: rows["return_pct"] for name, rows in dated.groupby("portfolio_id")}
    if (unknown := ~funds["benchmark_id"].isin([*returns, *(name for name, _ in held)])).any():
        row = funds[unknown].iloc[0]
        raise InputError(
            f"{row['file']}, row {row['row']}: the benchmark {row['benchmark_id']} has no returns and no weights. "
            "Correct its name, or add them under that portfolio_id."
        )
    shares, errors = [], []
    for fund, index, period, now in zip(
        funds["portfolio_id"], funds["benchmark_id"], funds["period"], quarter_numbers(funds["period"]), strict=True
    ):
        both = (fund, period) in held and (index, period) in held
        shares.append(active_share_pct(held[fund, period], held[index, period]) if both else np.nan)
        recent = returns[fund].loc[now - window + 1 : now]
        errors.append(tracking_error_pct(recent, returns[index]) if index in returns else np.nan)
    table = funds[[*_KEY, "benchmark_id", "currency", "assets"]].assign(
        active_share_pct=shares, tracking_error_pct=errors
    )
    return table.sort_values(_KEY, ignore_index=True)


def index_flows(activity: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    """For each index's last change of weights. `passive_flow` counts only the part of each fund that matches it."""
    tables = []
    latest = activity[activity["period"] == activity.groupby("benchmark_id")["period"].transform("max")]
    for (index, currency), funds in latest.dropna(subset="assets").groupby(["benchmark_id", "currency"]):
        own = weights[weights["portfolio_id"] == index]
        by_period = own.pivot(index="holding", columns="period", values="weight_pct").fillna(0)
        if len(by_period.columns) < 2:
            continue
        before, after = by_period.iloc[:, -2], by_period.iloc[:, -1]
        passive = (funds["assets"] * (1 - funds["active_share_pct"] / 100).clip(lower=0)).sum(skipna=False)
        columns = {
            "benchmark_id": index,
            "currency": currency,
            "period": after.name,
            "weight_before_pct": before,
            "weight_after_pct": after,
            "flow": (after - before) / 100 * funds["assets"].sum(),
            "passive_flow": (after - before) / 100 * passive,
        }
        tables.append(pd.DataFrame(columns).reset_index())
    if not tables:
        raise MissingInputs("no index has weights for two periods, and funds with assets and a currency")
    return pd.concat(tables, ignore_index=True)
