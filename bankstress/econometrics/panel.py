"""Fixed-effects regressions on large panels, with errors clustered one or two ways."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bankstress.arrays import Floats, Integers
from bankstress.econometrics.regression import ESTIMATED, NOT_IDENTIFIED, Fit, independent_columns, within


def fixed_effects(
    outcome: pd.Series,
    regressors: pd.DataFrame,
    *,
    clusters: Sequence[pd.Series],
    effects: pd.Series | None = None,
    time_effects: pd.Series | None = None,
) -> Fit:
    """Of terms that are collinear with each other or with the effects, the first is kept.

    Errors take Stata's correction, G/(G-1) (N-1)/(N-K), in which effects nested in the clusters don't count.
    """
    dummies = np.empty((len(outcome), 0))
    if time_effects is not None:
        period = pd.factorize(time_effects)[0]
        dummies = period[:, None] == np.arange(period.max() + 1)
    data = np.asfortranarray(np.column_stack([outcome, dummies, regressors]), dtype=float)
    size = np.einsum("ij,ij->j", data[:, 1:], data[:, 1:])
    if effects is not None:
        data = within(data, pd.factorize(effects)[0], np.ones(len(data)))
    moments = data.T @ data
    kept = np.array(independent_columns(moments[1:, 1:], size), dtype=int) + 1
    bread = np.linalg.inv(moments[np.ix_(kept, kept)])
    estimates = bread @ moments[kept, 0]
    x = data[:, kept]
    scores = x * (data[:, 0] - x @ estimates)[:, None]
    groups = [pd.factorize(cluster)[0] for cluster in clusters]
    meat = sum(_clustered(scores, group) for group in groups)
    if len(groups) == 2:
        meat -= _clustered(scores, pd.factorize(groups[0] * (groups[1].max() + 1) + groups[1])[0])
    variances = np.diag(bread @ meat @ bread) * (len(x) - 1) / max(len(x) - len(kept), 1)
    terms = pd.DataFrame({"estimate": 0.0, "std_error": np.nan, "status": NOT_IDENTIFIED}, index=regressors.columns)
    position = kept - 1 - dummies.shape[1]
    names = terms.index[position[position >= 0]]
    terms.loc[names, ["estimate", "std_error"]] = np.column_stack([estimates, np.sqrt(variances)])[position >= 0]
    terms.loc[names, "status"] = ESTIMATED
    return Fit(terms.rename_axis("term"), len(x))


def _clustered(scores: Floats, group: Integers) -> Floats:
    count = group.max() + 1
    sums = np.array([np.bincount(group, column) for column in scores.T]).reshape(-1, count)
    return sums @ sums.T * (count / (count - 1) if count > 1 else np.nan)
