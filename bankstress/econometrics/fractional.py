"""Regressions of a share between 0 and 1, both included (Papke and Wooldridge, 1996)."""

from typing import Literal

import numpy as np
import pandas as pd

from bankstress.econometrics.regression import ESTIMATED, NOT_IDENTIFIED, Fit, independent_columns


def fractional_response(
    share: pd.Series,
    regressors: pd.DataFrame,
    link: Literal["probit", "logit"] = "probit",
    clusters: pd.Series | None = None,
) -> Fit:
    """By quasi-maximum likelihood, with a `constant`. Errors are robust, or clustered if asked."""
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    names = pd.Index(["constant", *regressors.columns], name="term")
    x = np.column_stack([np.ones(len(share)), regressors]).astype(float)
    kept = independent_columns(x.T @ x, (x**2).sum(axis=0))
    family = families.Binomial(families.links.Probit() if link == "probit" else families.links.Logit())
    groups = None if clusters is None else {"groups": pd.factorize(clusters)[0]}
    result = GLM(share.to_numpy(), x[:, kept], family).fit(cov_type="cluster" if groups else "HC0", cov_kwds=groups)
    terms = pd.DataFrame({"estimate": result.params, "std_error": result.bse, "status": ESTIMATED}, index=names[kept])
    return Fit(terms.reindex(names).fillna({"estimate": 0.0, "status": NOT_IDENTIFIED}), len(x))
