"""Jarociński's (2010) hierarchical panel VAR: each country has its own coefficients, drawn around a common mean."""

from dataclasses import dataclass

import numpy as np

from bankstress.arrays import Flags, Floats
from bankstress.econometrics.var import VarDraws, inverse_wishart_roots

# Fewer countries can't tell how much countries differ, so they share their slopes.
_COUNTRIES_FOR_DISPERSION = 3
_POOLED = 1e-9
_STEP_IN_LOGS = 0.25


@dataclass(frozen=True)
class PanelDraws:
    """Draws by countries first. Rows of coefficients are the lags, the exogenous variables, then the intercept."""

    coefficients: Floats
    covariances: Floats
    # The variance of standardised coefficients around their common mean.
    dispersion: Floats
    lags: int

    def country(self, number: int) -> VarDraws:
        """One country's VAR, with its exogenous variables held still."""
        rows = [*range(self.lags * self.covariances.shape[-1]), -1]
        return VarDraws(self.coefficients[:, number][:, rows], self.covariances[:, number])


def fit_panel_var(
    series: Floats, exogenous: Floats, lags: int, usable: Flags, draws: int, random: np.random.Generator
) -> PanelDraws:
    """Both arrays are countries by periods by variables. A period that isn't `usable` is neither outcome nor lag.

    Priors are flat for the common mean and intercepts, Jeffreys' for covariances, and flat for the dispersion's root.
    The sampler integrates the countries' slopes out when it draws their mean and dispersion: drawn in turn, as in the
    paper, the three hold each other in place for thousands of steps.
    """
    rows = np.array([t for t in range(lags, len(usable)) if usable[t - lags : t + 1].all()])
    outcomes = series[:, rows]
    regressors = np.concatenate([*(series[:, rows - lag] for lag in range(1, lags + 1)), exogenous[:, rows]], axis=-1)
    y_scale = _surprise_sd(series, rows, lags)
    x_scale = np.concatenate([np.tile(y_scale, lags), _surprise_sd(exogenous, rows, lags)], axis=-1)
    y_mean, x_mean = outcomes.mean(axis=1, keepdims=True), regressors.mean(axis=1, keepdims=True)
    y, x = (outcomes - y_mean) / y_scale[:, None], (regressors - x_mean) / x_scale[:, None]
    units = x_scale[..., None] / y_scale[:, None]
    x_roots, x_axes = np.linalg.eigh(x.mT @ x)
    moments = x_axes.mT @ x.mT @ y

    hierarchical = len(series) >= _COUNTRIES_FOR_DISPERSION
    dispersion = 1e-3 if hierarchical else _POOLED
    precision: Floats = np.tile(np.eye(y.shape[-1]), (len(y), 1, 1))
    warmup, kept = max(draws // 4, 50), []
    for _ in range(warmup + draws):
        # Along the eigenvectors of both sides, the slopes are independent given their prior mean.
        y_roots, y_axes = np.linalg.eigh(precision)
        evidence = np.maximum(x_roots, 1e-12)[..., None] * y_roots[:, None]
        pull = moments @ y_axes * y_roots[:, None]
        damping = 1 + dispersion * evidence
        axes = x_axes * x_scale[..., None], y_axes / y_scale[..., None]
        prior = x_axes.mT @ (_common_mean(*axes, evidence / damping, pull / damping, random) * units) @ y_axes
        if hierarchical:
            dispersion = _next_dispersion(dispersion, evidence, pull - evidence * prior, random)
        total = evidence + 1 / dispersion
        rotated = (pull + prior / dispersion) / total + random.standard_normal(total.shape) / np.sqrt(total)
        slopes = x_axes @ rotated @ y_axes.mT
        residuals = y - x @ slopes
        roots = inverse_wishart_roots(residuals.mT @ residuals, len(rows) - 1, random)
        precision = np.linalg.inv(roots @ roots.mT)
        kept.append((slopes / units, precision, dispersion))
    slopes, precisions, dispersions = (np.array(part) for part in zip(*kept[warmup:], strict=True))
    covariances = np.linalg.inv(precisions) * y_scale[..., None] * y_scale[:, None]
    noise = np.linalg.cholesky(covariances / len(rows)) @ random.standard_normal((*covariances.shape[:-1], 1))
    intercepts = y_mean - x_mean @ slopes + noise.mT
    return PanelDraws(np.concatenate([slopes, intercepts], axis=2), covariances, dispersions, lags)


def _surprise_sd(series: Floats, rows: np.ndarray, lags: int) -> Floats:
    """Of each series' own autoregression, which puts the coefficients of all countries on one scale."""
    own = np.moveaxis(series, 1, -1)
    x = np.stack([np.ones(own[..., rows].shape), *(own[..., rows - lag] for lag in range(1, lags + 1))], axis=-1)
    y = own[..., rows, None]
    return (y - x @ (np.linalg.pinv(x) @ y))[..., 0].std(axis=-1)


def _common_mean(x_axes: Floats, y_axes: Floats, weights: Floats, pull: Floats, random: np.random.Generator) -> Floats:
    from scipy.linalg import cholesky, solve_triangular

    _, rows, columns = weights.shape
    x_parts = (x_axes[:, None] * weights.mT[:, :, None]) @ x_axes.mT[:, None]
    y_parts = y_axes.mT[..., None] * y_axes.mT[:, :, None]
    blocks = x_parts.reshape(-1, rows * rows).T @ y_parts.reshape(-1, columns * columns)
    precision = blocks.reshape(rows, rows, columns, columns).transpose(0, 2, 1, 3).reshape(rows * columns, -1)
    root = cholesky(precision, lower=True, check_finite=False)
    half = solve_triangular(root, (x_axes @ pull @ y_axes.mT).sum(axis=0).ravel(), lower=True, check_finite=False)
    drawn = solve_triangular(root, half + random.standard_normal(len(half)), lower=True, trans="T", check_finite=False)
    return drawn.reshape(rows, columns)


def _next_dispersion(dispersion: float, evidence: Floats, surprise: Floats, random: np.random.Generator) -> float:
    """A few Metropolis steps in its logarithm."""

    def log_density(value: float) -> float:
        damping = 1 + value * evidence
        return (np.log(value) - (np.log(damping) + surprise**2 / (evidence * damping)).sum()) / 2

    current = log_density(dispersion)
    for step in random.normal(0, _STEP_IN_LOGS, 3):
        proposed = log_density(dispersion * np.exp(step))
        if np.log(random.random()) < proposed - current:
            dispersion, current = dispersion * np.exp(step), proposed
    return dispersion
