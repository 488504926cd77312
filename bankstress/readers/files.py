"""The one table reader: finds a source's files and opens each as cells under a header."""

import codecs
import csv
import glob
import gzip
import io
import json
import re
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from bankstress.errors import InputError

_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".parquet")
_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 30
_FETCH_AGAIN = "The file may be cut short or damaged: get a fresh copy."


@dataclass(frozen=True)
class Sheet:
    """One file's cells. Columns are normalised headers, and the index is the row number that a user would see."""

    path: Path
    cells: pd.DataFrame
    headers: dict[str, str]
    delimiter: str | None = None
    # A JSON response's account of itself.
    meta: dict[str, Any] | None = None

    def error(self, row: int, column: str, problem: str) -> InputError:
        return InputError(f'{self.path}, row {row}, column "{self.headers[column]}": {problem}')

    def require(self, headers: Collection[str], remedy: str) -> None:
        missing = [f'"{header}"' for header in headers if normalise(header) not in self.headers]
        if missing:
            raise InputError(f"{self.path} has no column {' or '.join(missing)}. {remedy}")


def normalise(header: str) -> str:
    return re.sub(r"[\W_]+", "_", header.casefold()).strip("_")


def find_files(path: str, vintage: str | None) -> list[Path]:
    """The files that a path names. With no vintage, `{vintage}` matches any quarter."""
    pattern = path.replace("{vintage}", vintage or "[12][0-9][0-9][0-9]Q[1-4]")
    matches = [Path(pattern)] if Path(pattern).exists() else sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
    files = [
        file
        for match in matches
        for file in (sorted(filter(_is_table, match.iterdir())) if match.is_dir() else [match])
    ]
    if not files:
        raise InputError(f"No data file at {pattern}. Correct the path in the study; it is relative to the study file.")
    return list(dict.fromkeys(files))


def _is_table(path: Path) -> bool:
    return path.is_file() and not path.name.startswith(".") and _suffix(path) in _SUFFIXES


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def read_sheet(path: Path, wanted: Collection[str], encoding: str | None = None) -> Sheet:
    """Reads the wanted columns of a CSV, Parquet or JSON file; headers match in any case and spacing."""
    names = {normalise(header) for header in wanted}
    try:
        if _suffix(path) == ".parquet":
            file = pyarrow.parquet.ParquetFile(path)
            table = file.read([name for name in file.schema_arrow.names if normalise(name) in names])
            return _sheet(path, table.to_pandas(ignore_metadata=True), names, first_row=1)
        if _suffix(path) in (".xls", ".xlsx", ".zip"):
            raise InputError(f"{path}: this kind of file isn't read. Save the table as CSV or Parquet.")
        content = path.read_bytes()
        text = _decode(gzip.decompress(content) if path.suffix.lower() == ".gz" else content, encoding)
        return _read_json(path, text, names) if _suffix(path) == ".json" else _read_delimited(path, text, names)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: not {error.encoding} text. Set `encoding` for this source in the study, such as "
            "cp1252 for western European Windows, or save the file as UTF-8."
        ) from error
    except (OSError, EOFError, zlib.error, csv.Error, json.JSONDecodeError, pa.ArrowException) as error:
        raise InputError(f"{path} can't be read ({str(error).rstrip('.')}). {_FETCH_AGAIN}") from error


def _decode(content: bytes, encoding: str | None) -> str:
    """Unicode shows itself. One legacy code page can't be told from another, so the study must name it."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    return content.removeprefix(codecs.BOM_UTF8).decode(encoding or "utf-8")


def _sheet(path: Path, cells: pd.DataFrame, names: set[str], first_row: int, **details: Any) -> Sheet:
    cells = cells.loc[:, [normalise(header) in names for header in cells.columns]]
    headers = pd.Series(cells.columns, index=cells.columns.map(normalise))
    if headers.index.has_duplicates:
        twice = headers[headers.index.duplicated()].iloc[0]
        raise InputError(f'{path} has the column "{twice}" twice. Remove or rename one.')
    cells = cells.set_axis(headers.index, axis="columns").set_axis(pd.RangeIndex(first_row, first_row + len(cells)))
    return Sheet(path, cells, headers.to_dict(), **details)


def _read_json(path: Path, text: str, names: set[str]) -> Sheet:
    document = json.loads(text)
    records = document.get("data") if isinstance(document, dict) else document
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f'{path} holds no list of records. Expected a list, or an object with one under "data".')
    # The FDIC's API wraps each record in an object of its own.
    rows = [record["data"] if isinstance(record.get("data"), dict) else record for record in records]
    meta = document.get("meta") if isinstance(document, dict) else None
    return _sheet(path, pd.DataFrame(rows), names, first_row=1, meta=meta if isinstance(meta, dict) else None)


def _read_delimited(path: Path, text: str, names: set[str]) -> Sheet:
    lines = re.split(r"\r\n|\r|\n", text, maxsplit=_LINES_ABOVE_HEADER)[:_LINES_ABOVE_HEADER]
    candidates = [
        (number, delimiter, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
        for number, line in enumerate(lines)
        for delimiter in _DELIMITERS
    ]
    above, delimiter, headers = max(candidates, key=lambda option: len(names & set(map(normalise, option[2]))))
    if not names & set(map(normalise, headers)):
        raise InputError(f"{path} has no header row with the expected columns. Check the file and its `format`.")
    ragged: list[Any] = []

    def set_aside(row: Any) -> str:
        if row.text.strip(f" {_DELIMITERS}") and not ragged:
            ragged.append(row)
        return "skip"

    positions = [str(position) for position in range(len(headers))]
    table = pyarrow.csv.read_csv(
        io.BytesIO(f"{text}\n\n".encode()),
        # One thread, because only then does the parser know its row numbers.
        pyarrow.csv.ReadOptions(skip_rows=above + 1, column_names=positions, use_threads=False),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(positions, pa.string()), null_values=[""], strings_can_be_null=True
        ),
    )
    if ragged:
        row = ragged[0]
        raise InputError(
            f"{path}, row {row.number}: {row.actual_columns} cells under a header of {row.expected_columns}. "
            f"{_FETCH_AGAIN} If the row is a note, delete it."
        )
    sheet = _sheet(path, table.to_pandas().set_axis(headers, axis="columns"), names, above + 2, delimiter=delimiter)
    return Sheet(path, sheet.cells.dropna(how="all"), sheet.headers, delimiter)
