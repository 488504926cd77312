"""How far the stress test's equations missed each bank in the past, given the economy that followed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bankstress.arrays import Floats, percent
from bankstress.solvency.cycles import Past
from bankstress.solvency.drivers import LEVERAGE_TARGET
from bankstress.solvency.levels import HORIZONS, Level, own_levels, peer_groups, trailing_mean
from bankstress.solvency.parameters import SatelliteParameters
from bankstress.solvency.samples import MARGIN

_GROUP = ["country", "size_group"]
_MIN_LEVERAGE_PCT = 1


def past_errors(
    past: Past,
    rate_equations: pd.DataFrame,
    elasticities: pd.DataFrame,
    estimates: pd.DataFrame,
    parameters: SatelliteParameters,
    years: int,
) -> Iterator[tuple[str, Floats]]:
    """For each level, what it turned out to be less its forecast: banks by years of origin by years ahead.

    The leverage target's error is in logs, and leaves out what losses took from capital, which the others count.
    """
    groups = peer_groups(past, parameters)
    if parameters.specification == "paper":
        parameters = parameters.model_copy(update={"own_betas_weight": 1})
    lost = past.array(percent(-past.annual["net_income"].clip(upper=0), past.annual["leverage_exposure"]))
    for equation, level in own_levels(past, groups, rate_equations, elasticities, parameters):
        forecast = _past_forecasts(level, estimates[estimates["equation"] == equation], groups, years)
        if equation == LEVERAGE_TARGET:
            outcome = _ahead(level.raw, years) + np.nancumsum(_ahead(lost, years), axis=-1)
            yield equation, np.log(outcome.clip(min=_MIN_LEVERAGE_PCT) / forecast.clip(min=_MIN_LEVERAGE_PCT))
        else:
            # Without a level equation a bank keeps its recent level, as under the paper's specification.
            kept = level.raw if equation == MARGIN else trailing_mean(level.raw)
            yield equation, _ahead(level.raw, years) - np.where(np.isnan(forecast), kept[..., None], forecast)


def _ahead(values: Floats, years: int) -> Floats:
    padded = np.pad(values[:, 1:], ((0, 0), (0, years)), constant_values=np.nan)
    return np.lib.stride_tricks.sliding_window_view(padded, years, axis=1)


def _past_forecasts(level: Level, estimates: pd.DataFrame, groups: pd.DataFrame, years: int) -> Floats:
    forecast = np.full((*level.own.shape, years), np.nan)
    slopes = estimates.set_index([*_GROUP, "term", "horizon_years"])["estimate"].unstack(fill_value=0)
    members_of = groups.groupby(_GROUP).indices
    for group, rows in slopes.groupby(_GROUP):
        members, by_year = members_of[group], rows[np.minimum(np.arange(1, years + 1), HORIZONS[-1])].to_numpy()
        signals = {name: values[members] for name, values in level.signals.items()}
        signals["intercept"] = np.where(np.isnan(signals["latest"]), np.nan, 1)
        design = np.stack([signals[term] for term in rows.index.get_level_values("term")], axis=-1)
        gaps = np.isnan(design) & np.isfinite(signals["latest"])[..., None]
        design = np.where(gaps, np.nanmean(design, axis=(0, 1)), design)
        forecast[members] = design @ by_year + level.excess[members, :, None]
    return forecast
