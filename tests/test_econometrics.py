import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.optimize import nnls
from support import real_data

from bankstress.econometrics.ardl import step_response
from bankstress.econometrics.regression import NOT_IDENTIFIED, WRONG_SIGN, heterogeneous_slopes, least_squares


@pytest.fixture
def panel():
    random = np.random.default_rng(1)
    table = pd.DataFrame(random.normal(size=(300, 4)), columns=["a", "b", "c", "noise"])
    table = table.assign(group=random.integers(0, 8, 300), weight=random.uniform(0.1, 3, 300))
    return table.assign(y=table.eval("group + a - 0.5 * b + 0.1 * group * c + noise"))


def test_effects_equal_a_regression_with_dummies(panel):
    fit = least_squares(panel["y"], panel[["a", "b"]], effects=panel["group"], weights=panel["weight"])
    expected = smf.wls("y ~ a + b + C(group)", panel, weights=panel["weight"]).fit().params[["a", "b"]]
    np.testing.assert_allclose(fit.terms["estimate"], expected)


@pytest.mark.parametrize(("cluster", "error"), [("firm", 0.0506), ("year", 0.0334)])
def test_clustered_errors_match_petersen(cluster, error):
    data = pd.read_csv(real_data("reference/PetersenCL.csv")).assign(one=1.0)
    slope = least_squares(data["y"], data[["one", "x"]], clusters=data[cluster]).terms.loc["x"]
    assert slope["estimate"] == pytest.approx(1.034833, abs=1e-6)
    assert slope["std_error"] == pytest.approx(error, abs=5e-5)


def test_sign_restrictions_equal_non_negative_least_squares(panel):
    fit = least_squares(panel["y"], panel[["a", "b", "c"]], signs={"a": 1, "b": 1, "c": 1})
    np.testing.assert_allclose(fit.terms["estimate"], nnls(panel[["a", "b", "c"]], panel["y"])[0])
    assert fit.terms.at["b", "status"] == WRONG_SIGN


def test_terms_without_variation_of_their_own_are_dropped_and_named(panel):
    regressors = panel[["a"]].assign(twice=2 * panel["a"], fixed=0.1 * panel["group"], nil=0.0)
    terms = least_squares(panel["y"], regressors, effects=panel["group"]).terms
    assert terms["status"].tolist()[1:] == [NOT_IDENTIFIED] * 3


def test_heterogeneous_slopes_equal_the_full_interacted_regression(panel):
    own, shared = heterogeneous_slopes(panel["y"], panel[["c"]], panel[["a", "b"]], panel["group"])
    expected = smf.ols("y ~ 0 + C(group) + C(group):c + a + b", panel).fit().params
    np.testing.assert_allclose(own["c"].sort_index(), expected.filter(like=":c"))
    np.testing.assert_allclose(shared.terms["estimate"], expected[["a", "b"]])


def test_the_step_response_is_the_papers_beta():
    rho, b0, b1 = 0.6, 0.4, -0.1
    expected = [b0, *((b0 + b1) * sum(rho**k for k in range(years)) + rho**years * b0 for years in (1, 2, 3))]
    np.testing.assert_allclose(step_response(rho, b0, b1, 3), expected)
