"""How a study's files were understood, as lines of text."""

import textwrap
from collections.abc import Iterator, Sequence

import pandas as pd
import yaml

from bankstress.audit import Reading
from bankstress.fields import BANK_FIELDS, MACRO_FIELDS
from bankstress.preparation.suggestions import suggest_fields
from bankstress.sources import Source

_HEADERS_LISTED = 40


def wrapped(text: str, indent: int = 2) -> str:
    return textwrap.fill(
        text, 110, initial_indent=" " * indent, subsequent_indent=" " * (indent + 2), break_long_words=False,
        break_on_hyphens=False,
    )  # fmt: skip


def describe_readings(readings: Sequence[Reading]) -> Iterator[str]:
    """For one source. Files that were read alike are shown once."""
    alike: dict[object, list[Reading]] = {}
    for reading in readings:
        alike.setdefault((reading.layout, tuple(reading.understood)), []).append(reading)
    found = {field for reading in readings for _, field, _ in reading.understood}
    # A field without a description is a reader's own aid, which a study can't be expected to map.
    unfilled = {name: field for name, field in readings[0].fields.items() if name not in found and field.description}
    suggestions = suggest_fields(dict.fromkeys(header for reading in readings for header in reading.unused), unfilled)
    for first, *others in alike.values():
        yield wrapped(f"{first.file}{f' and {len(others)} like it' if others else ''}, with {first.layout}:")
        uses: dict[str, list[str]] = {}
        for header, field, sign in first.understood:
            uses.setdefault(" ".join(header.split()), []).append(f"{field} ({sign})" if sign else field)
        width = min(max(map(len, uses), default=0), 50)
        yield from (f"    {header:<{width}}  ->  {', '.join(fields)}" for header, fields in uses.items())
        unused = list(dict.fromkeys(header for reading in (first, *others) for header in reading.unused))
        if unused:
            more = f"; and {len(unused) - _HEADERS_LISTED} more" if len(unused) > _HEADERS_LISTED else ""
            yield wrapped(f"Not used: {'; '.join(unused[:_HEADERS_LISTED])}{more}", 4)
        if remarks := [line for reading in (first, *others) for line in reading.remarks]:
            yield wrapped(f'Lines skipped as notes: {len(remarks):,}, such as "{remarks[0][:80]}"', 4)
    if suggestions:
        yield "  These may be fields. If so, add them to the source:"
        mapping = {"columns": {field: " ".join(header.split()) for header, field in suggestions.items()}}
        yield textwrap.indent(yaml.safe_dump(mapping, allow_unicode=True, sort_keys=False, width=200).rstrip(), "    ")


def describe_rows(rows: pd.DataFrame, source: Source, *, with_fields: bool) -> Iterator[str]:
    """What a bank or macro source gave. A publisher's layout is fixed, so its fields are all there is to tell."""
    if rows.empty:
        yield "  No rows."
        return
    whose = f"{rows['bank_id'].nunique():,} banks" if "bank_id" in rows else ", ".join(sorted(rows["country"].unique()))
    yield wrapped(f"{len(rows):,} rows from {rows['period'].min()} to {rows['period'].max()}, for {whose}.")
    if with_fields:
        known = BANK_FIELDS | MACRO_FIELDS
        given = [name for name in rows if name in known and known[name].kind != "text" and rows[name].notna().any()]
        yield wrapped(f"The {source.format} layout gives: {', '.join(given)}")
    if "total_assets" in rows and rows["total_assets"].notna().any():
        last = rows[rows["period"] == rows["period"][rows["total_assets"].notna()].max()]
        largest = last.loc[last["total_assets"].idxmax()]
        name = largest["bank_name"] if pd.notna(largest.get("bank_name")) else largest["bank_id"]
        yield wrapped(
            f"The largest in {largest['period']} is {name}, with assets of {largest['currency']} "
            f"{largest['total_assets']:,.0f}."
        )
