"""What the demo's banks disclose beyond their statements, and what markets make of them. All of it is simulated."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bankstress.bonds import bond_price, interpolated_yield
from bankstress.demo import truth
from bankstress.demo.world import World
from bankstress.fields import BANK_KEY, MACRO_KEY
from bankstress.periods import quarter_label, quarter_numbers

# No bank in these countries reports fair values, so that theirs are modelled.
UNDISCLOSED = ["BR", "CN", "ID", "MX", "TR"]
FAILURES = 30
# In logs, for one point of last quarter's return on equity.
PRICE_ON_RETURN = 0.05
_FIRST_PRICE = "2005Q1"
_RATES = ["short_rate_pct", "long_rate_pct"]


@dataclass(frozen=True)
class Markets:
    filings: pd.DataFrame
    prices: pd.DataFrame
    forecasts: pd.DataFrame
    failures: pd.DataFrame


def simulate_markets(world: World, seed: int = truth.SEED + 1) -> Markets:
    random = np.random.default_rng(seed)
    listed = world.banks.index[(random.random(len(world.banks)) < 0.5) & ~world.banks["subsidiary"]]
    quoted = world.filings[world.filings["bank_id"].isin(listed) & (world.filings["period"] >= _FIRST_PRICE)]
    filings = world.filings.assign(**_disclosures(random, world))
    return Markets(filings, _prices(random, quoted, world.macro), _forecasts(random, quoted), _failures(world))


def _disclosures(random: np.random.Generator, world: World) -> dict[str, pd.Series]:
    filings, banks = world.filings, world.banks
    row = banks.index.get_indexer(filings["bank_id"])

    def by_bank(low: float, high: float, reporting: float = 1) -> np.ndarray:
        return np.where(random.random(len(banks)) < reporting, random.uniform(low, high, len(banks)), np.nan)[row]

    # Bonds were bought when yields were near their five-year low, so most books carry a loss.
    past = world.macro.groupby("country")[_RATES].rolling(20, min_periods=1).quantile(0.15).droplevel(0)
    now, bought = (
        filings[MACRO_KEY].merge(macro)[_RATES].to_numpy().T for macro in (world.macro, world.macro.assign(**past))
    )

    def price(maturity: np.ndarray) -> np.ndarray:
        return bond_price(
            interpolated_yield(bought[0], bought[1], maturity), interpolated_yield(now[0], now[1], maturity), maturity
        )

    maturity, hedged = banks["afs_maturity_years"].to_numpy()[row], banks["afs_hedge_pct"].to_numpy()[row] / 100
    discloses = by_bank(1, 1, reporting=0.75) * np.where(filings["country"].isin(UNDISCLOSED), np.nan, 1)
    held = (filings["securities"] - filings["afs_securities"]) * discloses
    columns = {
        "htm_securities_fair_value": held * price(maturity + by_bank(1, 5)),
        "afs_securities_cost": discloses * filings["afs_securities"] / (1 + (price(maturity) - 1) * (1 - hedged)),
        "hedging_derivatives": filings["total_assets"] * by_bank(0.05, 0.6, reporting=0.6),
        "insured_deposits_pct": pd.Series(by_bank(20, 90, reporting=0.85), index=filings.index),
    }
    return {name: values.round(3) for name, values in columns.items()}


def _annual_income(filings: pd.DataFrame) -> pd.Series:
    return 4 * filings["net_income"] / (quarter_numbers(filings["period"]) % 4 + 1)


def _prices(random: np.random.Generator, filings: pd.DataFrame, macro: pd.DataFrame) -> pd.DataFrame:
    """Price to book follows the return on equity a quarter late, the country's share prices, and moods of its own."""
    bank = filings["bank_id"]
    returns = (100 * _annual_income(filings) / filings["equity"]).clip(-20, 25).groupby(bank).ffill().fillna(0)
    digested = returns.groupby(bank).shift().fillna(returns)
    shares = np.log(macro["share_price_index"])
    cycle = shares - shares.groupby(macro["country"]).transform(lambda logs: logs.ewm(span=12).mean())
    cycle = filings[MACRO_KEY].merge(macro.assign(cycle=cycle))["cycle"].to_numpy()
    mood = pd.Series(random.normal(0, 0.9, len(filings)), index=filings.index).groupby(bank).ewm(alpha=0.1, adjust=True)
    mood = 0.8 * mood.mean().droplevel(0).reindex(filings.index).clip(-0.8, 0.8)
    price_to_book = 0.9 * np.exp(PRICE_ON_RETURN * (digested - returns.median()) + 0.7 * cycle + mood)
    expected = returns + random.normal(0, 1, len(filings))
    table = filings[BANK_KEY].assign(
        share_price=20 * price_to_book * 1.01 ** (quarter_numbers(filings["period"]) - 4 * 2005),
        market_capitalisation=price_to_book * filings["equity"].where(filings["equity"] > 0),
        dividend_growth_forecast_pct=(5 + 2 * (expected - returns.groupby(bank).transform("median"))).clip(lower=-100),
        return_on_equity_forecast_pct=expected,
    )
    return table.round(3)


def _forecasts(random: np.random.Generator, filings: pd.DataFrame) -> pd.DataFrame:
    """Made in the last quarter, for the next three."""
    today = filings[filings["period"] == truth.LAST_PERIOD]
    stocks = ["total_assets", "gross_loans", "loan_loss_allowance", "nonperforming_loans", "deposits", "equity"]
    forecast = today[[*stocks, "tier1_capital", "risk_weighted_assets"]].assign(net_income=_annual_income(today) / 4)
    tables = []
    for ahead in (1, 2, 3):
        forecast = forecast * np.exp(random.normal(0.01, 0.015, forecast.shape))
        tables.append(today[BANK_KEY].assign(quarters_ahead=ahead).join(forecast.round(3)))
    return pd.concat(tables, ignore_index=True)


def _failures(world: World) -> pd.DataFrame:
    """Of the banks that were bought, those with the most bad loans for their cushion count as having failed."""
    closed = world.banks[world.banks["acquirer"] >= 0]
    last = world.filings[world.filings["bank_id"].isin(closed.index)].groupby("bank_id").last()
    weakest = (last["nonperforming_loans"] / (last["equity"] + last["loan_loss_allowance"])).nlargest(FAILURES).index
    return closed.loc[weakest, "closes"].map(quarter_label).rename("failure_date").reset_index()
