import numpy as np
import pytest
from scipy.stats import invwishart
from statsmodels.tsa.api import VAR

from bankstress.econometrics.var import VarDraws, conditional_forecast, fit_var, inverse_wishart_roots

FIRST = np.array([[0.6, 0.2, 0.0], [-0.1, 0.5, 0.1], [0.0, 0.3, 0.4]])
SECOND = np.array([[0.1, 0.0, 0.0], [0.0, -0.2, 0.0], [0.1, 0.0, 0.2]])
INTERCEPT = np.array([0.5, -0.2, 0.1])
COVARIANCE = np.array([[1.0, 0.4, 0.1], [0.4, 0.8, -0.2], [0.1, -0.2, 0.5]])
RECENT = np.array([[1.0, 0.0, -1.0], [2.0, 0.5, 0.0]])


def known_model(draws):
    coefficients = np.vstack([FIRST.T, SECOND.T, INTERCEPT])
    return VarDraws(np.tile(coefficients, (draws, 1, 1)), np.tile(COVARIANCE, (draws, 1, 1)))


@pytest.fixture(scope="module")
def series():
    return conditional_forecast(
        known_model(1), RECENT, np.eye(3), np.full((1, 600, 3), np.nan), np.random.default_rng(0)
    )[0, 0]


def test_an_uninformative_prior_gives_least_squares(series):
    posterior, ordinary = fit_var(series, 2, tightness=1e3), VAR(series).fit(2)
    np.testing.assert_allclose(posterior.mean, np.roll(ordinary.params, -1, axis=0), atol=1e-6)
    draws = posterior.draw(5000, np.random.default_rng(1))
    np.testing.assert_allclose(draws.coefficients.std(axis=0), np.roll(ordinary.stderr, -1, axis=0), rtol=0.05)
    np.testing.assert_allclose(draws.covariances.mean(axis=0), ordinary.sigma_u, atol=0.02)
    np.testing.assert_allclose(posterior.mean, known_model(1).coefficients[0], atol=0.15)


def test_periods_set_aside_have_no_effect(series):
    usable = np.arange(len(series)) != 300
    spoilt = np.where(usable[:, None], series, 1e6)
    np.testing.assert_array_equal(fit_var(spoilt, 2, 1, usable).mean, fit_var(series, 2, 1, usable).mean)


def test_conditional_forecasts_meet_their_conditions_and_the_closed_form():
    periods, loadings = 5, np.array([[1.0, 0.5, 0.0], [0.0, 0.0, 1.0]])
    targets = np.array([[3, np.nan], [np.nan, np.nan], [2.5, -1], [np.nan, 0], [np.nan, np.nan]])
    # The whole path as one normal vector, conditioned by the textbook formula.
    system = np.eye(3 * periods) - np.kron(np.eye(periods, k=-1), FIRST) - np.kron(np.eye(periods, k=-2), SECOND)
    known = np.tile(INTERCEPT, periods)
    known[:6] += np.concatenate([FIRST @ RECENT[1] + SECOND @ RECENT[0], SECOND @ RECENT[1]])
    inverse = np.linalg.inv(system)
    mean, variance = inverse @ known, inverse @ np.kron(np.eye(periods), COVARIANCE) @ inverse.T
    given = ~np.isnan(targets.ravel())
    rows = np.kron(np.eye(periods), loadings)[given]
    gain = variance @ rows.T @ np.linalg.inv(rows @ variance @ rows.T)

    expected = mean + gain @ (targets.ravel()[given] - rows @ mean)
    np.testing.assert_allclose(
        conditional_forecast(known_model(1), RECENT, loadings, np.array([targets + 1, targets]), None)[1].ravel(),
        expected,
        atol=1e-10,
    )
    paths = conditional_forecast(
        known_model(20_000), RECENT, loadings, targets[None], np.random.default_rng(2)
    ).reshape(20_000, -1)
    assert np.abs(paths @ rows.T - targets.ravel()[given]).max() < 1e-10
    np.testing.assert_allclose(np.cov(paths.T), variance - gain @ rows @ variance, atol=0.06)


def test_covariances_are_drawn_as_scipy_draws_them():
    scale = np.array([[2, 0.5, 0.1], [0.5, 1, -0.3], [0.1, -0.3, 3]])
    roots = inverse_wishart_roots(np.tile(scale, (5, 1, 1)), 9, np.random.default_rng(0))
    np.testing.assert_allclose(roots @ roots.mT, invwishart.rvs(9, scale, 5, np.random.default_rng(0)))
