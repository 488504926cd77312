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
from python_calamine import CalamineError, CalamineWorkbook

from bankstress.errors import InputError

_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".parquet", ".xls", ".xlsx", ".zip")
_DELIMITERS = ",;\t|^"
_LINES_ABOVE_HEADER = 30
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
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
    # Lines under the table, for a reader that asked for its footer.
    notes: tuple[str, ...] = ()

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


@dataclass(frozen=True)
class _Wanted:
    names: frozenset[str]
    pattern: str | None

    def __contains__(self, header: str) -> bool:
        name = normalise(header)
        return name in self.names or bool(self.pattern and re.fullmatch(self.pattern, name))

    def count(self, headers: Collection[str]) -> int:
        return sum(header in self for header in set(headers))


def read_sheet(
    path: Path,
    wanted: Collection[str],
    encoding: str | None = None,
    *,
    pattern: str | None = None,
    footer: bool = False,
    content: bytes | None = None,
) -> Sheet:
    """Reads the wanted columns of a table; headers match in any case and spacing.

    `pattern` also takes the columns whose normalised headers match it. With `footer`, a line of one cell is a note.
    `content` is the file itself, for a member of an archive.
    """
    names = _Wanted(frozenset(map(normalise, wanted)), pattern)
    try:
        if _suffix(path) == ".parquet":
            file = pyarrow.parquet.ParquetFile(path)
            table = file.read([name for name in file.schema_arrow.names if name in names])
            return _sheet(path, table.to_pandas(ignore_metadata=True), names, first_row=1)
        if _suffix(path) == ".zip":
            raise InputError(f"{path}: this source doesn't read archives. Unpack it.")
        content = path.read_bytes() if content is None else content
        content = gzip.decompress(content) if path.suffix.lower() == ".gz" else content
        # Some publishers give text the extension .xls, so only the content can tell.
        if content.startswith(_WORKBOOK_SIGNATURES):
            return _read_workbook(path, content, names, footer)
        text = _decode(content, encoding)
        return _read_json(path, text, names) if _suffix(path) == ".json" else _read_delimited(path, text, names, footer)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: not {error.encoding} text. Set `encoding` for this source in the study, such as "
            "cp1252 for western European Windows, or save the file as UTF-8."
        ) from error
    except (OSError, EOFError, zlib.error, csv.Error, json.JSONDecodeError, pa.ArrowException, CalamineError) as error:
        raise InputError(f"{path} can't be read ({str(error).rstrip('.')}). {_FETCH_AGAIN}") from error


def _decode(content: bytes, encoding: str | None) -> str:
    """Unicode shows itself. One legacy code page can't be told from another, so the study must name it."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    return content.removeprefix(codecs.BOM_UTF8).decode(encoding or "utf-8")


def _sheet(path: Path, cells: pd.DataFrame, names: _Wanted, first_row: int, **details: Any) -> Sheet:
    cells = cells.loc[:, [header in names for header in cells.columns]]
    headers = pd.Series(cells.columns, index=cells.columns.map(normalise))
    if headers.index.has_duplicates:
        twice = headers[headers.index.duplicated()].iloc[0]
        raise InputError(f'{path} has the column "{twice}" twice. Remove or rename one.')
    cells = cells.set_axis(headers.index, axis="columns").set_axis(pd.RangeIndex(first_row, first_row + len(cells)))
    return Sheet(path, cells, headers.to_dict(), **details)


def _read_json(path: Path, text: str, names: _Wanted) -> Sheet:
    document = json.loads(text)
    records = document.get("data") if isinstance(document, dict) else document
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f'{path} holds no list of records. Expected a list, or an object with one under "data".')
    # The FDIC's API wraps each record in an object of its own.
    rows = [record["data"] if isinstance(record.get("data"), dict) else record for record in records]
    meta = document.get("meta") if isinstance(document, dict) else None
    return _sheet(path, pd.DataFrame(rows), names, first_row=1, meta=meta if isinstance(meta, dict) else None)


def _read_workbook(path: Path, content: bytes, names: _Wanted, footer: bool) -> Sheet:
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0)
    rows = [
        [str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell) for cell in row]
        for row in sheet.to_python(skip_empty_area=False)
    ]
    above = max(range(len(rows[:_LINES_ABOVE_HEADER])), key=lambda number: names.count(rows[number]), default=None)
    if above is None or not names.count(rows[above]):
        raise _no_header(path)
    table = pd.DataFrame(rows[above + 1 :], columns=rows[above], dtype="str")
    return _without_notes(path, table.mask(table == ""), names, above + 2, [] if footer else None)


def _no_header(path: Path) -> InputError:
    return InputError(f"{path} has no header row with the expected columns. Check the file and its `format`.")


def _without_notes(
    path: Path,
    table: pd.DataFrame,
    names: _Wanted,
    first_row: int,
    notes: list[str] | None,
    delimiter: str | None = None,
) -> Sheet:
    if notes is not None:
        is_note = table.notna().sum(axis="columns") == 1
        notes = [*notes, *table[is_note].bfill(axis="columns").iloc[:, 0]]
        table = table.mask(is_note, axis="index")
    sheet = _sheet(path, table, names, first_row)
    return Sheet(path, sheet.cells.dropna(how="all"), sheet.headers, delimiter, notes=tuple(notes or ()))


def _read_delimited(path: Path, text: str, names: _Wanted, footer: bool) -> Sheet:
    lines = re.split(r"\r\n|\r|\n", text, maxsplit=_LINES_ABOVE_HEADER)[:_LINES_ABOVE_HEADER]
    candidates = [
        (number, delimiter, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
        for number, line in enumerate(lines)
        for delimiter in _DELIMITERS
    ]
    above, delimiter, headers = max(candidates, key=lambda option: names.count(option[2]))
    if not names.count(headers):
        raise _no_header(path)
    ragged: list[Any] = []
    notes: list[str] = []

    def set_aside(row: Any) -> str:
        if footer and row.actual_columns == 1:
            notes.append(row.text)
        elif row.text.strip(f" {_DELIMITERS}") and not ragged:
            ragged.append(row)
        return "skip"

    positions = [str(position) for position in range(len(headers))]
    kept = [position for position in positions if footer or headers[int(position)] in names]
    table = pyarrow.csv.read_csv(
        io.BytesIO(f"{text}\n\n".encode()),
        # One thread, because only then does the parser know its row numbers.
        pyarrow.csv.ReadOptions(skip_rows=above + 1, column_names=positions, use_threads=False),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            # Caret-separated files quote nothing, and their text may hold a lone quotation mark.
            quote_char=delimiter != "^" and '"',
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(
            include_columns=kept,
            column_types=dict.fromkeys(positions, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
        ),
    )
    if ragged:
        row = ragged[0]
        raise InputError(
            f"{path}, row {row.number}: {row.actual_columns} cells under a header of {row.expected_columns}. "
            f"{_FETCH_AGAIN} If the row is a note, delete it."
        )
    cells = table.to_pandas().set_axis([headers[int(position)] for position in kept], axis="columns")
    return _without_notes(path, cells, names, above + 2, notes if footer else None, delimiter)
