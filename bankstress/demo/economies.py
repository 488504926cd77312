"""Simulated quarterly macro history: national cycles, a world cycle, and a crisis in 2008."""

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.demo import truth
from bankstress.econometrics.ardl import iterate
from bankstress.periods import quarter_labels, quarter_number
from bankstress.regions import stress_region

_CRISIS_START = "2008Q2"
_CRISIS_GROWTH = [-2, -4, -9, -9, -4, -1, 1, 2, 2, 1]


def simulate_economies(random: np.random.Generator) -> pd.DataFrame:
    countries = list(truth.BANK_COUNTS)
    quarters = np.arange(quarter_number(truth.FIRST_MACRO_PERIOD), quarter_number(truth.LAST_PERIOD) + 1)
    emerging = np.array([[stress_region(country) in ("China", "Other emerging markets")] for country in countries])

    def cycle(persistence: float, sd: float, shared: float = 0.5) -> Floats:
        shocks = shared * random.normal(size=len(quarters)) + random.normal(size=(len(countries), len(quarters)))
        return iterate(0.0, persistence, shocks * sd * np.sqrt((1 - persistence**2) / (1 + shared**2)))

    crisis = np.zeros(len(quarters))
    start = quarter_number(_CRISIS_START) - quarters[0]
    crisis[start : start + len(_CRISIS_GROWTH)] = _CRISIS_GROWTH
    growth_gap = cycle(0.75, 1.9) + crisis * random.uniform(0.6, 1.3, (len(countries), 1))
    output_gap = iterate(0.0, 0.93, growth_gap / 4)
    inflation = np.where(emerging, 5.0, 2.0) + cycle(0.9, 1.2) + 0.15 * output_gap
    short_rate = np.maximum(np.where(emerging, 4.5, 2.0) + 0.6 * inflation + 0.25 * output_gap + cycle(0.93, 1.3), 0.05)
    long_rate = 0.6 * short_rate + np.where(emerging, 4.2, 2.4) + cycle(0.9, 0.6)
    share_returns = 6 + truth.SHARE_PRICES_ON_GROWTH * growth_gap + cycle(0.0, 20)
    series = {
        "gdp_growth_pct": np.where(emerging, 4.5, 1.9) + growth_gap,
        "inflation_pct": inflation,
        "unemployment_pct": np.maximum(
            random.uniform(5, 9, (len(countries), 1)) - 0.5 * output_gap + cycle(0.9, 0.6), 1
        ),
        "short_rate_pct": short_rate,
        "long_rate_pct": long_rate,
        "corporate_spread_pct": np.maximum(2.2 + truth.SPREAD_ON_GROWTH * growth_gap + cycle(0.8, 0.5), 0.1),
        "vix": np.broadcast_to(np.maximum(20 - 2.5 * growth_gap.mean(axis=0) + cycle(0.7, 4)[0], 9), growth_gap.shape),
        "share_price_index": 100 * np.exp(np.cumsum(share_returns, axis=1) / 400),
    }
    keys = {"country": np.repeat(countries, len(quarters)), "period": quarter_labels(np.tile(quarters, len(countries)))}
    return pd.DataFrame(keys | {name: values.ravel().round(4) for name, values in series.items()})
