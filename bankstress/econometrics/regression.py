"""Least squares with group effects, weights, clustered errors and sign restrictions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bankstress.arrays import Floats

ESTIMATED = "estimated"
WRONG_SIGN = "held at zero: wrong sign"
NOT_IDENTIFIED = "dropped: no independent variation"
_RELATIVE_ZERO = 1e-9


@dataclass(frozen=True)
class Fit:
    # By term: `estimate`, `std_error` and `status`. A term that isn't estimated is 0, with no error.
    terms: pd.DataFrame
    observations: int


def least_squares(
    outcome: pd.Series,
    regressors: pd.DataFrame,
    *,
    effects: pd.Series | None = None,
    weights: pd.Series | None = None,
    clusters: pd.Series | None = None,
    signs: Mapping[str, int] | None = None,
) -> Fit:
    """With `effects`, each group has its own intercept. `signs` holds a term to at least (+1) or at most (-1) zero.

    Of terms that are collinear, the first is kept. Errors are clustered if asked, and otherwise robust (HC1).
    """
    from statsmodels.regression.linear_model import WLS

    weight = np.ones(len(outcome)) if weights is None else weights.to_numpy(dtype=float)
    data = np.column_stack([outcome, regressors]).astype(float)
    size = weight @ data[:, 1:] ** 2
    if effects is not None:
        data = within(data, pd.factorize(effects)[0], weight)
    y, x = data[:, 0], data[:, 1:]
    gram = x.T @ (x * weight[:, None])
    figures, status = np.tile([0.0, np.nan], (len(gram), 1)), np.full(len(gram), NOT_IDENTIFIED, dtype=object)
    kept = independent_columns(gram, size)
    if signs and kept:
        status[kept] = WRONG_SIGN
        wanted = np.array([signs.get(name, 0) for name in regressors.columns[kept]])
        free = _off_their_bounds(gram[np.ix_(kept, kept)], (x.T @ (weight * y))[kept], wanted)
        kept = [column for column, is_free in zip(kept, free, strict=True) if is_free]
    if kept:
        covariance = {"cov_type": "HC1"}
        if clusters is not None and clusters.nunique() > 1:
            covariance = {"cov_type": "cluster", "cov_kwds": {"groups": pd.factorize(clusters)[0]}}  # type: ignore[dict-item]
        with np.errstate(divide="ignore", invalid="ignore"):
            result = WLS(y, x[:, kept], weight, hasconst=False).fit(**covariance)
            figures[kept] = np.column_stack([result.params, result.bse])
        status[kept] = ESTIMATED
    terms = {"estimate": figures[:, 0], "std_error": figures[:, 1], "status": pd.array(status, dtype="str")}
    return Fit(pd.DataFrame(terms, regressors.columns.rename("term")), len(y))


def within(data: Floats, group: np.ndarray, weight: Floats) -> Floats:
    means = np.column_stack([np.bincount(group, column * weight) for column in data.T])
    return data - (means / np.bincount(group, weight)[:, None])[group]


def independent_columns(gram: Floats, size: Floats) -> list[int]:
    kept: list[int] = []
    for column in range(len(gram)):
        overlap = gram[kept, column]
        unexplained = gram[column, column] - overlap @ np.linalg.solve(gram[np.ix_(kept, kept)], overlap)
        if unexplained > _RELATIVE_ZERO * size[column]:
            kept.append(column)
    return kept


def _off_their_bounds(gram: Floats, moments: Floats, signs: np.ndarray) -> np.ndarray:
    """Solves the restricted problem exactly, on the normal equations, and says which terms it leaves free."""
    from scipy.optimize import lsq_linear

    root = np.linalg.cholesky(gram)
    bounds = (np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf))
    return lsq_linear(root.T, np.linalg.solve(root, moments), bounds, method="bvls").active_mask == 0


def heterogeneous_slopes(
    outcome: pd.Series, own: pd.DataFrame, common: pd.DataFrame, groups: pd.Series
) -> tuple[pd.DataFrame, Fit]:
    """Each group has its own intercept and slopes on `own`; slopes on `common` are shared.

    This equals one regression on all the interactions (Frisch-Waugh-Lovell), without building its matrix.
    """
    group, labels = pd.factorize(groups)
    position = pd.Series(group).groupby(group).cumcount().to_numpy()

    def by_group(values: np.ndarray) -> Floats:
        padded = np.zeros((len(labels), position.max() + 1, values.shape[1]))
        padded[group, position] = values
        return padded

    design = by_group(np.column_stack([np.ones(len(own)), own]))
    targets = by_group(np.column_stack([outcome, common]))
    projections = np.linalg.pinv(design) @ targets
    residuals = (targets - design @ projections)[group, position]
    # What rounding leaves of a column that the groups' own terms explain in full is not variation.
    residuals[:, (residuals**2).sum(axis=0) <= _RELATIVE_ZERO * (targets**2).sum(axis=(0, 1))] = 0
    shared = least_squares(pd.Series(residuals[:, 0]), pd.DataFrame(residuals[:, 1:], columns=common.columns))
    slopes = projections[..., 0] - projections[..., 1:] @ shared.terms["estimate"].to_numpy()
    return pd.DataFrame(slopes, index=labels, columns=["intercept", *own.columns]), shared
