"""One country's VAR in the curve's factors and macro gaps (Section B, equation 10), and its conditional paths."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.audit import Audit
from bankstress.bonds import LONG_MATURITY_YEARS, SHORT_MATURITY_YEARS
from bankstress.econometrics.var import VarDraws, conditional_forecast, fit_var
from bankstress.errors import MissingInputs
from bankstress.panel.macro import LOCKDOWNS
from bankstress.periods import quarter_labels, quarter_number
from bankstress.profitability.curves import BUCKET_COLUMNS, BUCKET_YEARS, FACTORS, loadings
from bankstress.profitability.parameters import ProfitabilityParameters

LAGS = 2
RATES = ["short_rate_pct", "long_rate_pct"]
GROWTH = ["gdp_growth_pct", "inflation_pct"]
_CREDIT = "bank_credit_to_gdp_pct"
_MIN_QUARTERS = 20
_CREDIT_DELAY_QUARTERS = 4
_MAX_ROUNDS = 20
_MIN_SPREAD_SD = 0.05
# Curvature and the credit gap stay within this many standard deviations of their historical range.
_MARGIN_SD = 1


def _log_growth(annual_rate_pct: Floats) -> Floats:
    """Percent a quarter, so that it adds up."""
    return 25 * np.log1p(annual_rate_pct / 100)


@dataclass(frozen=True)
class MacroModel:
    country: str
    # Quarters by the factors, the gaps of GDP and prices and, if there is data, that of credit.
    states: pd.DataFrame
    draws: VarDraws
    # The vintage's yields: three months, then each bucket.
    curve: Floats
    parameters: ProfitabilityParameters

    @classmethod
    def fit(
        cls,
        history: pd.DataFrame,
        vintage: str,
        parameters: ProfitabilityParameters,
        random: np.random.Generator,
        audit: Audit,
    ) -> Self:
        """`history` has the curve, growth, inflation and credit by period."""
        country = history["country"].iloc[0]
        periods = quarter_labels(
            np.arange(4 * min(parameters.var_first_year, int(vintage[:4])), quarter_number(vintage) + 1)
        )
        history = history.set_index("period").reindex(periods)
        credit = history[_CREDIT].ffill(limit=_CREDIT_DELAY_QUARTERS)
        has_credit = credit.tail(2 * _MIN_QUARTERS).notna().sum() == min(2 * _MIN_QUARTERS, len(credit))
        if not has_credit:
            audit.note(f"{country} lacks ten years of {_CREDIT}, so its loans grow with nominal GDP.")
        elif history[_CREDIT].isna().iloc[-1]:
            audit.note(f"{country}: {_CREDIT} ends in {history[_CREDIT].last_valid_index()}, and is held from there.")
        series = history[FACTORS].join(_log_growth(history[GROWTH]))
        series = series.assign(credit=100 * np.log(credit)) if has_credit else series
        # The unbroken run that ends at the vintage.
        series = series[series.notna().all(axis="columns")[::-1].cummin()[::-1]]
        if len(series) < _MIN_QUARTERS:
            raise MissingInputs(f"{country} lacks five unbroken years of {', '.join(GROWTH + RATES)}")
        series[GROWTH] = series[GROWTH].cumsum()
        gaps = series.drop(columns=FACTORS).apply(_hp_gap, smoothing=parameters.hp_lambda)
        states = series[FACTORS].join(gaps)
        usable = ~states.index.to_series().between(*LOCKDOWNS).to_numpy()
        posterior = fit_var(states.to_numpy(), LAGS, parameters.var_tightness, usable)
        for rounds in (2, _MAX_ROUNDS):
            stable = posterior.draw(rounds * parameters.draws, random).stable()
            if len(stable.coefficients) >= parameters.draws:
                today = history[["yield_3m_pct", *BUCKET_COLUMNS]].iloc[-1].to_numpy(dtype=float)
                return cls(country, states, stable.take(np.arange(parameters.draws)), today, parameters)
        raise MissingInputs(f"the VAR for {country} is explosive: give a longer history or a lower `var_tightness`")

    def simulate(
        self, conditions: Floats, trend_pct: pd.Series, random: np.random.Generator, audit: Audit
    ) -> dict[str, Floats]:
        """Scenarios by draws by quarters. `conditions` are scenarios by quarters by RATES and GROWTH.

        Yields keep their distance from the fitted curve at the vintage, so that no misfit looks like a move in rates.
        """
        last = self.states.iloc[-1].to_numpy()
        curve = loadings([SHORT_MATURITY_YEARS, *BUCKET_YEARS], self.parameters)
        misfit = self.curve - curve @ last[:3]
        ends = [0, int(LONG_MATURITY_YEARS)]
        trend = _log_growth(trend_pct[GROWTH].to_numpy(dtype=float))
        unit = np.eye(len(last))
        rates = conditions[..., :2] - misfit[ends]
        # A spread that never moved tells the VAR nothing, and any move in it would pass for an enormous shock.
        told = 2 if (self.states[FACTORS] @ (curve[ends[1]] - curve[0])).std() > _MIN_SPREAD_SD else 1
        restrictions = [curve[ends[:told]] @ unit[:3], unit[3:5]]
        targets = [rates[..., :told], last[3:5] + (_log_growth(conditions[..., 2:]) - trend).cumsum(axis=1)]
        if self.parameters.curvature == "mean":
            restrictions.append(unit[2:3])
            targets.append(np.full_like(conditions[..., :1], self.states["curvature"].mean()))
        given = np.vstack(restrictions), np.concatenate(targets, axis=-1)
        paths = self._within_experience(conditional_forecast(self.draws, self.states.to_numpy(), *given, random), audit)
        # Level and slope then put the curve's two ends where the scenario has them.
        paths[..., :2] = (rates[:, None] - paths[..., 2:3] * curve[ends, 2]) @ np.linalg.inv(curve[ends, :2]).T
        yields = paths[..., :3] @ curve.T + misfit
        steps = np.diff(paths[..., 3:] - last[3:], axis=2, prepend=0)
        growth = steps[..., :2] + trend
        return {
            "short_rate": yields[..., 0],
            "buckets": yields[..., 1:],
            "gdp_growth": growth[..., 0],
            "inflation": growth[..., 1],
            # The trend of credit over GDP stays where it is: its last slope is no guide to seven years.
            "credit_growth": growth.sum(axis=-1) + steps[..., 2:].sum(axis=-1),
        }

    def _within_experience(self, paths: Floats, audit: Audit) -> Floats:
        """A linear model extrapolates wildly from conditions that its history never came near."""
        for name in self.states.columns.intersection(["curvature", "credit"]):
            column, past = self.states.columns.get_loc(name), self.states[name]
            low, high = past.min() - _MARGIN_SD * past.std(), past.max() + _MARGIN_SD * past.std()
            mean = paths[..., column].mean(axis=1)
            if name == "credit" and ((mean < low) | (mean > high)).any():
                audit.note(
                    f"A scenario lies far outside {self.country}'s history, so its credit cycle is held at a bound."
                )
            paths[..., column] = paths[..., column].clip(low, high)
        return paths


def _hp_gap(series: pd.Series, smoothing: float) -> pd.Series:
    from statsmodels.tsa.filters.hp_filter import hpfilter

    return hpfilter(series, smoothing)[0]
