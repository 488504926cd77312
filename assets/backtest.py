"""The back-test: past projections, and how they fared."""

import pandas as pd
from pandas import DataFrame

from assets.progress import progress
from assets.replay import replay
from assets.table import table
from bankstress.audit import Audit
from bankstress.backtest import exits, scoring
from bankstress.backtest.origins import origins
from bankstress.errors import MissingInputs
from bankstress.study import Study

GROUP = "backtest"


@table(GROUP)
def backtest_projections(
    raw_bank_panel: DataFrame,
    raw_macro_panel: DataFrame,
    raw_exposures: DataFrame,
    study: Study,
    vintage: str,
    audit: Audit,
) -> DataFrame:
    """Each model's projections from each past year, fitted on that time's data and given the real macro path."""
    raw = {"raw_bank_panel": raw_bank_panel, "raw_macro_panel": raw_macro_panel, "raw_exposures": raw_exposures}
    tables: list[DataFrame] = []
    years = origins(raw_bank_panel["period"], vintage, study.parameters.backtest)
    for number, origin in enumerate(years, 1):
        tables += replay(study, origin, raw, audit)
        progress.within(f"origin {origin}, {number} of {len(years)}")
    if not tables:
        raise MissingInputs(f"no model can run at any origin ({audit.table('notes')['note'].iloc[-1].rstrip('.')})")
    return pd.concat(tables, ignore_index=True).set_index(["model", "origin"]).reset_index()


@table(GROUP)
def backtest_scores(backtest_projections: DataFrame, annual_panel: DataFrame, study: Study, audit: Audit) -> DataFrame:
    """Errors and bias by model, target, horizon and origin, for banks and for the system, beside those of no change."""
    return scoring.backtest_scores(backtest_projections, annual_panel, study.parameters.backtest, audit)


@table(GROUP)
def backtest_scores_by_size(backtest_projections: DataFrame, annual_panel: DataFrame, study: Study) -> DataFrame:
    """The bank-level errors by size of bank."""
    return scoring.scores_by_size(backtest_projections, annual_panel, study.parameters.backtest)


@table(GROUP)
def backtest_coverage(backtest_projections: DataFrame, annual_panel: DataFrame, study: Study) -> DataFrame:
    """How often outcomes fell inside the 50% and 90% bands of capital at risk."""
    return scoring.band_coverage(backtest_projections, annual_panel, study.parameters.backtest)


@table(GROUP)
def backtest_exits(
    backtest_projections: DataFrame, annual_panel: DataFrame, failures: DataFrame, study: Study, vintage: str
) -> DataFrame:
    """What was projected for the banks that failed or merged, and how well stressed capital ranked the failures."""
    quarters = study.parameters.indicators.failure_horizon_quarters
    return exits.backtest_exits(backtest_projections, annual_panel, failures, vintage, quarters)
