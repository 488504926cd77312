import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bankstress.audit import Audit
from bankstress.demo import truth
from bankstress.econometrics.sampling import Job, diagnose
from bankstress.errors import InputError
from bankstress.fields import BACKGROUND_FIELDS
from bankstress.profitability import curves, repricing
from bankstress.profitability.parameters import ProfitabilityParameters
from bankstress.profitability.repricing import STAN_FILE, ergodic_weights, market_moves, maturity_weights, stan_data
from resources import stan
from resources.expectations import Suite, validate

MU, SIGMA, YEARS = 1.0, 0.6, 60


def lognormal_buckets():
    mass = np.diff(stats.lognorm(SIGMA, scale=np.exp(MU)).cdf(np.arange(16)))
    return mass / mass.sum()


def test_the_back_book_is_the_stationary_state_of_the_papers_matrix():
    weights = maturity_weights(np.array(MU), np.array(SIGMA))
    np.testing.assert_allclose(weights, lognormal_buckets())
    transition = np.eye(15, k=1)
    transition[:, 0] = weights
    np.testing.assert_allclose(transition @ ergodic_weights(weights), ergodic_weights(weights))


def simulated_banks(book):
    """Each bank holds loans by the year and maturity at which they were written; a front book holds only new ones."""
    random = np.random.default_rng(3)
    yields = 4 + np.cumsum(random.normal(0, 0.7, (YEARS + 16, 3)), axis=0) @ np.vander(np.arange(15) / 14, 3).T
    weights = lognormal_buckets()
    if book == "loans":
        held = [
            [sum(w * yields[year - age, s] for age in range(s + 1)) for s, w in enumerate(weights)]
            for year in range(15, YEARS + 16)
        ]
        average = np.sum(held, axis=1) / (weights @ np.arange(1, 16))
    else:
        average = yields[15:] @ weights
    changes = 0.8 * np.diff(average) + random.normal(0, 0.02, YEARS) + random.normal(0, 0.3, (200, YEARS))
    return stan_data(pd.Series(changes.ravel(), index=np.tile(np.arange(1 - YEARS, 1), 200)), yields, book)


@pytest.mark.parametrize("backend", ["stanli", "cmdstan"])
@pytest.mark.parametrize("book", ["loans", "other_assets"])
def test_the_sampler_recovers_known_maturities_and_sensitivities(backend, book):
    if backend == "cmdstan" and not stan.cmdstan_folder():
        pytest.skip("CmdStan isn't installed")
    draws = stan.choose_sampler(backend)(Job(STAN_FILE, simulated_banks(book), 4, 500, 1000, 1, 0.9))
    assert (draws.backend, draws.divergent.shape) == (backend, (4, 1000))
    for name, true in {"mu": MU, "sigma": SIGMA, "pass_through": 0.8, "bank_noise": 0.3}.items():
        assert abs(draws.values[name].mean() - true) < 3 * draws.values[name].std() < 0.6 * true, name
    assert diagnose(draws.values)["r_hat"].max() < 1.01


def test_asking_for_cmdstan_without_it_is_explained(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    assert stan.choose_sampler("auto") is stan.sample_with_stanli
    with pytest.raises(InputError, match="sampler: stanli"):
        stan.choose_sampler("cmdstan")


def test_the_demos_loan_repricing_is_recovered_from_its_filings(small):
    found = small.repricing_parameters.query("book == 'loans'").set_index("parameter")
    for name, true in truth.LOAN_REPRICING.items():
        assert abs(found.at[name, "mean"] - true) < 3 * found.at[name, "sd"] < found.at[name, "prior_sd"], name
    assert set(small.repricing_parameters["book"]) == {"loans", "other_assets", "deposits", "other_liabilities"}


def test_chains_that_disagree_or_diverge_fail_their_checks(small):
    draws = small.repricing_draws
    spoilt = draws.assign(mu=draws["mu"] + draws["chain"], divergent=draws["draw"] < 20)
    for table, failing in ((draws, False), (spoilt, True)):
        summary = repricing.summarise_repricing(table)
        for rules in repricing.CONVERGENCE_RULES.values():
            assert bool(validate(Suite(summary, rules)).problems) == failing


def test_a_lasting_rise_passes_through_as_each_maturity_comes_due():
    yields = np.concatenate([np.zeros((15, 15)), np.ones((4, 15))])
    np.testing.assert_array_equal(market_moves(yields, "loans")[:, :3], [[1, 1, 1], [0, 1, 1], [0, 0, 1], [0, 0, 0]])
    np.testing.assert_array_equal(market_moves(yields, "other_assets")[:, 5], [1, 0, 0, 0])


def one_curve(**points):
    keys = {"country": ["US"], "period": ["2025Q4"]}
    macro = pd.DataFrame(keys).assign(short_rate_pct=np.nan, long_rate_pct=np.nan)
    return macro, pd.DataFrame(keys).assign(**dict.fromkeys(BACKGROUND_FIELDS, np.nan) | points)


@pytest.mark.parametrize("form", ["quadratic", "nelson_siegel"])
def test_a_curve_of_the_models_own_form_gives_back_its_factors(form):
    years = {"3m": 0.25, "6m": 0.5, **{f"{year}y": year for year in (1, 2, 3, 4, 5, 7, 10, 15)}}
    t = np.array(list(years.values()))
    decay = (1 - np.exp(-0.7308 * t)) / (0.7308 * t)
    factors = [2, 0.3, -0.01] if form == "quadratic" else [5, -2, 1]
    shape = [t, t**2] if form == "quadratic" else [decay, decay - np.exp(-0.7308 * t)]
    points = factors[0] + factors[1:] @ np.array(shape)
    inputs = one_curve(**{f"yield_{tenor}_pct": point for tenor, point in zip(years, points, strict=True)})
    parameters = ProfitabilityParameters(curve=form)
    table = curves.yield_curves(*inputs, {"US"}, parameters, Audit())
    assert table[curves.FACTORS].iloc[0].tolist() == pytest.approx(factors, rel=0.08)
    assert curves.curve_fit(table, parameters).at[0, "shape_fit_pct"] > 99.5


def test_forward_rates_leave_no_arbitrage():
    inputs = one_curve(closing_yield_3m_pct=2.0, closing_yield_2y_pct=2.0, closing_yield_10y_pct=4.0)
    forwards = curves.forward_rates(*inputs, "US", "2025Q4", 12, Audit())
    assert forwards[0, 0] == pytest.approx(2.0)
    # Ten years from 1/8 of a year on: 4% for 10 1/8 years, less the first 1/8 at 2%.
    assert forwards[0, 1] == pytest.approx(100 * ((1.04**10.125 / 1.02**0.125) ** 0.1 - 1))
