"""The demo's euro area in the detail that the macroprudential model can use. Banks follow the published equations."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bankstress.arrays import Floats, Integers
from bankstress.demo import truth
from bankstress.demo.world import World
from bankstress.econometrics.ardl import iterate
from bankstress.econometrics.dynamic_panel import lagged
from bankstress.macroprudential.conditions import (
    Conditions,
    is_macro,
    on_grid,
    quarterly_conditions,
    scenario_conditions,
)
from bankstress.macroprudential.credit_risk import shifted
from bankstress.macroprudential.equations import Recursion
from bankstress.macroprudential.fields import PRODUCTS, SECTORS
from bankstress.macroprudential.lending import Health, supply_regressors
from bankstress.macroprudential.parameters import MacroprudentialParameters
from bankstress.macroprudential.published import PUBLISHED
from bankstress.macroprudential.requirements import capital_target
from bankstress.panel.macro import merge_background
from bankstress.periods import quarter_label, quarter_labels, quarter_number
from bankstress.regions import EURO_SINCE

_BANKS, _QUARTERS = 80, 64
_DEFAULTS = MacroprudentialParameters()
_SECTOR_SHARES = {"corporate": 0.38, "mortgage": 0.3, "consumer": 0.12, "financial": 0.1, "sovereign": 0.08}
_USUAL_TRANSITIONS = {"tr12": 0.015, "tr13": 0.002, "tr21": 0.1, "tr23": 0.02}


def write_inputs(folder: Path, world: World) -> dict[str, Any]:
    """Writes the simulated files, and returns the keys that they add to the demo's study."""
    random = np.random.default_rng(truth.SEED)
    macro = world.macro[world.macro["country"].isin(EURO_SINCE)].reset_index(drop=True)
    conditions, series = _conditions(macro), _more_series(macro, random)
    banks = _largest_banks(world)
    countries = conditions.countries[:-2]
    trade = pd.DataFrame({"country": countries}).merge(pd.DataFrame({"partner": [*countries, "ZZ"]}), how="cross")
    trade["exports"] = random.uniform(1, 3, len(trade)) * np.where(trade["partner"] == "ZZ", len(countries), 1)
    tables = {
        "euro_macro": series,
        "loan_books": _loan_books(banks, world.filings, conditions, random),
        "deposit_books": _deposit_books(banks, conditions, random),
        "trade": trade[trade["country"] != trade["partner"]],
        "market_losses": banks[["bank_id"]].assign(
            trading_loss_pct=random.uniform(0, 1, len(banks)), valuation_loss_pct=random.uniform(0.2, 1.5, len(banks))
        ),
    }
    sources = {}
    for name, table in tables.items():
        table.round(5).to_parquet(folder / f"simulated_{name}.parquet", index=False)
        sources[name] = {"format": "table", "path": f"simulated_{name}.parquet"}
    books = {name: [sources.pop(name) | {"scale": 1000000}] for name in ("loan_books", "deposit_books")}
    return {
        "macro": [sources.pop("euro_macro")],
        "macroprudential": books | sources,
        "parameters": {"macroprudential": {"estimate": list(PUBLISHED)}},
    }


def _conditions(macro: pd.DataFrame) -> Conditions:
    """Of the past alone."""
    after = macro[macro["period"] == truth.LAST_PERIOD].assign(scenario="none")
    after = after.assign(period=quarter_label(quarter_number(truth.LAST_PERIOD) + 1))
    background = merge_background(macro[["country", "period"]].assign(source=1))
    levels = quarterly_conditions(macro.assign(house_price_index=np.nan), background, after)
    return scenario_conditions(levels[levels["quarter"] <= 0], _DEFAULTS)["none"]


def _more_series(macro: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    shape = macro["country"].nunique(), -1
    growth, inflation, short_rate = (
        macro[name].to_numpy().reshape(shape) for name in ("gdp_growth_pct", "inflation_pct", "short_rate_pct")
    )
    supply = random.normal(size=growth.shape)

    def index(log_growth: Floats, sd: float) -> Floats:
        return 100 * np.exp(np.cumsum(log_growth / 400, axis=1) + iterate(0.0, 0.9, random.normal(0, sd, growth.shape)))

    series = {
        "gdp_volume": index(growth, 0) * random.uniform(1, 10, (len(growth), 1)),
        "import_volume": index(1.5 * growth + 0.5 * growth.mean(axis=0), 0.01),
        "export_price_index": index(inflation, 0.005),
        "loan_volume": index(growth + inflation + 4 * supply, 0.003),
        "lending_rate_pct": short_rate + 2 + iterate(0.0, 0.8, random.normal(0, 0.1, growth.shape) - 0.05 * supply),
    }
    return macro[["country", "period"]].assign(**{name: values.ravel() for name, values in series.items()})


def _largest_banks(world: World) -> pd.DataFrame:
    today = world.filings[(world.filings["period"] == truth.LAST_PERIOD) & world.filings["country"].isin(EURO_SINCE)]
    quarterly = world.banks.index[~world.banks["files_annually"] & (world.banks["opens"] == world.banks["opens"].min())]
    today = today[today["bank_id"].isin(quarterly)].dropna(subset=["cet1_capital", "risk_weighted_assets", "deposits"])
    return today.nlargest(_BANKS, "total_assets").reset_index(drop=True)


def _follow(terms: dict[str, float], places: Integers, conditions: Conditions, impulses: Floats) -> Floats:
    """Units by quarters: an equation's distance from rest."""
    for term in filter(is_macro, terms):
        gap = conditions.regressor(term) - conditions.normal(term)[:, None]
        impulses = impulses + terms[term] * np.nan_to_num(gap)[places]
    recursion = Recursion({term: np.array(slope) for term, slope in terms.items()})
    return np.column_stack([recursion.step(column) for column in impulses.T])


def _long(keys: pd.DataFrame, conditions: Conditions, figures: dict[str, Floats]) -> pd.DataFrame:
    rows = keys.merge(pd.DataFrame({"period": quarter_labels(conditions.quarters[-_QUARTERS:])}), how="cross")
    return rows.assign(**{name: values[:, -_QUARTERS:].ravel() for name, values in figures.items()})


def _loan_books(
    banks: pd.DataFrame, filings: pd.DataFrame, conditions: Conditions, random: np.random.Generator
) -> pd.DataFrame:
    countries = conditions.countries[:-2]
    abroad = countries[(countries.get_indexer(banks["country"]) + random.integers(1, 4, len(banks))) % len(countries)]
    books = pd.concat([banks.assign(place=banks["country"], share=0.8), banks.assign(place=abroad, share=0.2)])
    places, at_home = conditions.places(books["place"]), (books["place"] == books["country"]).to_numpy()[:, None]

    def of_banks(values: pd.Series) -> Floats:
        return np.tile(on_grid(filings, values, pd.Index(banks["bank_id"]), conditions.quarters), (2, 1))

    target = capital_target(np.array(_DEFAULTS.default_pillar2_pct), np.array(_DEFAULTS.default_buffer_pct), _DEFAULTS)
    surplus = of_banks(filings["cet1_capital"] / filings["risk_weighted_assets"]) - target / 100
    nominal = (conditions.normal("gdp_growth") + conditions.normal("inflation"))[places, None]
    tables = []
    for sector in SECTORS:
        figures = _stages(places, conditions, _DEFAULTS.default_rate_pct[sector] / 1.5, random)
        bad = figures["nonperforming_loans"]
        x = supply_regressors(Health(surplus, 0 * surplus, bad, lagged(bad, 4)), at_home)
        slopes = PUBLISHED["loan_supply"].get(sector, {})
        supply = np.nan_to_num(lagged(sum((slope * x[term] for term, slope in slopes.items()), 0 * bad), 1))
        demand = _follow(PUBLISHED["loan_demand"][sector], places, conditions, random.normal(0, 0.004, bad.shape))
        size = np.exp(np.cumsum(nominal + demand + supply, axis=1))
        loans = size / size[:, -1:] * (books["gross_loans"] * books["share"]).to_numpy()[:, None]
        loans *= _SECTOR_SHARES[sector]
        figures |= {"loans": loans, **{name: loans * figures[name] for name in ("stage2_loans", "nonperforming_loans")}}
        figures["nonperforming_allowance"] = _DEFAULTS.lgd_pct[sector] / 100 * figures["nonperforming_loans"]
        figures["stage2_allowance"] = _DEFAULTS.lgd_pct[sector] / 600 * figures["stage2_loans"]
        figures["allowance"] = figures["nonperforming_allowance"] + figures["stage2_allowance"] + 0.002 * loans
        terms = PUBLISHED["lending_margins"].get(sector, {})
        margin = _follow(terms, places, conditions, random.normal(0, 0.05, bad.shape))
        figures["new_rate_pct"] = conditions.level("short_rate")[places] + _DEFAULTS.loan_margin_pct[sector] + margin
        keys = books[["bank_id"]].assign(sector=sector, counterparty_country=books["place"])
        tables.append(_long(keys.assign(irb_share_pct=random.choice([0, 80], len(keys))), conditions, figures))
    return pd.concat(tables, ignore_index=True)


def _stages(
    places: Integers, conditions: Conditions, riskiness: float, random: np.random.Generator
) -> dict[str, Floats]:
    """Transition rates, and the shares of stages 2 and 3 that they give."""
    rates, shape = {}, (len(places), len(conditions.quarters))
    for name, terms in truth.TRANSITIONS.items():
        shift = _follow(
            terms, places, conditions, random.normal(0, 0.1, shape) + random.normal(0, 0.1, (len(places), 1))
        )
        rates[name] = shifted(np.array(_USUAL_TRANSITIONS[name] * (riskiness if name.endswith("3") else 1)), shift)
    second = iterate(0.08, 0.82, 0.9 * rates["tr12"])
    third = iterate(0.0, 0.88, (1 - second) * rates["tr13"] + second * rates["tr23"])
    return {"stage2_loans": second, "nonperforming_loans": third} | {f"{k}_pct": 100 * v for k, v in rates.items()}


def _deposit_books(banks: pd.DataFrame, conditions: Conditions, random: np.random.Generator) -> pd.DataFrame:
    places, tables = conditions.places(banks["country"]), []
    short_rate, size = conditions.level("short_rate")[places], np.exp(conditions.level("gdp")[places] / 100)
    for product in PRODUCTS:
        margin = _follow(PUBLISHED["deposit_margins"][product], places, conditions, random.normal(0, 0.05, size.shape))
        amount = banks[["deposits"]].to_numpy() * _DEFAULTS.deposit_mix_pct[product] / 100
        rate = short_rate + margin - 2 * (1 - _DEFAULTS.deposit_rate_share_pct[product] / 100)
        figures = {"deposits": amount * size / size[:, -1:], "new_rate_pct": rate}
        tables.append(_long(banks[["bank_id"]].assign(product=product), conditions, figures))
    return pd.concat(tables, ignore_index=True)
