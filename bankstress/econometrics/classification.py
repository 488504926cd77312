"""Logits, and how well a score tells events from the rest."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bankstress.arrays import Flags, Floats


def logit(events: Flags, regressors: pd.DataFrame, clusters: ArrayLike) -> pd.DataFrame | None:
    """By term, `estimate` and a clustered `std_error`. None if the likelihood has no maximum, as under separation."""
    from statsmodels.discrete.discrete_model import Logit

    design = regressors.to_numpy(dtype=float)
    # Starting at the base rate halves the number of steps when events are rare.
    start = np.linalg.lstsq(design.T @ design, design.sum(axis=0), rcond=None)[0] * np.log(
        events.mean() / (1 - events.mean())
    )
    with warnings.catch_warnings(action="ignore"):
        try:
            fit = Logit(events.astype(float), design, check_rank=False, hasconst=True).fit(
                start, disp=False, cov_type="cluster", cov_kwds={"groups": np.asarray(clusters)}
            )
        except np.linalg.LinAlgError:
            return None
        table = pd.DataFrame({"estimate": fit.params, "std_error": fit.bse}, index=regressors.columns.rename("term"))
    return table if fit.mle_retvals["converged"] and np.isfinite(table["estimate"]).all() else None


def roc_curve(events: Flags, scores: Floats) -> tuple[Floats, Floats]:
    """False and true positive rates as the cut-off falls. Scores that tie make one straight step."""
    level = np.unique(-scores, return_inverse=True)[1]
    false, true = (np.r_[0, np.cumsum(np.bincount(level, kind))] for kind in (~events, events))
    return false / false[-1], true / true[-1]


def area_under_curve(events: Flags, scores: Floats) -> float:
    """The chance that an event outscores a non-event, with ties as half. Missing without both kinds."""
    if events.all() or not events.any():
        return np.nan
    false, true = roc_curve(events, scores)
    return float(np.trapezoid(true, false))
