"""The estimators behind the macroprudential model, against published figures and simulated truths."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ortho_group
from support import real_data

from bankstress.econometrics.dynamic_panel import dynamic_panel, lagged
from bankstress.econometrics.fractional import fractional_response
from bankstress.econometrics.identification import central_impact, draw_impacts, impulse_responses, meets
from bankstress.econometrics.lars import lars_path, lars_selection
from bankstress.econometrics.panel_var import fit_panel_var
from bankstress.econometrics.sur import seemingly_unrelated
from bankstress.econometrics.var import VarDraws

FREE = np.nan


def test_arellano_and_bonds_table_4():
    firms = pd.read_csv(real_data("reference/EmplUK.csv"))
    n, w, k, ys = (
        np.log(firms.pivot(index="firm", columns="year", values=name).to_numpy())
        for name in ("emp", "wage", "capital", "output")
    )
    depths = {"w": (w, 2), "k": (k, 3), "ys": (ys, 3)}
    x = {f"{name}{lag}": lagged(values, lag) for name, (values, depth) in depths.items() for lag in range(depth)}
    one = dynamic_panel(n, x, 2, time_effects=True)
    assert one.observations == 611
    published = [[0.686226, 0.144594], [-0.085358, 0.056016], [-0.607821, 0.178205]]
    np.testing.assert_allclose(one.terms[["estimate", "std_error"]].head(3), published, atol=1e-6)
    two = dynamic_panel(n, x, 2, time_effects=True, two_step=True)
    found = two.terms.iloc[0][["estimate", "uncorrected_std_error", "std_error"]].astype(float)
    np.testing.assert_allclose(found, [0.628709, 0.090454, 0.193413], atol=1e-6)
    assert (two.sargan, two.degrees_of_freedom) == (pytest.approx(31.38142, abs=1e-5), 25)


@pytest.mark.parametrize("deepest_lag", [None, 4])
def test_blundell_and_bond_recover_a_persistent_panel_better_than_differences_alone(deepest_lag):
    random = np.random.default_rng(1)
    effects, x = random.normal(size=2000) * 0.2, random.normal(size=(2000, 60))
    y = np.zeros(x.shape)
    for t in range(1, 60):
        y[:, t] = 0.9 * y[:, t - 1] + 0.2 * x[:, t] + effects + random.normal(size=2000)
    y, x = y[:, -6:], {"x": x[:, -6:], "fixed": np.tile(effects[:, None] * 0, 6)}
    y[random.random(y.shape) < 0.05] = np.nan
    system, differences = (dynamic_panel(y, x, 1, system=s, deepest_lag=deepest_lag).terms for s in (True, False))
    np.testing.assert_allclose(system["estimate"], [0.9, 0.2, 0], atol=0.05)
    assert system["std_error"].iloc[0] < differences["std_error"].iloc[0]
    assert system.loc["fixed", "status"].startswith("dropped")


def test_sur_on_grunfelds_firms():
    data = pd.read_csv(real_data("reference/GrunfeldGreene.csv")).set_index("year").assign(constant=1.0)
    equations = {firm: (rows["invest"], rows[["constant", "value", "capital"]]) for firm, rows in data.groupby("firm")}
    found = seemingly_unrelated(equations)["General Motors"].terms[["estimate", "std_error"]]
    np.testing.assert_allclose(found, [[-162.3641, 89.4592], [0.1205, 0.0216], [0.3827, 0.0328]], atol=5e-5)


def test_fractional_logit_on_pension_plans():
    plans = pd.read_csv(real_data("reference/k401k.csv"))
    fit = fractional_response(plans["prate"] / 100, plans[["mrate", "age", "totemp", "sole"]], "logit")
    found = fit.terms.loc[["mrate", "constant"], ["estimate", "std_error"]]
    np.testing.assert_allclose(found, [[0.9531, 0.1371], [0.9316, 0.08408]], atol=5e-5)


def test_lars_keeps_its_regressors_equally_correlated_and_ends_at_least_squares():
    random = np.random.default_rng(2)
    x = random.normal(size=(400, 6)) @ (np.eye(6) + 0.3)
    x = (x - x.mean(axis=0)) / np.linalg.norm(x - x.mean(axis=0), axis=0)
    y = x @ [30, 0, -20, 0, 0, 10] + random.normal(size=400) * 0.2
    order, path = lars_path(y, x)
    for step, coefficients in enumerate(path[:-1]):
        correlations = np.abs(x.T @ (y - x @ coefficients))
        np.testing.assert_allclose(correlations[order[: step + 1]], correlations.max())
    np.testing.assert_allclose(path[-1], np.linalg.lstsq(x, y)[0])
    assert {"a", "c", "f"} <= set(lars_selection(pd.Series(y), pd.DataFrame(x, columns=list("abcdef"))))


def simulated_countries(count, periods, spread, random):
    common = np.array([[0.7, 0.2, 0.0], [0.0, 0.5, -0.2], [0.1, 0.0, 0.8], [0.4, 0.0, -0.3]])
    truth = common + spread * random.normal(size=(count, 4, 3))
    abroad, series = random.normal(size=(count, periods, 1)), np.zeros((count, periods, 3))
    for t in range(1, periods):
        x = np.concatenate([series[:, t - 1], abroad[:, t]], axis=1)
        series[:, t] = np.einsum("ck,ckn->cn", x, truth) + 1 + random.normal(size=(count, 3))
    return truth, series, abroad


def test_known_dynamics_are_recovered_from_simulated_countries():
    random = np.random.default_rng(3)
    truth, series, abroad = simulated_countries(15, 100, 0.05, random)
    series[:, 50] += 1000
    draws = fit_panel_var(series, abroad, 1, np.arange(100) != 50, 400, random)
    slopes = draws.coefficients[:, :, :-1]
    rows = np.setdiff1d(np.arange(1, 100), [50, 51])
    x = np.concatenate([series[:, rows - 1], abroad[:, rows], np.ones((15, len(rows), 1))], axis=-1)
    separate = (np.linalg.pinv(x) @ series[:, rows])[:, :-1]
    assert np.std(slopes.mean(axis=0) - truth) < min(0.045, 0.7 * np.std(separate - truth))
    low, high = np.quantile(slopes, [0.05, 0.95], axis=0)
    assert 0.8 < ((low < truth) & (truth < high)).mean() < 0.98
    assert np.sqrt(draws.dispersion.mean()) == pytest.approx(0.05, abs=0.015)
    np.testing.assert_allclose(draws.covariances.mean(axis=(0, 1)), np.eye(3), atol=0.12)


def test_one_country_gets_its_least_squares_estimates():
    random = np.random.default_rng(4)
    _, series, abroad = simulated_countries(1, 200, 0, random)
    draws = fit_panel_var(series, abroad, 1, np.ones(200, dtype=bool), 600, random)
    x = np.column_stack([series[0, :-1], abroad[0, 1:], np.ones(199)])
    np.testing.assert_allclose(draws.coefficients.mean(axis=0)[0], np.linalg.lstsq(x, series[0, 1:])[0], atol=0.03)


def test_weighted_rotations_match_uniform_ones_that_happen_to_meet_the_zeros():
    random = np.random.default_rng(5)
    covariance = np.array([[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]])
    restrictions = np.array([[1, 0], [0, 1], [FREE, FREE]])
    impacts = draw_impacts(covariance[None], restrictions, 20_000, random)
    uniform = np.linalg.cholesky(covariance) @ np.linalg.qr(random.normal(size=(400_000, 3, 3)))[0]
    near = uniform[(np.abs(uniform[:, [1, 0], [0, 1]]) < 0.06).all(axis=1)]
    expected = np.abs(near[:, :, :2]).mean(axis=0)
    np.testing.assert_allclose(np.tensordot(impacts.weights, np.abs(impacts.matrices), 1)[:, :2], expected, atol=0.04)
    # Without the weights the first shock would be uniform on its circle, which is far from that.
    assert abs(np.abs(impacts.matrices[:, 0, 0]).mean() - expected[0, 0]) > 0.04
    central = central_impact(covariance, restrictions, impacts)
    assert meets(central, restrictions)
    np.testing.assert_allclose(central @ central.T, covariance, atol=1e-9)


def test_restrictions_that_cannot_hold_give_nothing():
    # Two uncorrelated variables can't both rise with both shocks.
    assert draw_impacts(np.eye(2)[None], np.ones((2, 2)), 1, np.random.default_rng(6)) is None


def test_responses_follow_the_lags():
    impact = ortho_group.rvs(2, random_state=0)
    first, second = np.array([[0.5, 0.1], [0.2, 0.3]]), np.array([[0.1, 0.0], [0.0, -0.2]])
    model = VarDraws(np.vstack([first.T, second.T, [9, 9]])[None], np.eye(2)[None])
    np.testing.assert_allclose(impulse_responses(model, impact[None], 3)[0, 2], (first @ first + second) @ impact)
