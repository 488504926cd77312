"""Turns cells into numbers, text and quarters, or says which cell is wrong."""

import calendar
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bankstress.readers.files import Sheet

_NO_NUMBER = ["", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd", "-", "--", "..", "conf"]
_PLAIN_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_SET_DECIMAL = 'set `decimal: ","` or `decimal: "."` for this source in the study'


def numbers(sheet: Sheet, column: str, decimal: str | None) -> pd.Series:
    cells = sheet.cells[column]
    if not pd.api.types.is_numeric_dtype(cells):
        text = cells.astype("str").str.strip()
        text = text.mask(text.str.lower().isin(_NO_NUMBER))
        if decimal:
            text = _without_grouping(text, decimal)
        elif sheet.delimiter == ";":
            _refuse_ambiguous(sheet, column, text)
        problem = f"is not a number. Correct it or, if numbers have separators, {_SET_DECIMAL}."
        _refuse(sheet, column, text.notna() & ~text.str.fullmatch(_PLAIN_NUMBER), problem)
        cells = text.astype("float64[pyarrow]")
    values = pd.Series(cells.to_numpy(dtype=float, na_value=np.nan), index=cells.index)
    _refuse(sheet, column, np.isinf(values), "is not a finite number. Correct it or leave the cell empty.")
    return values


def _without_grouping(text: pd.Series, decimal: str) -> pd.Series:
    group = "[, \u00a0\u202f']" if decimal == "." else "[. \u00a0\u202f']"
    mark = re.escape(decimal)
    well_formed = text.str.fullmatch(rf"[+-]?(?:\d{{1,3}}(?:{group}\d{{3}})+|\d*)(?:{mark}\d*)?(?:[eE][+-]?\d+)?")
    plain = text.str.replace(group, "", regex=True).str.replace(decimal, ".", regex=False)
    return plain.where(well_formed | text.isna(), "malformed")


def _refuse_ambiguous(sheet: Sheet, column: str, text: pd.Series) -> None:
    """Files with semicolons often group thousands with a dot."""
    dotted = text.str.contains(".", regex=False)
    if (text.str.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}") == dotted).all():
        _refuse(sheet, column, dotted, f"could have a decimal point or a thousands separator: {_SET_DECIMAL}.")


def _refuse(sheet: Sheet, column: str, wrong: pd.Series, problem: str) -> None:
    if wrong.any():
        row = wrong.idxmax()
        cell = sheet.cells.loc[row, column]
        shown = "an empty cell" if pd.isna(cell) else f'"{cell}"'
        raise sheet.error(row, column, f"{shown} {problem}")


def texts(sheet: Sheet, column: str) -> pd.Series:
    cells = sheet.cells[column]
    if pd.api.types.is_float_dtype(cells) and (cells.dropna() % 1 == 0).all():
        cells = cells.astype("Int64")  # An id stored as 628.0 is 628.
    text = cells.astype("str").str.strip()
    return text.mask(text == "")


def registry_numbers(sheet: Sheet, column: str) -> pd.Series:
    """An id that is a number, however it was saved: 628, 00628 or 628.0. Zero means none."""
    text = texts(sheet, column).str.removesuffix(".0").str.lstrip("0")
    return text.mask(text == "")


def dates(sheet: Sheet, column: str) -> pd.Series:
    """Days like 2023-03-10, 3/10/2023 or 10-Mar-23, as US publishers write them, or months like 2023-03."""
    text = texts(sheet, column).str.replace(r"[T ]\d\d:\d\d.*$", "", regex=True)
    parsed = pd.to_datetime(text, format="ISO8601", errors="coerce")
    for form in ("%m/%d/%Y", "%d-%b-%y", "%B %d, %Y"):
        parsed = parsed.fillna(pd.to_datetime(text, format=form, errors="coerce"))
    _refuse(sheet, column, parsed.isna(), "is not a date. Write it like 2025-12-31.")
    return parsed


def countries(sheet: Sheet, column: str) -> pd.Series:
    codes = texts(sheet, column).str.upper()
    _refuse(sheet, column, ~codes.str.fullmatch("[A-Z]{2}"), "is not a country code. Use ISO-2, like US or DE.")
    return codes


def currencies(sheet: Sheet, column: str) -> pd.Series:
    codes = texts(sheet, column).str.upper()
    _refuse(sheet, column, ~codes.str.fullmatch("[A-Z]{3}"), "is not a currency code. Use ISO codes, like USD or EUR.")
    return codes


def periods(sheet: Sheet, column: str) -> pd.Series:
    text = texts(sheet, column)
    codes, distinct = pd.factorize(text)
    labels = pd.array([_quarter(cell) for cell in distinct], dtype="str")
    parsed = pd.Series(labels.take(codes, allow_fill=True), index=text.index)
    _refuse(sheet, column, parsed.isna(), "is not a quarter or its last day. Write it like 2025Q4 or 2025-12-31.")
    return parsed


def _quarter(cell: str) -> str | None:
    text = re.sub(r"[T ]\d\d:\d\d.*$|(?<=\d{8})\.0$", "", cell.upper())
    if match := re.fullmatch(r"(?P<year>[12]\d{3})[ :-]?Q(?P<quarter>[1-4])", text) or re.fullmatch(
        r"Q(?P<quarter>[1-4])[ /-]?(?P<year>[12]\d{3})", text
    ):
        return f"{match['year']}Q{match['quarter']}"
    if match := re.fullmatch(r"([12]\d{3})[-/.]?(\d\d?)[-/.]?(\d\d)", text):
        year, month, day = map(int, match.groups())
    elif match := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.]([12]\d{3})", text):
        # A quarter's last day is above 12, so the order of day and month can't mislead.
        year, (month, day) = int(match[3]), sorted((int(match[1]), int(match[2])))
    else:
        return None
    ends_quarter = month in (3, 6, 9, 12) and day == calendar.monthrange(year, month)[1]
    return f"{year}Q{month // 3}" if ends_quarter else None


def up_to(sheet: Sheet, period_column: str, vintage: str | None) -> tuple[Sheet, pd.Series]:
    """The rows that a vintage may see, and their quarters. Later rows aren't even parsed."""
    quarters = periods(sheet, period_column)
    if vintage is None:
        return sheet, quarters
    visible = quarters <= vintage
    return replace(sheet, cells=sheet.cells[visible]), quarters[visible]


def located(sheet: Sheet, columns: dict[str, object]) -> pd.DataFrame:
    """A table whose rows remember where they came from, for error messages."""
    return pd.DataFrame(columns, index=sheet.cells.index).assign(file=sheet.path.name, row=sheet.cells.index)
