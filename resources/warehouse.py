"""The warehouse: every vintage's latest edition in one file, rebuilt whole and then renamed."""

import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pandas as pd
from filelock import FileLock

from bankstress.errors import InputError
from bankstress.study import Study
from resources.editions import draft_edition, is_simulated, latest_editions, refuse_to_replace_real_results
from resources.store import (
    STAMP_TABLE,
    Store,
    connect,
    identifier,
    literal,
    read_frame,
    replacing,
)

_LONGEST_TABLE = "kri_flags"


def publish(store: Store, vintage: str, study: Study, fingerprint: str) -> None:
    with FileLock(store.folder / "store" / "publish.lock"):
        refuse_to_replace_real_results(store, simulated=study.simulated)
        editions = latest_editions(store)
        # Real results displace the demo's, so that one warehouse never holds both.
        kept = {other: edition for other, edition in editions.items() if is_simulated(edition) == study.simulated}
        draft = draft_edition(store, vintage, study, fingerprint, kept.get(vintage))
        with replacing(store.warehouse) as scratch:
            _build_warehouse(scratch, [edition for _, edition in sorted((kept | {vintage: draft}).items())])
            draft.rename(draft.with_name(f"{int(editions[vintage].name) + 1 if vintage in editions else 1:06d}"))
        if vintage in editions:
            shutil.rmtree(editions[vintage])
        for other in editions.keys() - kept.keys() - {vintage}:
            shutil.rmtree(store.vintage_folder(other))
            shutil.rmtree(store.report_folder(other), ignore_errors=True)
        store.rejected.unlink(missing_ok=True)


def _attach(connection: duckdb.DuckDBPyConnection, files: Iterable[Path]) -> dict[str, str]:
    """For each table name, a query that joins up its parts in these files, matching columns by name."""
    aliases = []
    for number, path in enumerate(files):
        aliases.append(f"part_{number:06d}")
        connection.execute(f"ATTACH {literal(path)} AS {aliases[-1]} (READ_ONLY)")
    parts = defaultdict(list)
    for alias, name in connection.execute(
        "SELECT database_name, table_name FROM duckdb_tables() ORDER BY ALL"
    ).fetchall():
        # Raw tables stay in the store: the user has them already, and they would double the warehouse.
        if alias in aliases and name != STAMP_TABLE and not name.startswith("raw_"):
            parts[name].append(f"SELECT * FROM {alias}.{identifier(name)}")
    return {name: " UNION ALL BY NAME ".join(queries) for name, queries in parts.items()}


def _build_warehouse(path: Path, editions: list[Path]) -> None:
    # Copying the longest table's file, as the start of the warehouse, is far quicker than copying its rows.
    seed = editions[0] / f"{_LONGEST_TABLE}.duckdb"
    if seed.exists():
        shutil.copyfile(seed, path)
    # One edition at a time, to stay within the limit on open files.
    for edition in editions:
        with connect(path) as connection:
            connection.execute(f"DROP TABLE IF EXISTS {STAMP_TABLE}")
            existing = {name for (name,) in connection.execute("SHOW TABLES").fetchall()}
            queries = _attach(connection, [file for file in sorted(edition.glob("*.duckdb")) if file != seed])
            for name, query in queries.items():
                if name in existing:
                    _append(connection, identifier(name), query)
                else:
                    connection.execute(f"CREATE TABLE {identifier(name)} AS {query}")
            connection.execute("CHECKPOINT")


def _append(connection: duckdb.DuckDBPyConnection, table: str, query: str) -> None:
    """Widens the table first, since an insert would round a decimal into an integer column."""
    known = {row[0]: row[1] for row in connection.execute(f"DESCRIBE {table}").fetchall()}
    for column, kind, *_ in connection.execute(f"DESCRIBE FROM {table} UNION ALL BY NAME ({query})").fetchall():
        if column not in known:
            connection.execute(f"ALTER TABLE {table} ADD COLUMN {identifier(column)} {kind}")
        elif kind != known[column]:
            connection.execute(f"ALTER TABLE {table} ALTER {identifier(column)} TYPE {kind}")
    connection.execute(f"INSERT INTO {table} BY NAME ({query})")


class PublishedVintage:
    """One vintage's tables as the warehouse has them."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, edition: Path) -> None:
        self._connection = connection
        self._queries = _attach(connection, sorted(edition.glob("*.duckdb")))

    def has(self, name: str) -> bool:
        return name in self._queries

    def read(self, name: str, since: str | None = None) -> pd.DataFrame:
        where = f"WHERE period >= {literal(since)}" if since else ""
        return read_frame(self._connection, f"SELECT * EXCLUDE (vintage) FROM ({self._queries[name]}) {where}")


@contextmanager
def published(store: Store, vintage: str) -> Iterator[PublishedVintage]:
    with FileLock(store.folder / "store" / "publish.lock"), connect() as connection:
        if vintage not in (editions := latest_editions(store)):
            raise InputError(f"Nothing is published for {vintage} in {store.folder}. Materialise the warehouse first.")
        yield PublishedVintage(connection, editions[vintage])


@contextmanager
def open_results(store: Store) -> Iterator[duckdb.DuckDBPyConnection]:
    """The warehouse, read-only. After a failed run, `failed_rows` and `check_results` show that run instead."""
    if not store.warehouse.exists() and not store.rejected.exists():
        raise InputError(f"No results in {store.folder}. Run `bankstress run` first, or name their folder with --out.")
    with connect() as connection:
        if store.warehouse.exists():
            try:
                connection.execute(f"ATTACH {literal(store.warehouse)} AS warehouse (READ_ONLY); USE warehouse")
            except duckdb.IOException as error:
                raise InputError(f"Can't open {store.warehouse}. Close any program writing to it. {error}") from error
        if store.rejected.exists():
            for name, query in _attach(connection, [store.rejected]).items():
                connection.execute(f"CREATE TEMPORARY VIEW {identifier(name)} AS {query}")
        yield connection
