"""The warehouse and the report. Until they run, nothing that a reader sees has changed."""

from collections.abc import Sequence

import dagster as dg

from assets.partitions import VINTAGES
from assets.progress import progress
from bankstress import __version__
from resources.store import replacing
from resources.warehouse import publish, published

_COMMON = {"group_name": "results", "code_version": __version__, "required_resource_keys": {"study", "store"}}


def warehouse_of(tables: Sequence[dg.AssetsDefinition]) -> dg.AssetsDefinition:
    @dg.asset(deps=tables, partitions_def=VINTAGES, kinds={"duckdb"}, **_COMMON)  # type: ignore[call-overload, untyped-decorator]
    def warehouse(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        """Every vintage's tables in one DuckDB file. Tables made from other inputs than today's are left out."""
        vintage, store = context.partition_key, context.resources.store.store
        publish(store, vintage, *context.resources.study.load(vintage, context.run.run_id))
        progress.finished("warehouse", "published")
        return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(store.warehouse)})

    return warehouse


@dg.asset(deps=["warehouse"], partitions_def=VINTAGES, kinds={"excel"}, **_COMMON)  # type: ignore[call-overload, untyped-decorator]
def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
    """One offline HTML page with the findings first, and the same numbers as an Excel workbook."""
    from bankstress.report.compose import compose_report
    from bankstress.report.page import write_page
    from bankstress.report.workbook import write_workbook

    vintage, store = context.partition_key, context.resources.store.store
    study, _ = context.resources.study.load(vintage, context.run.run_id)
    with published(store, vintage) as results:
        content = compose_report(results, study, vintage)
    page, workbook = (store.report_folder(vintage) / name for name in ("index.html", "results.xlsx"))
    with replacing(page) as new_page, replacing(workbook) as new_workbook:
        write_page(content, new_page)
        write_workbook(content, new_workbook)
    progress.finished("report", "page and workbook")
    paths = {"page": dg.MetadataValue.path(page), "workbook": dg.MetadataValue.path(workbook)}
    return dg.MaterializeResult(metadata={**paths, "findings": content.findings})
