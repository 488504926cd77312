"""Fictional sovereign portfolios, ratings, insurers and funds."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bankstress.demo import truth
from bankstress.demo.world import World
from bankstress.sovereign.ratings import GRADES

_INSURERS = 8
_FUNDS = 6
_QUARTERS = 16
_OTHER_ASSETS = {"equity": 0.06, "property": 0.04, "funds": 0.2, "cash": 0.05}


def write_inputs(folder: Path, world: World) -> dict[str, Any]:
    """Writes the simulated files, and returns the keys that they add to the demo's study."""
    random = np.random.default_rng(truth.SEED)
    banks = world.filings[world.filings["period"] == truth.LAST_PERIOD].dropna(subset="total_assets")
    countries = sorted(banks["country"].unique())
    grades = random.choice(GRADES[:5], len(countries), p=[0.2, 0.3, 0.25, 0.15, 0.1])
    tables = {
        "holdings": _holdings(banks, countries, random),
        "ratings": pd.DataFrame({"country": countries, "date": "1995-01-01", "rating": grades}),
        **_insurers(countries[:_INSURERS], random),
        **_funds(countries[:10], random),
    }
    sources: dict[str, Any] = {}
    for name, table in tables.items():
        table.to_csv(folder / f"simulated_{name}.csv", index=False, float_format="%.4f")
        amounts = {} if name in ("ratings", "portfolio_weights") else {"scale": 1000000, "currency": "USD"}
        sources[name] = {"format": "table", "path": f"simulated_{name}.csv", **amounts}
    note = "The ratings are drawn at random, and say nothing of the real countries."
    return {"sovereign": sources | {"holdings": [sources["holdings"]], "note": note}}


def _holdings(banks: pd.DataFrame, countries: list[str], random: np.random.Generator) -> pd.DataFrame:
    size = len(banks)
    total = banks["total_assets"] * random.uniform(0.03, 0.12, size)
    abroad = np.array(countries)[(pd.Index(countries).get_indexer(banks["country"]) + 1) % len(countries)]
    return pd.concat(
        banks[["bank_id", "period"]].assign(
            issuer=issuer, book=book, maturity_years=random.choice([1.5, 4, 7.5], size), amount=total * share / 2
        )
        for issuer, share in ((banks["country"], 0.7), (abroad, 0.2), ("other", 0.1))
        for book in ("fair_value", "amortised_cost")
    )


def _insurers(countries: list[str], random: np.random.Generator) -> dict[str, pd.DataFrame]:
    capital, assets = [], []
    for number, country in enumerate(countries, 1):
        key, size = {"insurer_id": f"Fictional insurer {number}", "period": truth.LAST_PERIOD}, random.uniform(2e4, 2e5)
        figures = {"own_funds": size * random.uniform(0.12, 0.18), "required_capital": size * 0.07, "absorbed_pct": 30}
        capital.append({**key, "country": country, **figures})
        bonds = [("sovereign", country, None, 0.35), *(("corporate", None, grade, 0.075) for grade in GRADES[1:5])]
        for kind, issuer, rating, share in bonds:
            terms = {"issuer": issuer, "rating": rating, "duration_years": random.uniform(4, 9)}
            assets.append({**key, "asset_class": kind, **terms, "amount": size * share})
        assets += [{**key, "asset_class": kind, "amount": size * share} for kind, share in _OTHER_ASSETS.items()]
    return {"insurers": pd.DataFrame(capital), "insurer_assets": pd.DataFrame(assets)}


def _funds(countries: list[str], random: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The index admits its last country in the last quarter."""
    periods = pd.period_range(end=truth.LAST_PERIOD, periods=_QUARTERS, freq="Q").astype(str)
    returns = random.normal(1, 3, (_QUARTERS, len(countries)))
    sizes = np.tile(random.uniform(1, 3, len(countries)), (_QUARTERS, 1))
    sizes[:-1, -1] = 0
    portfolios, weights = [], []
    for number in range(_FUNDS + 1):
        name = f"Fictional fund {number}" if number else "Fictional index"
        held = sizes * random.lognormal(0, 0.15 * number, len(countries))
        shares = pd.DataFrame(100 * held / held.sum(axis=1, keepdims=True), periods, countries)
        fund = {"benchmark_id": "Fictional index", "assets": random.uniform(1e3, 2e4)} if number else {}
        earned = (shares * returns).sum(axis="columns").to_numpy() / 100
        portfolios.append(pd.DataFrame({"portfolio_id": name, "period": periods, "return_pct": earned, **fund}))
        long = shares.rename_axis("period").reset_index().melt("period", var_name="holding", value_name="weight_pct")
        weights.append(long.assign(portfolio_id=name))
    return {"portfolios": pd.concat(portfolios), "portfolio_weights": pd.concat(weights)}
