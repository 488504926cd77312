"""The balance-sheet indicators beyond the vintage, from analysts' forecasts (GFSR October 2023, Annex 2.5)."""

import numpy as np
import pandas as pd

from bankstress.audit import Audit
from bankstress.errors import InputError
from bankstress.fields import BANK_KEY, FORECAST_ACCOUNTS
from bankstress.indicators.calibration import latest_thresholds
from bankstress.indicators.flags import balance_sheet_values, flag_table
from bankstress.indicators.parameters import IndicatorParameters
from bankstress.periods import quarter_labels, quarter_numbers

CONSENSUS = "consensus"
# A typical forecast outside this range of the latest figure means a wrong unit.
_PLAUSIBLE_MULTIPLE = (0.05, 20)


def consensus_flags(
    forecasts: pd.DataFrame, panel: pd.DataFrame, history: pd.DataFrame, parameters: IndicatorParameters, audit: Audit
) -> pd.DataFrame:
    """Each quarter takes the latest forecast of each account. A forecast is never filled from the actual figures."""
    vintage = panel["period"].max()
    forecasts = forecasts.sort_values("period", ascending=False, kind="stable")
    targets = forecasts.assign(
        period=quarter_labels(quarter_numbers(forecasts["period"]) + forecasts["quarters_ahead"].astype(int))
    )
    ahead = targets[targets["period"] > vintage].groupby(BANK_KEY, as_index=False)[FORECAST_ACCOUNTS].first()
    actual = panel[panel["bank_id"].isin(ahead["bank_id"].unique())]
    today = actual[actual["period"] == vintage].set_index("bank_id")
    audit.exclude(ahead["bank_id"][~ahead["bank_id"].isin(today.index)], f"forecasts ignored: no filing for {vintage}")
    ahead = ahead[ahead["bank_id"].isin(today.index)]
    latest = today.loc[ahead["bank_id"]].set_axis(ahead.index)
    ahead[FORECAST_ACCOUNTS] = ahead[FORECAST_ACCOUNTS].mul(latest.get("exchange_rate", 1), axis="index")
    _refuse_wrong_unit(ahead, latest)
    ahead = _with_identities(ahead, audit).assign(country=latest["country"], flow_quarters=1)
    books = pd.concat([actual, ahead]).sort_values(BANK_KEY, ignore_index=True)
    forecast = (books["period"] > vintage).to_numpy()
    values = {name: value[forecast] for name, value in balance_sheet_values(books).items()}
    books = books[forecast].assign(model=CONSENSUS, scenario=CONSENSUS)
    # The year's return would otherwise rest on the actual quarters alone, and pass for a forecast.
    values["return_on_equity"][books[["net_income", "equity"]].isna().any(axis="columns")] = np.nan
    return flag_table(books, values, latest_thresholds(books, history, parameters))


def _refuse_wrong_unit(ahead: pd.DataFrame, latest: pd.DataFrame) -> None:
    stocks = ["total_assets", "gross_loans", "net_loans", "deposits", "equity", "tier1_capital"]
    for name, multiples in (ahead[stocks] / latest[stocks].where(latest[stocks] > 0)).items():
        if multiples.notna().any() and not _PLAUSIBLE_MULTIPLE[0] < multiples.median() < _PLAUSIBLE_MULTIPLE[1]:
            raise InputError(
                f"Forecasts of {name} are typically {multiples.median():.3g} times the latest figure. Give them in "
                "the currency of the bank's accounts, and set `scale` for that source in the study."
            )


def _with_identities(ahead: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    for name, formula in (
        ("net_loans", "gross_loans - loan_loss_allowance"),
        ("gross_loans", "net_loans + loan_loss_allowance"),
        ("total_liabilities", "total_assets - equity"),
    ):
        derived = ahead.eval(formula)
        audit.fallback(
            ahead["bank_id"][ahead[name].isna() & derived.notna()], f"forecast {name}", f"derived: {formula}"
        )
        ahead = ahead.assign(**{name: ahead[name].fillna(derived)})
    return ahead
