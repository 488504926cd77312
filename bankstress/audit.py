"""The record of what an analysis assumed and whom it left out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from bankstress.fields import Field
from bankstress.sources import Source

AUDIT_COLUMNS = {
    "fallbacks": ["analysis", "bank_id", "field", "method"],
    "exclusions": ["analysis", "bank_id", "reason"],
    "notes": ["analysis", "note"],
}
# A note that starts like this is one of the report's findings.
WARNING = "Check the inputs: "


@dataclass(frozen=True)
class Reading:
    """How one of a user's tables was understood, for `bankstress check`."""

    source: Source
    file: str
    layout: str
    # Header, field, and the header's sign where it is part of a sum or negated.
    understood: list[tuple[str, str, str]]
    unused: list[str]
    # The lines that were skipped as prose.
    remarks: tuple[str, ...]
    fields: Mapping[str, Field]


@dataclass
class Audit:
    """Functions that fill a gap or drop a bank take one of these and write to it."""

    analysis: str = "notebook"
    readings: list[Reading] = field(default_factory=list, repr=False)
    # Each table's distinct rows, in the order that they came.
    _rows: dict[str, dict[tuple[str, ...], None]] = field(default_factory=dict, repr=False)
    _dated: dict[str, list[pd.DataFrame]] = field(default_factory=dict, repr=False)

    def fallback(self, bank_ids: Iterable[str], field: str, method: str) -> None:
        self._add("fallbacks", _banks(bank_ids), field, method)

    def exclude(self, bank_ids: Iterable[str], reason: str) -> None:
        self._add("exclusions", _banks(bank_ids), reason)

    def note(self, text: str) -> None:
        self._add("notes", [text])

    def warn(self, text: str) -> None:
        """For an input that is possible, but more likely a mistake."""
        self.note(WARNING + text)

    def date(self, name: str, rows: pd.DataFrame) -> None:
        """Keeps entries with their `period`, from which an earlier vintage's can be told."""
        self._dated.setdefault(name, []).append(rows)

    def dated(self) -> dict[str, pd.DataFrame]:
        return {name: pd.concat(parts, ignore_index=True).astype("str") for name, parts in self._dated.items()}

    def table(self, name: str) -> pd.DataFrame:
        """`fallbacks`, `exclusions` or `notes`."""
        rows = [(self.analysis, *row) for row in self._rows.get(name, {})]
        return pd.DataFrame(rows, columns=AUDIT_COLUMNS[name], dtype="str")

    def _add(self, name: str, subjects: list[str], *about: str) -> None:
        self._rows.setdefault(name, {}).update(dict.fromkeys((subject, *about) for subject in subjects))


def _banks(bank_ids: Iterable[str]) -> list[str]:
    return pd.Series(bank_ids).unique().tolist()
