"""Carries macro history that ends a little early up to the vintage."""

import numpy as np
import pandas as pd

from bankstress.audit import Audit
from bankstress.econometrics.var import VarDraws, conditional_forecast, fit_var
from bankstress.fields import MACRO_FIELDS, MACRO_VARIABLES
from bankstress.periods import quarter_label, quarter_labels, quarter_number, quarter_numbers
from bankstress.regions import EURO_SINCE

CARRIED = "carried_forward"
PANDEMIC = ("2020Q1", "2021Q4")
_LAGS, _TIGHTNESS = 2, 0.5
_FEWEST_QUARTERS, _MOST_QUARTERS = 20, 120


def carried_forward(macro: pd.DataFrame, vintage: str, most_quarters: int, audit: Audit) -> pd.DataFrame:
    """Each country's VAR forecasts the missing figures, given those that are in. Their rows are marked."""
    if not most_quarters or macro.empty:
        return macro
    quarters = np.arange(quarter_numbers(macro["period"]).min(), quarter_number(vintage) + 1)
    periods = pd.Index(quarter_labels(quarters), name="period")
    histories = {c: rows.set_index("period")[MACRO_VARIABLES].reindex(periods) for c, rows in macro.groupby("country")}
    done: dict[str, pd.DataFrame] = {}
    # The area goes first, since its members share its short rate.
    for country in sorted(histories, key=lambda country: country != "EZ"):
        history = histories[country]
        if country in EURO_SINCE and "EZ" in done and history["short_rate_pct"].tail(most_quarters + 1).notna().any():
            later = periods > history["short_rate_pct"].last_valid_index()
            history = history.assign(short_rate_pct=history["short_rate_pct"].mask(later, done["EZ"]["short_rate_pct"]))
        filled = history.fillna(_forecast(history, most_quarters))
        done[country] = filled.assign(**{CARRIED: (filled.notna() & histories[country].isna()).any(axis="columns")})
    table = pd.concat(done, names=["country"]).dropna(subset=MACRO_VARIABLES, how="all").sort_index().reset_index()
    if len(carried := table[table[CARRIED]]):
        audit.warn(
            f"the macro history of {', '.join(carried['country'].unique())} is complete only to "
            f"{quarter_label(quarter_number(carried['period'].min()) - 1)}. A VAR carries it forward to {vintage}."
        )
    return table


def _forecast(history: pd.DataFrame, most_quarters: int) -> pd.DataFrame:
    recent = history.columns[history.tail(most_quarters + 1).notna().any()]
    names = [name for name in recent if history[name].count() > _FEWEST_QUARTERS]
    indices = [name for name in names if MACRO_FIELDS[name].kind == "index"]
    series = history[names].assign(**100 * np.log(history[indices]).diff()).tail(_MOST_QUARTERS)
    complete = series.notna().all(axis="columns").to_numpy()
    known = max(np.flatnonzero(complete), default=-1) + 1
    usable = complete & ((series.index < PANDEMIC[0]) | (series.index > PANDEMIC[1]))
    if not (names and 0 < len(series) - known <= most_quarters and usable.sum() >= _FEWEST_QUARTERS):
        return history
    values = series.to_numpy()
    posterior = fit_var(values[:known], _LAGS, _TIGHTNESS, usable[:known])
    model = VarDraws(posterior.mean[None], posterior.scale[None] / posterior.degrees_of_freedom)
    path = conditional_forecast(model, values[:known], np.eye(len(names)), values[None, known:], None)[0, 0]
    forecast = pd.DataFrame(path, series.index[known:], names)
    return forecast.assign(**history.loc[series.index[known - 1], indices] * np.exp(forecast[indices].cumsum() / 100))
