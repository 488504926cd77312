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
    comparison,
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
from assets.inputs import INPUTS
from bankstress.errors import InputError
from pipeline.addresses import Addresses, celery_executor
from pipeline.groups import GROUPS
from resources.study import StoreResource, StudyResource

JOB, BACKTEST_JOB, CLUSTER_JOB = "stress_test", "backtest", "on_cluster"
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
    comparison,
    backtest,
]


def build_definitions(
    study: Path | None, out: Path, only: Sequence[str] = (), *, cluster: bool = False
) -> dg.Definitions:
    tables = [asset for asset in dg.load_assets_from_modules(_MODULES) if isinstance(asset, dg.AssetsDefinition)]
    return dg.Definitions(
        assets=[*INPUTS, *tables, publishing.warehouse_of(tables), publishing.report],
        jobs=[
            dg.define_asset_job(JOB, selection(only), description="One vintage, from its files to its report."),
            dg.define_asset_job(
                BACKTEST_JOB,
                selection((), BACKTEST_JOB),
                description="Projections from past years, scored against what happened.",
            ),
        ],
        resources={
            "study": StudyResource(path=str(study.resolve()) if study else ""),
            "store": StoreResource(folder=str(out.resolve())),
        },
        # A process for each step would spend longer on imports than on work.
        executor=celery_executor(Addresses.of(out)) if cluster else dg.in_process_executor,
    )


def selection(only: Sequence[str], job: str = JOB) -> dg.AssetSelection:
    chosen: dg.AssetSelection = dg.AssetSelection.groups("results")
    if job == BACKTEST_JOB:
        chosen |= dg.AssetSelection.groups(backtest.GROUP).upstream()
    elif not only:
        chosen = dg.AssetSelection.all() - dg.AssetSelection.groups(backtest.GROUP)
    for group in only:
        if group not in GROUPS:
            raise InputError(f"There is no group {group}. Choose from {', '.join(GROUPS)}.")
        chosen |= dg.AssetSelection.groups(*GROUPS[group]).upstream()
    return chosen.materializable()


def cluster_job(study: str, out: str) -> dg.JobDefinition:
    """What a Celery worker loads. It can run any asset."""
    graph = build_definitions(Path(study), Path(out), cluster=True)
    everything = dg.Definitions(jobs=[dg.define_asset_job(CLUSTER_JOB, dg.AssetSelection.all())])
    return dg.Definitions.merge(graph, everything).resolve_job_def(CLUSTER_JOB)


@dg.definitions
def definitions() -> dg.Definitions:
    from pipeline.automation import automation

    named = os.environ.get("BANKSTRESS_STUDY")
    study, out = Path(named).resolve() if named else None, Path(os.environ.get("BANKSTRESS_OUT") or "out").resolve()
    graph = build_definitions(study, out, cluster=bool(os.environ.get("BANKSTRESS_CLUSTER")))
    return dg.Definitions.merge(graph, automation(study, out))
