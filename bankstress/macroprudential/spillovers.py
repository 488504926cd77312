"""The countries' VARs joined by trade: the shocks behind a scenario, and the effect of a credit crunch."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.econometrics.identification import impulse_responses
from bankstress.econometrics.var import VarDraws, conditional_forecast
from bankstress.macroprudential import economies
from bankstress.macroprudential.conditions import AREA, VARIABLES, Conditions
from bankstress.periods import quarter_labels
from bankstress.regions import EURO_SINCE

_TREND_QUARTERS = 40


@dataclass(frozen=True)
class LinkedEconomies:
    """One VAR in every country's variables, solved for the foreign demand and prices that they give each other."""

    trade: pd.DataFrame
    variables: list[str]
    shocks: list[str]
    model: VarDraws
    # All variables by all countries' shocks, and by all countries' exogenous variables.
    impact: Floats
    from_abroad: Floats
    # By country: what its credit supply shock does to its loans on impact, before trade.
    loan_impact: Floats

    @classmethod
    def of(cls, draws: pd.DataFrame, weights: pd.DataFrame) -> Self:
        from scipy.linalg import block_diag

        trade, central = economies.trade_matrix(weights), draws[draws["draw"] == economies.CENTRAL]
        variables = list(central["variable"].unique())

        def blocks(columns: str) -> Floats:
            by_country = (central[central["country"] == name] for name in trade.index)
            return block_diag(*(economies.draw_arrays(rows, columns)[0] for rows in by_country))

        foreign = economies.foreign_variables(variables, len(trade))
        picks = np.eye(len(variables))[[variables.index(name) for name in foreign.values()]]
        solved = np.linalg.inv(np.eye(len(central)) - blocks("^foreign_") @ np.kron(trade.to_numpy(), picks))
        lags = [blocks(f"_lag{lag + 1}$") for lag in range(central.filter(like="gdp_lag").shape[1])]
        coefficients = solved @ np.column_stack([*lags, blocks("^constant$").sum(axis=1)])
        impact = solved @ blocks("_shock$")
        loans = central[central["variable"] == "loans"].set_index("country").loc[trade.index]
        return cls(
            trade,
            variables,
            economies.shock_names(central),
            VarDraws(coefficients.T[None], (impact @ impact.T)[None]),
            impact,
            solved @ blocks("^foreign_"),
            loans[f"{economies.CREDIT_SUPPLY}_shock"].to_numpy(),
        )

    @property
    def lags(self) -> int:
        return self.model.coefficients.shape[1] // len(self.impact)

    def path(self, recent: Floats, pushes: Floats) -> Floats:
        """Quarters by all variables, after `recent`, with each quarter's push added to what its lags give."""
        rows = list(recent)
        for push in pushes:
            rows.append(np.concatenate(rows[: -self.lags - 1 : -1]) @ self.model.coefficients[0, :-1] + push)
        return np.array(rows[len(recent) :])

    def unshocked(self, conditions: Conditions) -> tuple[int, Floats, Floats]:
        """From just after the last complete quarter: its place, the forecast, and the scenario, with its gaps.

        The rest of the world grows as partners did over the last ten years.
        """
        series, foreign = economies.modelled_series(conditions, self.trade, self.variables)
        flat = np.moveaxis(series, 1, 0).reshape(series.shape[1], -1)
        complete = np.isfinite(flat[: conditions.today + 1].sum(axis=1))
        start = np.flatnonzero(np.convolve(complete, np.ones(self.lags))[: len(complete)] == self.lags)[-1] + 1
        trend = np.nanmean(np.diff(foreign[:, :start], axis=1)[:, -_TREND_QUARTERS:], axis=1)
        world = foreign[:, start - 1] + np.arange(1, len(flat) - start + 1)[:, None, None] * trend
        outside = (1 - self.trade.sum(axis="columns").to_numpy()[:, None]) * world
        pushes = self.model.coefficients[0, -1] + outside.reshape(len(world), -1) @ self.from_abroad.T
        return int(start), self.path(flat[start - self.lags : start], pushes), flat[start:]

    def shocks_behind(self, gaps: Floats) -> Floats:
        """The smallest shocks, quarters by all countries' shocks, that open the gaps. A missing gap is free."""
        size = len(self.impact)
        slopes = np.vstack([self.model.coefficients[0, :-1], np.zeros(size)])
        rest = np.zeros((self.lags, size))
        path = conditional_forecast(
            VarDraws(slopes[None], self.model.covariances), rest, np.eye(size), gaps[None], None
        )
        rows = np.vstack([rest, path[0, 0]])
        earlier = np.column_stack([rows[self.lags - lag : -lag] for lag in range(1, self.lags + 1)])
        return np.linalg.solve(self.impact, (path[0, 0] - earlier @ slopes[:-1]).T).T

    def effect_of(self, shocks: Floats) -> Floats:
        return self.path(np.zeros((self.lags, len(self.impact))), shocks @ self.impact.T)


def structural_shocks(linked: LinkedEconomies, scenarios: Mapping[str, Conditions]) -> pd.DataFrame:
    """Each shock's size, and what all countries' shocks of its kind have done to GDP so far (section 3.1)."""
    tables = {}
    for name, conditions in scenarios.items():
        start, forecast, given = linked.unshocked(conditions)
        shocks = linked.shocks_behind(given - forecast)
        kinds = np.tile(linked.shocks, len(linked.trade))
        gdp = np.tile(linked.variables, len(linked.trade)) == "gdp"
        effects = np.stack([linked.effect_of(shocks * (kinds == kind))[:, gdp] for kind in linked.shocks], axis=-1)
        keys = [quarter_labels(conditions.quarters[start:]), linked.trade.index, linked.shocks]
        figures = {"size_sd": shocks.ravel(), "gdp_effect_pct": effects.ravel()}
        tables[name] = pd.DataFrame(figures, pd.MultiIndex.from_product(keys))
    return pd.concat(tables).rename_axis(["scenario", "period", "country", "shock"]).reset_index()


def credit_responses(linked: LinkedEconomies, conditions: Conditions) -> Floats:
    """To a credit supply shock that adds 1% to a country's loans (section 5.5).

    The axes are the country shocked, the country affected, quarters and `VARIABLES`. A country without a VAR sends
    no shock. The area takes its members' mean, and they share its short rate.
    """
    modelled = conditions.countries.get_indexer(linked.trade.index)
    impact = linked.impact[:, np.tile(linked.shocks, len(modelled)) == economies.CREDIT_SUPPLY] / linked.loan_impact
    found = impulse_responses(linked.model, impact[None], conditions.horizon)[0]
    found = found.reshape(conditions.horizon, len(modelled), len(linked.variables), len(modelled))
    responses = np.zeros((len(conditions.countries), len(conditions.countries), conditions.horizon, len(VARIABLES)))
    columns = np.flatnonzero(np.isin(list(VARIABLES), linked.variables))
    responses[np.ix_(modelled, modelled, np.arange(conditions.horizon), columns)] = found.transpose(3, 1, 0, 2)
    weights = conditions.area_weights * conditions.countries.isin(linked.trade.index)
    if AREA in conditions.countries and AREA not in linked.trade.index and weights.any():
        area = np.tensordot(responses, weights / weights.sum(), (1, 0))
        responses[:, conditions.countries == AREA] = area[:, None]
        short_rate = list(VARIABLES).index("short_rate")
        responses[..., short_rate][:, conditions.countries.isin(EURO_SINCE)] = area[:, None, :, short_rate]
    return responses
