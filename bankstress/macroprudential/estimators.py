"""Each behavioural equation on a study's own banks, with the paper's estimator. None means too little data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.econometrics.dynamic_panel import dynamic_panel, lagged, own_lag
from bankstress.econometrics.fractional import fractional_response
from bankstress.econometrics.lars import lars_selection
from bankstress.econometrics.panel import fixed_effects
from bankstress.econometrics.regression import ESTIMATED, Fit, independent_columns, least_squares
from bankstress.econometrics.sur import seemingly_unrelated
from bankstress.macroprudential.conditions import on_grid, split_term
from bankstress.macroprudential.credit_risk import log_odds
from bankstress.macroprudential.equations import OWN
from bankstress.macroprudential.fields import TRANSITIONS
from bankstress.macroprudential.history import History
from bankstress.macroprudential.income import cost_to_income
from bankstress.macroprudential.lending import Health, supply_regressors
from bankstress.macroprudential.published import PUBLISHED
from bankstress.macroprudential.requirements import capital_target

FEWEST_ROWS, FEWEST_QUARTERS = 100, 8
_DEEPEST_INSTRUMENT = 5
_TRANSITION_TERMS = ["gdp_growth_pct", "house_price_growth_pct", "long_rate_pct", "unemployment_pct"]
_DEFAULT_SIGNS = {"annual_gdp_growth_pct": -1, "unemployment_pct": 1}


def _rows(columns: Mapping[str, Floats]) -> pd.DataFrame | None:
    """The complete observations, indexed by `unit` and `quarter`."""
    unit, quarter = np.nonzero(np.isfinite(np.sum(list(columns.values()), axis=0)))
    if len(unit) < FEWEST_ROWS or len(np.unique(quarter)) < FEWEST_QUARTERS:
        return None
    keys = pd.MultiIndex.from_arrays([unit, quarter], names=["unit", "quarter"])
    return pd.DataFrame({name: values[unit, quarter] for name, values in columns.items()}, keys)


def _of(rows: pd.DataFrame, by_unit: pd.Series) -> pd.Series:
    return by_unit.iloc[rows.index.get_level_values("unit")].set_axis(rows.index)


def loan_demand(history: History, sector: str) -> Fit | None:
    """Equation 3. Growth and inflation each sum to one with the own lags. Insignificant own lags are dropped."""
    chosen = (history.books["sector"] == sector).to_numpy()
    books, growth = history.books[chosen], history.loan_growth[chosen]
    terms = ["gdp_growth(-1)", "inflation(-1)", *PUBLISHED["loan_demand"][sector], "inflation(-2)"]
    x = history.regressors(terms, books["counterparty_country"], books["lender"])
    own = {own_lag(lag): lagged(growth, lag) for lag in (1, 2)}
    rows = _rows({"outcome": history.usable(growth), **own, **x})
    if rows is None or "inflation(-1)" not in x:
        return None
    # The first lag of each takes what the restriction leaves.
    first = {name: rows.pop(f"{name}(-1)") for name in ("gdp_growth", "inflation")}
    first[OWN] = first["gdp_growth"] + first["inflation"]
    outcome, bank = rows.pop("outcome") - first[OWN], _of(rows, books["lender"])
    rows = rows.assign(**{term: rows[term] - first.get(split_term(term)[0], 0) for term in rows})
    fit = fixed_effects(outcome, rows, effects=bank, clusters=[bank])
    for term in reversed(own):
        if abs(fit.terms.loc[term, "estimate"]) > 1.96 * fit.terms.loc[term, "std_error"]:
            break
        rows = rows.drop(columns=term)
        fit = fixed_effects(outcome, rows, effects=bank, clusters=[bank])
    sums = fit.terms["estimate"].groupby(lambda term: split_term(term)[0]).sum()
    for name in ("gdp_growth", "inflation"):
        fit.terms.loc[f"{name}(-1)"] = [1 - sums.get(OWN, 0) - sums.get(name, 0), np.nan, "implied by homogeneity"]
    return fit


def loan_supply(history: History, sector: str) -> Fit | None:
    """Equation 4, within each country and quarter, which takes out demand."""
    panel, parameters = history.panel, history.parameters
    stated = panel.reindex(columns=["pillar2_requirement_pct", "combined_buffer_pct"]).groupby(panel["bank_id"]).ffill()
    pillar2 = stated["pillar2_requirement_pct"].fillna(parameters.default_pillar2_pct)
    buffer = stated["combined_buffer_pct"].fillna(parameters.default_buffer_pct)
    surplus = 100 * panel["cet1_capital"] / panel["risk_weighted_assets"] - capital_target(pillar2, buffer, parameters)
    surplus = surplus.clip(-parameters.most_surplus_points, parameters.most_surplus_points) / 100
    returns = history.of_banks(panel, panel["net_income"] / panel["flow_quarters"] / panel["total_assets"])
    roa = np.sum([lagged(returns, lag) for lag in range(4)], axis=0)
    chosen = (history.books["sector"] == sector).to_numpy()
    books, bad, loans = history.books[chosen], history.of_books("nonperforming_loans"), history.of_books("loans")
    lender = books["lender"].to_numpy()
    bad, loans = (history.by_bank(x)[lender] if sector == "sovereign" else x[chosen] for x in (bad, loans))
    ratio = bad / np.where(loans > 0, loans, np.nan)
    health = Health(history.of_banks(panel, surplus)[lender], roa[lender], ratio, lagged(ratio, 4))
    at_home = books[["counterparty_country"]].to_numpy() == history.banks[["country"]].to_numpy()[lender]
    x = supply_regressors(health, at_home)
    columns = {term: lagged(x[term], 1) for term in PUBLISHED["loan_supply"][sector]}
    if (rows := _rows({"outcome": history.usable(history.loan_growth[chosen]), **columns})) is None:
        return None
    market = _of(rows, books["counterparty_country"]) + rows.index.get_level_values("quarter").astype(str)
    return fixed_effects(rows.pop("outcome"), rows, effects=market, clusters=[_of(rows, books["lender"])])


def _margin(history: History, rates: Floats, countries: pd.Series, lenders: pd.Series, terms: list[str]) -> Fit | None:
    """Equation 7, by Arellano and Bond."""
    outcome = history.usable(rates - history.macro("short_rate_pct", countries))
    x, lags = history.regressors(terms, countries, lenders), sum(split_term(term)[0] == OWN for term in terms)
    if _rows({"outcome": outcome, "earlier": lagged(outcome, lags + 1), **x}) is None:
        return None
    span = slice(*np.flatnonzero(np.isfinite(outcome).any(axis=0))[[0, -1]] + [0, 1])
    x = {term: values[:, span] for term, values in x.items()}
    return dynamic_panel(outcome[:, span], x, lags, deepest_lag=_DEEPEST_INSTRUMENT)


def lending_margins(history: History, sector: str) -> Fit | None:
    chosen = (history.books["sector"] == sector).to_numpy()
    books, terms = history.books[chosen], list(PUBLISHED["lending_margins"][sector])
    return _margin(
        history, history.of_books("new_rate_pct")[chosen], books["counterparty_country"], books["lender"], terms
    )


def deposit_margins(history: History, product: str) -> Fit | None:
    rows, terms = history.deposits[history.deposits["product"] == product], list(PUBLISHED["deposit_margins"][product])
    return _margin(history, history.of_banks(rows, rows["new_rate_pct"]), history.banks["country"], pd.Series(), terms)


def dividends(history: History, segment: str) -> Fit | None:
    """Equation 8, with Wooldridge's controls: first payouts, and each regressor's first value and mean."""
    annual = history.annual
    profit, revenue = annual["net_income"], annual["net_interest_income"] + annual["fee_income"]
    figures = {
        "payout": (annual["dividends"] / profit).where(profit > 0, 0 * annual["dividends"]).clip(0, 1),
        "cet1_ratio": annual["cet1_capital"] / annual["risk_weighted_assets"],
        "bad_loans": annual["bad_loans_pct"] / 100,
        "risk_density": annual["risk_weighted_assets"] / annual["total_assets"],
        "cost_to_income": cost_to_income(annual["pre_tax_profit"] - revenue + annual["provisions"], revenue),
    }
    x = {name: history.of_banks(annual, values) for name, values in figures.items()}
    loans = np.log(history.of_banks(annual, annual["gross_loans"].where(annual["gross_loans"] > 0)))
    x["loan_growth"] = (loans - lagged(loans, 4)).clip(-0.5, 0.5)
    x["annual_gdp_growth"] = history.macro("annual_gdp_growth", history.banks["country"])
    if (rows := _rows({"outcome": history.usable(x["payout"])} | {k: lagged(v, 4) for k, v in x.items()})) is None:
        return None
    outcome, by_bank = rows.pop("outcome"), rows.groupby("unit")
    controls = by_bank.transform("first").add_prefix("first_")
    controls = controls.join(by_bank.transform("mean").drop(columns="payout").add_prefix("mean_"))
    # Centred, so that the constant is the average bank's.
    return fractional_response(outcome, rows.join(controls - controls.mean()), clusters=rows.index.to_frame()["unit"])


def fees(history: History, segment: str) -> Fit | None:
    """Appendix A.1: LARS chooses the regressors, and Blundell and Bond's estimator fits them."""
    annual, terms = history.annual, list(PUBLISHED["fees"][segment])
    gross = annual["fee_income_pct"].where(annual["fit_to_estimate"]) / (100 - history.parameters.fee_expenses_pct)
    x = history.regressors(terms, history.banks["country"], pd.Series())
    x["loans_to_assets"] = history.of_banks(annual, annual["gross_loans"] / annual["total_assets"])
    years = slice(history.conditions.today % 4, history.conditions.today + 1, 4)
    outcome, x = history.usable(history.of_banks(annual, gross))[:, years], {k: v[:, years] for k, v in x.items()}
    if (rows := _rows({"outcome": outcome, OWN: lagged(outcome, 1), **x})) is None:
        return None
    rows -= rows.groupby("unit").transform("mean")
    chosen = {term: x[term] for term in lars_selection(rows.pop("outcome"), rows) if term != OWN}
    fit = dynamic_panel(outcome, chosen, 1, system=True, deepest_lag=_DEEPEST_INSTRUMENT)
    return Fit(fit.terms.rename(index={own_lag(1): own_lag(4)}), fit.observations)


def transitions(history: History, sector: str) -> dict[str, Fit] | None:
    """Equation 12 by SUR, in log odds, with an effect for each book."""
    chosen = (history.books["sector"] == sector).to_numpy()
    books = history.books[chosen]
    columns: dict[str, Floats] = {}
    for name in TRANSITIONS:
        rates = history.of_books(f"{name}_pct")[chosen] / 100
        odds = log_odds(np.where((rates > 0) & (rates < 1), rates, np.nan))
        columns |= {name: history.usable(odds), f"{name}(-1)": lagged(odds, 1)}
    rows = _rows(columns | history.regressors(_TRANSITION_TERMS, books["counterparty_country"], books["lender"]))
    if rows is None:
        return None
    size = (rows.drop(columns=TRANSITIONS) ** 2).sum().to_numpy()
    rows = (rows - rows.groupby("unit").transform("mean")).reset_index(drop=True)
    x = rows.drop(columns=TRANSITIONS)
    if (rows[TRANSITIONS].std() < 1e-9).any():
        return None
    x = x.iloc[:, independent_columns((x.T @ x).to_numpy(), size)]
    return seemingly_unrelated({name: (rows[name], x) for name in TRANSITIONS})


def default_rate(history: History, risks: pd.DataFrame, sector: str) -> Fit | None:
    """The log odds of a country's yearly default rate, with an effect for each country."""
    countries, rates = history.conditions.countries[:-1], risks[risks["sector"] == sector]
    rates = rates[rates["default_rate_pct"] > 0]
    share = on_grid(rates, rates["default_rate_pct"] / 100, countries, history.conditions.quarters)
    x = history.regressors(list(_DEFAULT_SIGNS), countries.to_series(), pd.Series())
    # A year's growth and defaults both reach back into the quarters that are left out.
    whole_year = 0 * lagged(history.usable(np.zeros(share.shape)), 4)
    if (rows := _rows({"outcome": history.usable(log_odds(share)) + whole_year, **x})) is None:
        return None
    country = rows.index.to_frame()["unit"]
    fit = least_squares(rows.pop("outcome"), rows, effects=country, clusters=country, signs=_DEFAULT_SIGNS)
    return fit if (fit.terms["status"] == ESTIMATED).any() else None


BY_EQUATION = {f.__name__: f for f in (loan_demand, loan_supply, lending_margins, deposit_margins, dividends, fees)}
