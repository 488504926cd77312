"""The drawn macro paths themselves, so that a reader can judge them."""

from itertools import islice

import numpy as np
import pandas as pd

from bankstress.capital_at_risk.distribution import FAN
from bankstress.capital_at_risk.economies import Economies
from bankstress.capital_at_risk.parameters import CapitalAtRiskParameters
from bankstress.capital_at_risk.simulation import macro_draws
from bankstress.capital_at_risk.tally import PERCENTILES
from bankstress.periods import quarter_labels, quarter_number

_TERMS = [
    "gdp_growth", "inflation", "unemployment", "short_rate", "long_rate", "corporate_spread", "share_price_growth",
    "house_price_growth", "property_price_growth",
]  # fmt: skip
_CHUNKS = 4


def macro_fans(economies: Economies, parameters: CapitalAtRiskParameters) -> pd.DataFrame:
    """Percentiles of the annual regressors by country and year, over the first 2,000 paths."""
    chunks = [economies.annual(states)[0] for states in islice(macro_draws(economies, parameters), _CHUNKS)]
    fans = np.percentile([np.concatenate([terms[name] for terms in chunks]) for name in _TERMS], PERCENTILES, axis=1)
    axes = {"variable": _TERMS, "country": economies.countries, "year": range(fans.shape[-1])}
    table = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    table.insert(2, "period", quarter_labels(quarter_number(economies.vintage) + 4 * table["year"]))
    return table.assign(**{name: fan.ravel() for name, fan in zip(FAN, fans, strict=True)}).dropna(ignore_index=True)
