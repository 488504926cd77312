"""`@table` turns a function of frames into an asset that is stored, checked and described."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import dagster as dg
import pandas as pd

from assets.partitions import VINTAGES
from assets.progress import progress
from bankstress import __version__
from bankstress.audit import AUDIT_COLUMNS, Audit
from bankstress.errors import InputError, MissingInputs
from bankstress.fields import BANK_FIELDS, MACRO_FIELDS
from bankstress.periods import quarter_number
from resources.expectations import Suite, Verdict, validate
from resources.io_manager import Product
from resources.store import Stamp, write_tables

TableFunction = Callable[..., pd.DataFrame]
Check = Callable[..., Suite]

# Each asset's plain function, for running the same steps without Dagster.
TABLE_FUNCTIONS: dict[str, TableFunction] = {}

_SUPPLIED = ("study", "vintage", "audit")
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 8, 14
# The `analysis` under which a group's fallbacks and exclusions are filed, where it isn't the group's name.
_ANALYSES = {"raw": "panel", **dict.fromkeys(("estimates", "projections", "capital"), "global_stress_test")}


def table(
    group: str,
    *,
    into: str | None = None,
    checks: Mapping[str, Check] | None = None,
    last_quarters: Mapping[str, int] | None = None,
) -> Callable[[TableFunction], dg.AssetsDefinition]:
    """The function's arguments name upstream assets, or ask for the `study`, the `vintage` or an `audit`.

    `into` adds the rows to a warehouse table that several assets share. `last_quarters` loads only the recent
    rows of an input. A check takes the new `table`, and any of the function's arguments, and returns a suite.
    An input that defaults to None is optional: it is None if it was skipped.
    """
    named_checks = checks or {}

    def decorate(function: TableFunction) -> dg.AssetsDefinition:
        name = function.__name__
        TABLE_FUNCTIONS[name] = function
        optional = [key for key, item in inspect.signature(function).parameters.items() if item.default is None]

        def compute(context: dg.AssetExecutionContext, **inputs: Any) -> Iterator[Any]:
            vintage = context.partition_key
            quarter_number(vintage)  # A key typed into Dagster's UI becomes a folder name.
            study, fingerprint = context.resources.study.load(vintage, context.run.run_id)
            audit = Audit(_ANALYSES.get(group, group))
            inputs = {key: None if isinstance(x, Stamp) and key in optional else x for key, x in inputs.items()}
            arguments = inputs | {"study": study, "vintage": vintage, "audit": audit}
            try:
                for skipped in (value for value in inputs.values() if isinstance(value, Stamp)):
                    raise MissingInputs(skipped.skipped)
                frame = _call(function, arguments)
            except MissingInputs as reason:
                stamp = Stamp(name, into or name, fingerprint, study.simulated, str(reason))
                yield dg.Output(Product(stamp, {}), metadata={"skipped": str(reason), "dagster/row_count": 0})
                for check in named_checks:
                    yield dg.AssetCheckResult(check_name=check, passed=True, description=f"Nothing to check: {reason}")
                progress.finished(name, f"skipped: {reason}")
                return
            verdicts = {
                check: validate(_call(build, arguments | {"table": frame})) for check, build in named_checks.items()
            }
            shared = _check_tables(name, verdicts)
            if problems := [problem for verdict in verdicts.values() for problem in verdict.problems]:
                # The table isn't stored, so that no later run can read it.
                write_tables(context.resources.store.store.rejected, vintage, shared)
                yield from _check_results(verdicts)
                query = 'See them all with: bankstress sql "SELECT * FROM failed_rows"'
                raise InputError("\n".join([f"{name} failed its checks.", *problems, query]))
            tables = {into or name: frame, **shared, **{part: audit.table(part) for part in AUDIT_COLUMNS}}
            stamp = Stamp(name, into or name, fingerprint, study.simulated, "")
            yield dg.Output(Product(stamp, tables), metadata=_metadata(frame, stamp))
            yield from _check_results(verdicts)
            progress.finished(name, f"{len(frame):,} rows")

        upstream = [argument for argument in inspect.signature(function).parameters if argument not in _SUPPLIED]
        with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
            return dg.asset(
                name=name,
                description=inspect.getdoc(function),
                group_name=group,
                ins={
                    key: dg.AssetIn(metadata={"last_quarters": (last_quarters or {}).get(key, 0)}) for key in upstream
                },
                partitions_def=VINTAGES,
                io_manager_key="store",
                required_resource_keys={"study", "store"},
                code_version=__version__,
                kinds={"duckdb"},
                check_specs=[
                    dg.AssetCheckSpec(
                        check, asset=name, description=build.__doc__, blocking=True, partitions_def=VINTAGES
                    )
                    for check, build in named_checks.items()
                ],
            )(compute)

    return decorate


def _call(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
    return function(**{name: arguments[name] for name in inspect.signature(function).parameters})


def _check_tables(asset: str, verdicts: Mapping[str, Verdict]) -> dict[str, pd.DataFrame]:
    if not verdicts:
        return {}
    parts = {
        "check_results": {check: verdict.results for check, verdict in verdicts.items()},
        "failed_rows": {check: verdict.failed_rows for check, verdict in verdicts.items()},
    }
    return {
        name: pd.concat({(asset, check): rows for check, rows in by_check.items()}, names=["asset", "check_name"])
        .reset_index(["asset", "check_name"])
        .astype({"asset": "str", "check_name": "str"})
        for name, by_check in parts.items()
    }


def _check_results(verdicts: Mapping[str, Verdict]) -> Iterator[dg.AssetCheckResult]:
    for check, verdict in verdicts.items():
        yield dg.AssetCheckResult(
            check_name=check,
            passed=not verdict.problems,
            description="\n".join(verdict.problems) or None,
            metadata={"rules": _as_table(verdict.results), "rows_failed": int(verdict.results["rows_failed"].sum())},
        )


def _as_table(frame: pd.DataFrame) -> dg.MetadataValue[Any]:
    """A table, not Markdown, so that a bank's name stays text."""
    rows = frame.round(4).astype(object).where(frame.notna(), None).to_dict("records")
    schema = dg.TableSchema([dg.TableColumn(name, str(kind)) for name, kind in frame.dtypes.items()])
    return dg.MetadataValue.table([dg.TableRecord(row) for row in rows], schema)


def _metadata(frame: pd.DataFrame, stamp: Stamp) -> dict[str, Any]:
    fields = MACRO_FIELDS | BANK_FIELDS
    columns = [
        dg.TableColumn(name, str(kind), fields[name].description if name in fields else None)
        for name, kind in frame.dtypes.items()
    ]
    return {
        "dagster/row_count": len(frame),
        "dagster/column_schema": dg.TableSchema(columns),
        "dagster/table_name": stamp.table_name,
        "preview": _as_table(frame.iloc[-_PREVIEW_ROWS:, :_PREVIEW_COLUMNS]),
        "simulated": stamp.simulated,
    }
