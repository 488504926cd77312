"""Do changes in the indicators foretell stress? Equation 1 of GFSR October 2023, Annex 2.5."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bankstress.arrays import Flags, Floats, percent
from bankstress.audit import Audit
from bankstress.econometrics.classification import area_under_curve, logit, roc_curve
from bankstress.fields import BANK_KEY
from bankstress.indicators.events import FAILURE, fails_within, next_quarter_falls
from bankstress.panel.flows import quarters_since_last_filing
from bankstress.periods import quarter_label, quarter_numbers

TERMS = {
    "equity_to_assets": "Equity to assets",
    "provisions_to_loans": "Provisions to loans",
    "price_to_book": "Price to book",
    "return_on_assets": "Return on assets",
    "deposits_to_liabilities": "Deposits to liabilities",
}
CONTROLS, INDICATORS_TOO, EARLY = "size and country", "with indicators", "with indicators, out of time"
_KEY = ["event", "sample", "model"]
_MIN_EVENTS = 30
_TAIL = 0.005
_EARLY_SHARE = 0.6
_FALSE_ALARMS = np.linspace(0, 1, 101)


@dataclass(frozen=True)
class Case:
    """One logit: the rows that it is fitted on, and those that it is scored on."""

    key: tuple[str, str, str]
    events: Flags
    design: pd.DataFrame
    banks: np.ndarray
    fitted: Flags
    scored: Flags
    last_fitted: str


def cases(
    panel: pd.DataFrame,
    market: pd.DataFrame,
    failures: pd.DataFrame,
    macro: pd.DataFrame | None,
    horizon_quarters: int,
    audit: Audit,
) -> Iterator[Case]:
    """Price to book would confine a logit to listed banks, so all banks get one without it too."""
    outcomes = next_quarter_falls(panel, market, macro, audit)
    outcomes[FAILURE] = fails_within(panel, failures, panel["period"].max(), horizon_quarters)
    rows = _first_differences(panel, market)
    samples = {"all banks": [term for term in TERMS if term != "price_to_book"], "listed banks": list(TERMS)}
    for event, outcome in outcomes.items():
        found = False
        for sample, terms in samples.items():
            if sample == "all banks" and ("price" in event or "return" in event):
                continue
            usable = np.isfinite(outcome) & np.isfinite(rows[terms].to_numpy()).all(axis=1)
            lead = horizon_quarters if event == FAILURE else 1
            for case in _models((event, sample), rows[usable], outcome[usable] == 1, terms, lead):
                found = True
                yield case
        if not found:
            needs = "`failures`" if event == FAILURE else "deposits" if "deposit" in event else "`market` prices"
            audit.note(f'No logit for "{event}": it needs {needs}, consecutive quarters and {_MIN_EVENTS} events.')


def _first_differences(panel: pd.DataFrame, market: pd.DataFrame) -> pd.DataFrame:
    follows = quarters_since_last_filing(panel) == 1
    sound = follows & (panel["flow_quarters"] == 1) & panel["irregularity"].isna()

    def annual_rate(flow: str, stock: str) -> Floats:
        return np.where(sound, 4 * percent(panel[flow], (panel[stock] + panel[stock].shift()) / 2), np.nan)

    prices = market[[*BANK_KEY, "price_to_book"]]
    levels = {
        "equity_to_assets": percent(panel["equity"], panel["total_assets"]),
        "provisions_to_loans": annual_rate("provisions", "gross_loans"),
        "price_to_book": panel[BANK_KEY].merge(prices, how="left")["price_to_book"].to_numpy()
        if len(prices)
        else np.nan,
        "return_on_assets": annual_rate("net_income", "total_assets"),
        "deposits_to_liabilities": percent(panel["deposits"], panel["total_liabilities"]),
    }
    changes = pd.DataFrame(levels).diff()
    changes.loc[~follows] = np.nan
    return changes.assign(
        log_assets=np.log(panel["total_assets"].to_numpy()),
        country=pd.Categorical(panel["country"]),
        bank=pd.factorize(panel["bank_id"])[0],
        quarter=quarter_numbers(panel["period"]),
    )


def _models(key: tuple[str, str], rows: pd.DataFrame, events: Flags, terms: list[str], lead: int) -> Iterator[Case]:
    """The early model learns only from outcomes that were known when its first test quarter was filed."""
    if events.sum() < _MIN_EVENTS:
        return
    quarter = rows["quarter"].to_numpy()
    split = int(np.quantile(np.unique(quarter), _EARLY_SHARE, method="lower"))
    everything = np.ones(len(rows), dtype=bool)
    for model, slopes, fitted, scored in (
        (CONTROLS, [], everything, everything),
        (INDICATORS_TOO, terms, everything, everything),
        (EARLY, terms, quarter + lead <= split, quarter >= split),
    ):
        # A country with one kind of outcome has an unbounded effect, and tells nothing of the slopes.
        shares = pd.Series(events[fitted]).groupby(rows["country"].array[fitted]).mean()
        countries = shares.index[(shares > 0) & (shares < 1)]
        kept = rows["country"].isin(countries).to_numpy()
        fitted, scored = fitted & kept, scored & kept
        if events[fitted].sum() < _MIN_EVENTS or not 0 < events[scored].sum() < scored.sum():
            continue
        design = {name: rows[name].clip(*np.quantile(rows[name][fitted], [_TAIL, 1 - _TAIL])) for name in slopes}
        design = {name: column for name, column in design.items() if np.ptp(column[fitted]) > 0}
        design |= {"log_assets": rows["log_assets"]} | {
            f"country {code}": rows["country"] == code for code in countries
        }
        last = quarter_label(quarter[fitted].max())
        yield Case(
            (*key, model), events, pd.DataFrame(design, dtype=float), rows["bank"].to_numpy(), fitted, scored, last
        )


def warning_logits(cases: Iterator[Case], audit: Audit) -> pd.DataFrame:
    columns = {
        **dict.fromkeys([*_KEY, "term"], "str"),
        **{"estimate": float, "std_error": float, "observations": int, "events": int, "fitted_to": "str"},
    }
    tables = [pd.DataFrame(columns=list(columns)).astype(columns)]
    for case in cases:
        events = case.events[case.fitted]
        if (terms := logit(events, case.design[case.fitted], case.banks[case.fitted])) is None:
            audit.note(f"The logit of {', '.join(case.key)} didn't converge, so it is left out.")
            continue
        details = {"observations": len(events), "events": events.sum(), "fitted_to": case.last_fitted}
        tables.append(terms.reset_index().assign(**dict(zip(_KEY, case.key, strict=True)), **details))
    return pd.concat(tables, ignore_index=True)


def roc_curves(cases: Iterator[Case], logits: pd.DataFrame) -> pd.DataFrame:
    """Each logit's curve at 101 rates of false alarms. The area comes from every observation."""
    columns = {
        **dict.fromkeys(_KEY, "str"),
        **{"false_alarms_pct": float, "events_caught_pct": float, "auc": float, "observations": int, "events": int},
    }
    tables = [pd.DataFrame(columns=list(columns)).astype(columns)]
    slopes = {key: rows.set_index("term")["estimate"] for key, rows in logits.groupby(_KEY)}
    for case in filter(lambda case: case.key in slopes, cases):
        events, scores = case.events[case.scored], (case.design[case.scored] @ slopes[case.key]).to_numpy()
        curve = {
            "false_alarms_pct": 100 * _FALSE_ALARMS,
            "events_caught_pct": 100 * np.interp(_FALSE_ALARMS, *roc_curve(events, scores)),
        }
        details = {"auc": area_under_curve(events, scores), "observations": len(events), "events": events.sum()}
        tables.append(pd.DataFrame(dict(zip(_KEY, case.key, strict=True)) | curve | details))
    return pd.concat(tables, ignore_index=True)
