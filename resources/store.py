"""One DuckDB file for each table and vintage, written and then renamed."""

import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa

from bankstress.errors import InputError

STAMP_TABLE = "_stamp"
_ROWS_IN_A_BATCH = 122_880  # One of DuckDB's row groups.


@dataclass(frozen=True)
class Stamp:
    """What a file holds, and the inputs that it was made from."""

    asset: str
    table_name: str
    fingerprint: str
    simulated: bool
    # Why the asset couldn't run; empty if it did.
    skipped: str


def connect(path: Path | None = None) -> duckdb.DuckDBPyConnection:
    # DuckDB would otherwise download an extension when a query mentions one.
    settings = {"autoinstall_known_extensions": False}
    connection = duckdb.connect(path or ":memory:", config=dict(settings))
    connection.execute("SET enable_progress_bar = false")
    return connection


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` only if the block finishes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
        Path(f"{scratch}.wal").unlink(missing_ok=True)


@cache
def _engine() -> duckdb.DuckDBPyConnection:
    return connect()


@contextmanager
def opened(path: Path, *, read_only: bool = True) -> Iterator[duckdb.DuckDBPyConnection]:
    """A file attached to one long-lived engine, which is ten times quicker than starting an engine for each."""
    alias = f"file_{uuid.uuid4().hex}"
    with _engine().cursor() as connection:
        connection.execute(f"ATTACH {literal(path)} AS {alias} {'(READ_ONLY)' * read_only}; USE {alias}")
        try:
            yield connection
        finally:
            connection.execute(f"USE memory; DETACH {alias}")


def write_tables(path: Path, vintage: str, tables: Mapping[str, pd.DataFrame]) -> None:
    """Columns go in by name, and missing numbers as NULL."""
    with replacing(path) as scratch, opened(scratch, read_only=False) as connection:
        connection.begin()
        for name, table in tables.items():
            connection.register("incoming", pa.Table.from_pandas(table, preserve_index=False))
            rows = f"SELECT {literal(vintage)} AS vintage, * FROM incoming"
            connection.execute(f"CREATE TABLE {identifier(name)} AS {rows}")
        connection.commit()
        connection.execute("CHECKPOINT")


def read_frame(connection: duckdb.DuckDBPyConnection, query: str) -> pd.DataFrame:
    # Arrow's allocator would otherwise sit on what the last step freed.
    pa.default_memory_pool().release_unused()
    table = connection.sql(query).to_arrow_table(batch_size=_ROWS_IN_A_BATCH)
    nullable = [column.name for column in table.schema if column.type == pa.bool_() and table[column.name].null_count]
    return table.to_pandas(self_destruct=True).astype(dict.fromkeys(nullable, "boolean"))


def read_stamp(path: Path) -> Stamp:
    with opened(path) as connection:
        return Stamp(*connection.execute(f"SELECT * EXCLUDE (vintage) FROM {STAMP_TABLE}").fetchall()[0])


@dataclass(frozen=True)
class Store:
    """A results folder. `store/VINTAGE/` holds each asset's latest table; readers see only what was published."""

    folder: Path

    @property
    def warehouse(self) -> Path:
        return self.folder / "warehouse.duckdb"

    @property
    def rejected(self) -> Path:
        """The rows that stopped the last run, until a run succeeds."""
        return self.folder / "rejected.duckdb"

    def report_folder(self, vintage: str) -> Path:
        return self.folder / "reports" / vintage

    def vintage_folder(self, vintage: str) -> Path:
        return self.folder / "store" / vintage

    def path(self, vintage: str, asset: str) -> Path:
        return self.vintage_folder(vintage) / f"{asset}.duckdb"

    def write(self, vintage: str, stamp: Stamp, tables: Mapping[str, pd.DataFrame]) -> None:
        write_tables(self.path(vintage, stamp.asset), vintage, {**tables, STAMP_TABLE: pd.DataFrame([asdict(stamp)])})

    def current_stamp(self, vintage: str, asset: str, fingerprint: str) -> Stamp:
        """Refuses a table made from other inputs. One that failed its checks was never written, so that covers it."""
        path = self.path(vintage, asset)
        if not path.exists() or (stamp := read_stamp(path)).fingerprint != fingerprint:
            raise InputError(
                f"{asset} for {vintage} hasn't been made from the study and files as they now are, or failed its "
                "checks. Materialise it too."
            )
        return stamp

    def read(self, vintage: str, stamp: Stamp, after: str | None = None) -> pd.DataFrame:
        where = f"WHERE period > {literal(after)}" if after else ""
        with opened(self.path(vintage, stamp.asset)) as connection:
            return read_frame(connection, f"SELECT * EXCLUDE (vintage) FROM {identifier(stamp.table_name)} {where}")
