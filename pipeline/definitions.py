"""The graph, as `dagster dev -w workspace.yaml` and `bankstress run` both load it.

Under Dagster's own commands, BANKSTRESS_STUDY names the study (unset: the demo) and BANKSTRESS_OUT the results folder.
"""

import os
from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from assets import (
    backtest,
    capital_at_risk,
    early_warnings,
    indicators,
    liquidity,
    macroprudential,
    panel,
    profitability,
    programme,
    publishing,
    scenarios,
    solvency,
    sovereign,
    vulnerability,
)
from pipeline.groups import GROUPS
from resources.io_manager import StoreIOManager
from resources.study import StudyResource

JOB, BACKTEST_JOB = "stress_test", "backtest"
_MODULES = [
    panel,
    scenarios,
    solvency,
    liquidity,
    indicators,
    early_warnings,
    profitability,
    macroprudential,
    vulnerability,
    sovereign,
    programme,
    capital_at_risk,
    backtest,
]


def build_definitions(study: Path | None, out: Path, only: Sequence[str] = ()) -> dg.Definitions:
    tables = [asset for asset in dg.load_assets_from_modules(_MODULES) if isinstance(asset, dg.AssetsDefinition)]
    study_resource = StudyResource(path=str(study.resolve()) if study else "", demo_folder=str(out.resolve() / "demo"))
    return dg.Definitions(
        assets=[*tables, publishing.warehouse_of(tables), publishing.report],
        jobs=[
            dg.define_asset_job(JOB, _selection(only), description="One vintage, from its files to its report."),
            dg.define_asset_job(
                BACKTEST_JOB,
                dg.AssetSelection.groups("results") | dg.AssetSelection.groups(backtest.GROUP).upstream(),
                description="Projections from past years, scored against what happened.",
            ),
        ],
        resources={"study": study_resource, "store": StoreIOManager(folder=str(out.resolve()), study=study_resource)},
        # A process for each step would spend longer on imports than on work.
        executor=dg.in_process_executor,
    )


def _selection(only: Sequence[str]) -> dg.AssetSelection:
    if not only:
        return dg.AssetSelection.all() - dg.AssetSelection.groups(backtest.GROUP)
    selection: dg.AssetSelection = dg.AssetSelection.groups("results")
    for group in only:
        selection |= dg.AssetSelection.groups(*GROUPS[group]).upstream()
    return selection


@dg.definitions
def definitions() -> dg.Definitions:
    study = os.environ.get("BANKSTRESS_STUDY")
    return build_definitions(Path(study) if study else None, Path(os.environ.get("BANKSTRESS_OUT") or "out"))
