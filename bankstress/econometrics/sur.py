"""Seemingly unrelated regressions."""

from collections.abc import Mapping

import pandas as pd

from bankstress.econometrics.regression import ESTIMATED, Fit


def seemingly_unrelated(equations: Mapping[str, tuple[pd.Series, pd.DataFrame]]) -> dict[str, Fit]:
    """Zellner's two steps, without a correction for degrees of freedom. The equations share their rows."""
    from linearmodels.system import SUR

    system = {f"e{n}": {"dependent": y, "exog": x} for n, (y, x) in enumerate(equations.values())}
    result = SUR(system).fit(method="gls", cov_type="unadjusted", debiased=False)
    fits = {}
    for (name, (y, x)), found in zip(equations.items(), result.equations.values(), strict=True):
        terms = {"estimate": found.params.to_numpy(), "std_error": found.std_errors.to_numpy(), "status": ESTIMATED}
        fits[name] = Fit(pd.DataFrame(terms, index=x.columns.rename("term")), len(y))
    return fits
