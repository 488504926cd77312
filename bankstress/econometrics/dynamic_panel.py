"""Dynamic panels by GMM: Arellano and Bond (1991) in differences, and Blundell and Bond (1998) with levels too."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.econometrics.regression import ESTIMATED, NOT_IDENTIFIED, Fit, independent_columns


@dataclass(frozen=True)
class GmmFit(Fit):
    # Of the over-identifying restrictions, on the two-step residuals: Sargan's and Hansen's test.
    sargan: float
    degrees_of_freedom: int


def own_lag(lag: int) -> str:
    return f"own(-{lag})"


def dynamic_panel(
    outcome: Floats,
    regressors: Mapping[str, Floats],
    lags: int,
    *,
    system: bool = False,
    deepest_lag: int | None = None,
    time_effects: bool = False,
    two_step: bool = False,
) -> GmmFit:
    """Arrays are units by consecutive periods, missing where unobserved. Regressors are strictly exogenous.

    By default every lag from the second is an instrument of its own in each period. In a long panel that overfits,
    so `deepest_lag` limits them and gives each lag one column for all periods. Errors are robust, and after two steps
    take Windmeijer's (2005) correction. `terms` then has the uncorrected ones too.
    """
    units, periods = outcome.shape
    columns = {own_lag(lag): lagged(outcome, lag) for lag in range(1, lags + 1)} | dict(regressors)
    extra = [np.tile(row, (units, 1)) for row in np.eye(periods)] * time_effects + [np.ones(outcome.shape)] * system
    x = np.stack([*columns.values(), *extra], axis=-1)
    seen = np.isfinite(outcome) & np.isfinite(x).all(axis=-1)
    x, y = np.where(seen[..., None], x, 0), np.where(seen, outcome, 0)
    paired = seen & (lagged(seen.astype(float), 1) == 1)
    own = _earlier_levels(outcome, deepest_lag)
    in_differences = np.concatenate([own, (x - np.roll(x, 1, axis=1))[..., lags:]], axis=-1) * paired[..., None]
    # An instrument for a differenced residual is its own difference, a period ahead, for the residual in levels.
    z = in_differences - np.roll(in_differences, -1, axis=1)
    if system:
        change = np.nan_to_num(lagged(outcome, 1) - lagged(outcome, 2))[..., None]
        by_period = change if deepest_lag else change * np.eye(periods)
        z = np.concatenate([z, by_period * seen[..., None], seen[..., None]], axis=-1)
    flat = z.reshape(units * periods, -1)
    gram = flat.T @ flat
    z = z[..., (instruments := independent_columns(gram, np.diag(gram)))]
    weight = np.linalg.inv(gram[np.ix_(instruments, instruments)])
    zx, zy = z.mT @ x, (z.mT @ y[..., None])[..., 0]
    information = zx.sum(axis=0).T @ weight @ zx.sum(axis=0)
    kept = independent_columns(information, np.maximum(np.diag(information), 1e-6 * (x**2).sum(axis=(0, 1))))
    found, sargan = _gmm(zx[..., kept], zy, weight, two_step=two_step)
    terms = found.assign(status=ESTIMATED).set_axis(kept).reindex(range(len(columns))).set_axis(list(columns))
    terms = terms.fillna({"estimate": 0.0, "status": NOT_IDENTIFIED}).rename_axis("term")
    return GmmFit(terms, int(paired.sum()), sargan, len(instruments) - len(kept))


def lagged(values: Floats, lag: int) -> Floats:
    """Along the last axis."""
    shifted = np.full(values.shape, np.nan)
    shifted[..., lag:] = values[..., : max(values.shape[-1] - lag, 0)]
    return shifted


def _earlier_levels(outcome: Floats, deepest_lag: int | None) -> Floats:
    units, periods = outcome.shape
    if deepest_lag:
        return np.nan_to_num(np.stack([lagged(outcome, lag) for lag in range(2, deepest_lag + 1)], axis=-1))
    period, earlier = np.tril_indices(periods, -2)
    levels = np.zeros((units, periods, len(period)))
    levels[:, period, np.arange(len(period))] = np.nan_to_num(outcome[:, earlier])
    return levels


def _gmm(zx: Floats, zy: Floats, weight: Floats, *, two_step: bool) -> tuple[pd.DataFrame, float]:
    """From each unit's cross-products with the instruments."""
    slope, target = zx.sum(axis=0), zy.sum(axis=0)
    first = np.linalg.solve(slope.T @ weight @ slope, slope.T @ weight)
    moments = zy - zx @ (first @ target)
    robust = first @ moments.T @ moments @ first.T
    efficient = np.linalg.pinv(moments.T @ moments, hermitian=True)
    plain = np.linalg.pinv(slope.T @ efficient @ slope, hermitian=True)
    second = plain @ slope.T @ efficient
    left_over = target - slope @ (second @ target)
    scaled = efficient @ left_over
    sargan = float(left_over @ scaled)
    if not two_step:
        return pd.DataFrame({"estimate": first @ target, "std_error": np.sqrt(np.diag(robust))}), sargan
    # How the second step moves with the first, through its weights.
    drift = second @ (np.tensordot(moments @ scaled, zx, 1) + moments.T @ (scaled @ zx))
    corrected = plain + drift @ plain + plain @ drift.T + drift @ robust @ drift.T
    errors = {"std_error": np.sqrt(np.diag(corrected)), "uncorrected_std_error": np.sqrt(np.diag(plain))}
    return pd.DataFrame({"estimate": second @ target, **errors}), sargan
