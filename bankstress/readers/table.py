"""Any table with a row per key and period, whose headers are field names or are mapped to them."""

from collections.abc import Mapping, Sequence

import pandas as pd

from bankstress.errors import InputError
from bankstress.fields import Field
from bankstress.readers import cells
from bankstress.readers.files import Sheet, find_files, normalise, read_sheet
from bankstress.sources import TableSource


def accepted_headers(source: TableSource, field: Field) -> list[str]:
    return [source.columns[field.name]] if field.name in source.columns else [field.name, *field.aliases]


def read_table(
    source: TableSource,
    fields: Mapping[str, Field],
    required: Sequence[str],
    vintage: str | None,
    *,
    history: bool = True,
) -> pd.DataFrame:
    """The source's files, one under another. History stops at the vintage; a scenario is read whole."""
    if unknown := sorted(source.columns.keys() - fields.keys()):
        raise InputError(
            f"The study maps {', '.join(unknown)} for {source.path}, but there is no such field. "
            "docs/data-dictionary.md lists them."
        )
    wanted = [header for field in fields.values() for header in accepted_headers(source, field)]
    tables = []
    for path in find_files(source.path, vintage):
        sheet = read_sheet(path, wanted, source.encoding)
        sheet.require(source.columns.values(), "Correct `columns` for this source in the study.")
        found = _match_columns(sheet, source, fields)
        constants = {name: value for name in ("country", "currency") if (value := getattr(source, name, None))}
        if missing := [name for name in required if name not in found and name not in constants]:
            raise InputError(
                f"{path} has no column for {', '.join(missing)}. Add it, or name its header under `columns` in the "
                "study. A country or currency can also be set once for the source."
            )
        sheet, period = cells.up_to(sheet, found.pop("period"), vintage if history else None)
        values = {name: _parse(sheet, column, fields[name], source) for name, column in found.items()}
        tables.append(cells.located(sheet, {"period": period, **constants, **values}))
    return pd.concat(tables, ignore_index=True)


def _match_columns(sheet: Sheet, source: TableSource, fields: Mapping[str, Field]) -> dict[str, str]:
    found = {}
    for field in fields.values():
        present = [name for name in map(normalise, accepted_headers(source, field)) if name in sheet.headers]
        if present:
            found[field.name] = present[0]
    return found


def _parse(sheet: Sheet, column: str, field: Field, source: TableSource) -> pd.Series:
    if field.name.endswith("country"):
        return cells.countries(sheet, column)
    if field.name == "currency":
        return cells.currencies(sheet, column)
    if field.kind == "text":
        return cells.texts(sheet, column)
    scale = getattr(source, "scale", 1) if field.unit == "currency" else 1
    return cells.numbers(sheet, column, source.decimal) * scale
