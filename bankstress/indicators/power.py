"""How well the watch list, as it would have stood each year, foretold the failures that followed."""

import numpy as np
import pandas as pd

from bankstress.arrays import Flags, Floats
from bankstress.audit import Audit
from bankstress.capital import capital_ratios
from bankstress.econometrics.classification import area_under_curve
from bankstress.indicators.calibration import country_thresholds, for_banks
from bankstress.indicators.events import fails_within
from bankstress.indicators.extensions import marked_texas_ratio, marks_of, texas_ratio
from bankstress.indicators.flags import balance_sheet_values, breaches
from bankstress.indicators.market import listed_filings, market_thresholds, market_values
from bankstress.indicators.parameters import IndicatorParameters
from bankstress.indicators.watch import thin_and_unmarked, watch_scores
from bankstress.periods import quarter_label, quarter_number, quarter_numbers
from bankstress.solvency.curves import YieldCurves
from bankstress.solvency.parameters import BondParameters

SCORES = {
    "auc_watch_score": "Watch list's score",
    "auc_texas_ratio": "Texas ratio",
    "auc_breach_count": "Count of breaches",
}
_COLUMNS = {
    "origin": "str",
    **dict.fromkeys(["banks", "failures", "banks_listed", "failures_listed"], int),
    **dict.fromkeys(SCORES, float),
}


def warning_power(
    panel: pd.DataFrame,
    market: pd.DataFrame,
    failures: pd.DataFrame,
    curves: YieldCurves,
    bonds: BondParameters,
    default_tax_pct: float,
    parameters: IndicatorParameters,
    audit: Audit,
) -> pd.DataFrame:
    """A row for each year whose outcome is known. Nothing is fitted, and an origin's scores use no later data."""
    vintage, quarter = panel["period"].max(), quarter_numbers(panel["period"])
    failed = fails_within(panel, failures, vintage, parameters.failure_horizon_quarters)
    origins = np.unique(quarter[np.isfinite(failed) & ((quarter_number(vintage) - quarter) % 4 == 0)])
    if len(strangers := pd.Index(failures["bank_id"]).difference(panel["bank_id"].unique())):
        audit.note(f"{len(strangers):,} of {len(failures):,} failed banks aren't in the panel, {strangers[0]} for one.")
    if not len(origins):
        audit.note("The watch list isn't scored: that needs `failures`, and filings from the years before them.")
        return pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    values, listed = balance_sheet_values(panel), listed_filings(market, panel, parameters)
    table = []
    for origin in origins:
        now = quarter == origin
        filings = panel[now].set_index("bank_id").assign(tax_rate_pct=default_tax_pct)
        # Only thresholds calibrated on the panel look at earlier filings.
        seen = quarter <= origin if parameters.calibration == "panel" else now
        by_country = country_thresholds(panel.loc[seen, ["bank_id", "country"]], _rows(values, seen), parameters, audit)
        counts = _count(*breaches(_rows(values, now), for_banks(by_country, filings)), filings.index)
        counts += _market_counts(listed, quarter_label(origin), parameters, audit).reindex(filings.index, fill_value=0)
        scores = _scores(filings, counts, marks_of(filings, curves, bonds, audit), parameters, audit)
        table.append({"origin": quarter_label(origin)} | _judge(scores, failed[now]))
    return pd.DataFrame(table).astype(_COLUMNS)[list(_COLUMNS)]


def _rows(values: dict[str, Floats], chosen: Flags) -> dict[str, Floats]:
    return {name: value[chosen] for name, value in values.items()}


def _count(breached: Flags, unknown: Flags, bank_ids: pd.Index) -> pd.DataFrame:
    return pd.DataFrame({"breached": breached.sum(axis=0), "measured": (~unknown).sum(axis=0)}, index=bank_ids)


def _market_counts(listed: pd.DataFrame, origin: str, parameters: IndicatorParameters, audit: Audit) -> pd.DataFrame:
    seen, now = listed[listed["period"] <= origin], listed[listed["period"] == origin]
    thresholds = market_thresholds(now, country_thresholds(seen, market_values(seen), parameters, audit))
    return _count(*breaches(market_values(now), thresholds), pd.Index(now["bank_id"]))


def _scores(
    filings: pd.DataFrame, counts: pd.DataFrame, marks: pd.DataFrame, parameters: IndicatorParameters, audit: Audit
) -> pd.DataFrame:
    triggers = {
        "marked_cet1_ratio": marks["marked_cet1_ratio_pct"].to_numpy(),
        "marked_leverage_ratio": marks["marked_leverage_ratio_pct"].to_numpy(),
        "marked_texas_ratio": marked_texas_ratio(filings, marks, audit),
    }
    triggered, _ = breaches(triggers, for_banks(country_thresholds(filings, triggers, parameters, audit), filings))
    thin = thin_and_unmarked(triggers["marked_cet1_ratio"], capital_ratios(filings)["tier1_ratio_pct"], parameters)
    breached, measured = counts.to_numpy(dtype=float).T
    watch = watch_scores(triggers["marked_texas_ratio"], breached, measured, triggered.any(axis=0) | thin, parameters)
    scores = dict(zip(SCORES, (watch["score"], texas_ratio(filings), breached), strict=True))
    return pd.DataFrame(scores).assign(listed=watch["on_watch_list"].fillna(False).astype(bool))


def _judge(scores: pd.DataFrame, failed: Floats) -> dict[str, float]:
    """The three scores are compared on the banks that have them all, or that have the watch list's if none does."""
    known = scores[list(SCORES)].notna().to_numpy()
    compared = np.isfinite(failed) & known[:, known.any(axis=0)].all(axis=1)
    scores, events = scores[compared], failed[compared] == 1
    return {
        "banks": len(scores),
        "failures": events.sum(),
        "banks_listed": scores["listed"].sum(),
        "failures_listed": scores["listed"][events].sum(),
        **{name: area_under_curve(events, scores[name].to_numpy()) for name in SCORES if scores[name].notna().any()},
    } | {name: np.nan for name in SCORES if scores[name].isna().all()}
