"""The warehouse and the report. Until they run, nothing that a reader sees has changed."""

from collections.abc import Sequence

import dagster as dg

from assets.inputs import PARAMETERS
from assets.partitions import VINTAGES
from assets.progress import progress
from assets.reporting import write_report
from assets.table import GRAPH
from resources.editions import publish
from resources.study import records_of
from resources.versions import versions
from resources.warehouse import update_warehouse

# A backfill tags its runs with this, and loads the file once at the end.
LOAD_LATER = "bankstress/load_later"
_COMMON = {"group_name": "results", "code_version": versions()["code"], "required_resource_keys": {"study", "store"}}


def warehouse_of(tables: Sequence[dg.AssetsDefinition]) -> dg.AssetsDefinition:
    @dg.asset(deps=[*tables, PARAMETERS], partitions_def=VINTAGES, kinds={"duckdb"}, **_COMMON)  # type: ignore[call-overload, untyped-decorator]
    def warehouse(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        """Every vintage's latest edition in one DuckDB file. Tables made from other inputs are left out."""
        records = records_of(context, GRAPH)
        records.release()
        edition, store = publish(records), records.store
        if LOAD_LATER not in context.run.tags:
            update_warehouse(store)
        progress.finished("warehouse", f"edition {edition.edition}")
        manifest = store.edition_folder(edition.vintage, edition.edition) / "manifest.json"
        paths = {"path": dg.MetadataValue.path(store.warehouse), "manifest": dg.MetadataValue.path(manifest)}
        return dg.MaterializeResult(
            data_version=dg.DataVersion(edition.identity), metadata={**paths, "edition": str(edition.edition)}
        )

    return warehouse


@dg.asset(deps=["warehouse"], partitions_def=VINTAGES, kinds={"excel"}, **_COMMON)  # type: ignore[call-overload, untyped-decorator]
def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
    """One offline HTML page with the findings first, and the same numbers as an Excel workbook."""
    store, vintage = records_of(context, GRAPH).store, context.partition_key
    written = write_report(store, vintage, fresh=context.resources.store.fresh)
    progress.finished("report", "page and workbook")
    folder = store.report_folder(vintage)
    paths = {
        "page": dg.MetadataValue.path(folder / "index.html"),
        "workbook": dg.MetadataValue.path(folder / "results.xlsx"),
    }
    chart = {"chart": dg.MetadataValue.md(written.chart)} if written.chart else {}
    # Dagster plots each number across vintages.
    return dg.MaterializeResult(metadata={**chart, **written.figures, **paths, "findings": written.findings})
