"""`bankstress sql`: a table on a terminal, CSV anywhere else."""

import csv
from pathlib import Path
from typing import TextIO

import duckdb

from bankstress.errors import InputError
from resources.store import Store
from resources.warehouse import open_results

_ROWS_AT_ONCE = 10_000


def print_query(query: str, out: Path, stream: TextIO) -> None:
    with open_results(Store(out)) as connection:
        try:
            if stream.isatty():
                print(connection.sql(query), file=stream)
                return
            result = connection.execute(query)
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(column[0] for column in result.description)
            while rows := result.fetchmany(_ROWS_AT_ONCE):
                writer.writerows(rows)
        except duckdb.Error as error:
            raise InputError(
                f'{error}\n`bankstress sql "SHOW TABLES"` lists the tables, which are read-only.'
            ) from error
