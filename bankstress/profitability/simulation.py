"""Paths of market rates, credit, yields and funding costs under each scenario, with posterior bands (Section B)."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.audit import Audit
from bankstress.bonds import LONG_MATURITY_YEARS
from bankstress.errors import MissingInputs
from bankstress.periods import quarter_labels, quarter_number
from bankstress.profitability.curves import BUCKET_YEARS, annual_yields, forward_rates
from bankstress.profitability.macro_model import GROWTH, RATES, MacroModel
from bankstress.profitability.parameters import ProfitabilityParameters
from bankstress.profitability.repricing import market_moves, maturity_weights, sensitivity
from bankstress.scenarios.low_rates import low_for_long
from bankstress.scenarios.parameters import BASELINE, ScenarioParameters

FORWARD_CURVE, LOW_FOR_LONG = "forward_curve", "low_for_long"


@dataclass(frozen=True)
class History:
    vintage: str
    macro: pd.DataFrame
    background: pd.DataFrame
    curves: pd.DataFrame


def simulate_paths(
    history: History,
    scenarios: pd.DataFrame,
    repricing: pd.DataFrame,
    parameters: ProfitabilityParameters,
    scenario_parameters: ScenarioParameters,
    audit: Audit,
) -> pd.DataFrame:
    """By scenario, country, year and variable: the `mean`, and the 5th and 95th percentiles as `low` and `high`.

    Macro variables are the year's average, in percent. A book's figure is its rate's change since the vintage.
    """
    tables, lacking = [], []
    for country, curves in history.curves.groupby("country"):
        paths = scenarios[scenarios["country"] == country]
        if paths.empty:
            continue
        # Each country has its own stream, so that its results don't depend on which others are in the study.
        seed = [parameters.seed, zlib.crc32(country.encode())]
        series = history.macro[["country", "period", *GROWTH]].merge(curves, how="right")
        series = series.merge(history.background[["country", "period", "bank_credit_to_gdp_pct"]], how="left")
        try:
            model = MacroModel.fit(series, history.vintage, parameters, np.random.default_rng(seed), audit)
        except MissingInputs as reason:
            lacking.append(str(reason))
            audit.note(f"No profitability projection: {reason}.")
            continue
        past = annual_yields(curves, quarter_number(history.vintage), len(BUCKET_YEARS))
        books = dict(list(repricing[repricing["country"] == country].groupby("book", sort=False)))
        today = history.macro[history.macro["country"] == country].iloc[-1]
        # The curve's two ends may be defined otherwise than the scenario's rates, a bill's discount for one.
        basis = model.curve[[0, int(LONG_MATURITY_YEARS)]] - today[RATES].to_numpy(dtype=float)
        trend = paths[paths["scenario"] == BASELINE][GROWTH].tail(4).mean()
        conditions = _conditions(history, paths, today, basis, trend, parameters, scenario_parameters, audit)
        given = np.array([rows[RATES + GROWTH].to_numpy(dtype=float) for rows in conditions.values()])
        quarters = model.simulate(given + np.append(basis, [0, 0]), trend, np.random.default_rng([*seed, 1]), audit)
        for number, name in enumerate(conditions):
            # Scenarios share their noise, so that they differ by their conditions alone.
            own = {variable: draws[number] for variable, draws in quarters.items()}
            variables = _annual(own, past, books, basis, np.random.default_rng([*seed, 2]))
            variables |= {
                f"trend_{x.removesuffix('_pct')}": np.full_like(variables["short_rate"], trend[x]) for x in GROWTH
            }
            tables.append(_summary(variables, history.vintage).assign(scenario=name, country=country))
    if not tables:
        raise MissingInputs("; ".join(lacking[:3]) or "no country has both banks and scenarios")
    if (covered := scenarios["period"].nunique()) < 4 * parameters.horizon_years:
        audit.note(
            f"The study's scenarios end after {covered // 4} years. In the profitability projection their last rates "
            "then hold, and growth and inflation are those of the baseline's last year."
        )
    table = pd.concat(tables, ignore_index=True)
    return table[["scenario", "country", *table.columns.drop(["scenario", "country"])]]


def _conditions(
    history: History,
    paths: pd.DataFrame,
    today: pd.Series,
    basis: Floats,
    trend: pd.Series,
    parameters: ProfitabilityParameters,
    scenario_parameters: ScenarioParameters,
    audit: Audit,
) -> dict[str, pd.DataFrame]:
    quarters = 4 * parameters.horizon_years
    conditions = {
        name: rows[RATES + GROWTH].reset_index(drop=True).reindex(range(quarters)).fillna(trend).ffill()
        for name, rows in paths.groupby("scenario", sort=False)
    }
    calm = conditions[BASELINE][GROWTH]
    for name in parameters.extra_scenarios:
        if name in conditions:
            audit.note(f'The study\'s own scenario "{name}" takes the place of the built-in path of that name.')
            continue
        if name == LOW_FOR_LONG:
            rates = low_for_long(today, quarters, scenario_parameters)
        else:
            forwards = forward_rates(
                history.macro, history.background, today["country"], history.vintage, quarters, audit
            )
            rates = pd.DataFrame(forwards - basis, columns=RATES)
        conditions[name] = rates.join(calm)
    return conditions


def _annual(
    quarters: Mapping[str, Floats],
    past: Floats,
    books: Mapping[str, pd.DataFrame],
    basis: Floats,
    random: np.random.Generator,
) -> dict[str, Floats]:
    """Draws by years."""
    means = {name: path.reshape(len(path), -1, 4, *path.shape[2:]).mean(axis=2) for name, path in quarters.items()}
    buckets = means.pop("buckets")
    variables = {
        "short_rate": means.pop("short_rate") - basis[0],
        "yield_2y": buckets[..., 1],
        "yield_5y": buckets[..., 4],
        "long_rate": buckets[..., int(LONG_MATURITY_YEARS) - 1] - basis[1],
        **{name: 100 * np.expm1(path / 25) for name, path in means.items()},
    }
    yields = np.concatenate([np.broadcast_to(past, (len(buckets), *past.shape)), buckets], axis=1)
    for book, posterior in books.items():
        draws = posterior.iloc[np.linspace(0, len(posterior) - 1, len(buckets)).astype(int)]
        weights = maturity_weights(draws["mu"].to_numpy(), draws["sigma"].to_numpy())
        slopes = sensitivity(draws["pass_through"].to_numpy(), weights, book)[:, None] * weights
        noise = draws[["common_noise"]].to_numpy() * random.standard_normal(buckets.shape[:2])
        # The noise widens the bands; centred, it leaves the mean alone.
        variables[book] = (
            np.einsum("dyb,db->dy", market_moves(yields, book), slopes) + noise - noise.mean(axis=0)
        ).cumsum(axis=1)
    return variables


def _summary(variables: Mapping[str, Floats], vintage: str) -> pd.DataFrame:
    tables = []
    for name, draws in variables.items():
        years = np.arange(1, draws.shape[1] + 1)
        low, high = np.percentile(draws, [5, 95], axis=0)
        labels = {"period": quarter_labels(quarter_number(vintage) + 4 * years), "year": years, "variable": name}
        tables.append(pd.DataFrame(labels | {"mean": draws.mean(axis=0), "low": low, "high": high}))
    return pd.concat(tables, ignore_index=True)
