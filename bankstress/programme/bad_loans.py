"""The growth of the bad-loan ratio (IMF Working Paper 06/33, Appendix, equation (a))."""

from collections.abc import Mapping
from typing import get_args

import numpy as np

from bankstress.arrays import Floats
from bankstress.programme.lines import LOANS
from bankstress.programme.parameters import NplCountry, NplElasticities, ProgrammeParameters
from bankstress.programme.paths import Paths, previous, ratio, total

# The appendix's Table 2, significant or not: depreciation, growth, the interest rate and inflation.
PUBLISHED: dict[NplCountry, tuple[float, float, float, float]] = {
    "Brazil": (-0.06, -1.45, 0.55, 0.60),
    "Bolivia": (6.9, -7.5, 3.3, 1.5),
    "Chile": (-0.02, -4.73, 3.60, 0.49),
    "Peru": (1.57, -0.91, 4.70, -5.40),
    "Poland": (0.47, -0.64, 3.10, 0.61),
    "Slovak Republic": (-0.01, -1.13, 2.40, -0.24),
}


def elasticities(parameters: ProgrammeParameters) -> NplElasticities:
    if parameters.npl_elasticities:
        return parameters.npl_elasticities
    weights = parameters.npl_weights or dict.fromkeys(get_args(NplCountry), 1.0)
    blend = np.average([PUBLISHED[country] for country in weights], axis=0, weights=list(weights.values()))
    return NplElasticities(**dict(zip(NplElasticities.model_fields, blend, strict=True)))


def drivers(paths: Paths, mix: Paths) -> Paths:
    """The lending rate is averaged over the loans of `mix`, so that a revaluation alone doesn't move it."""
    share_fc = ratio(mix["loans_fc"], total(mix, LOANS), 0)
    return {
        "depreciation": paths["depreciation_pct"],
        "gdp_growth": paths["gdp_growth_pct"],
        "lending_rate": (1 - share_fc) * paths["lending_rate_lc_pct"] + share_fc * paths["lending_rate_fc_pct"],
        "inflation": paths["inflation_pct"],
    }


def npl_growth_pct(actual: Paths, normal: Mapping[str, Floats], parameters: ProgrammeParameters) -> Floats:
    """The paper prints no constant, so the equation gives only the growth beyond that under `normal` conditions."""
    growth = np.sum([slope * (actual[name] - normal[name]) for name, slope in elasticities(parameters)], axis=0)
    return np.maximum(previous(growth) if parameters.npl_lag_years else growth, -100)
