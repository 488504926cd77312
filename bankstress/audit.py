"""The record of what an analysis assumed and whom it left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

AUDIT_COLUMNS = {
    "fallbacks": ["analysis", "bank_id", "field", "method"],
    "exclusions": ["analysis", "bank_id", "reason"],
    "notes": ["analysis", "note"],
}


@dataclass
class Audit:
    """Functions that fill a gap or drop a bank take one of these and write to it."""

    analysis: str = "notebook"
    _rows: dict[str, list[pd.DataFrame]] = field(default_factory=dict, repr=False)

    def fallback(self, bank_ids: Iterable[str], field: str, method: str) -> None:
        self._add("fallbacks", _banks(bank_ids).assign(field=field, method=method))

    def exclude(self, bank_ids: Iterable[str], reason: str) -> None:
        self._add("exclusions", _banks(bank_ids).assign(reason=reason))

    def note(self, text: str) -> None:
        self._add("notes", pd.DataFrame({"note": [text]}))

    def table(self, name: str) -> pd.DataFrame:
        """`fallbacks`, `exclusions` or `notes`."""
        parts = self._rows.get(name) or [pd.DataFrame(columns=AUDIT_COLUMNS[name])]
        rows = pd.concat(parts).assign(analysis=self.analysis)[AUDIT_COLUMNS[name]]
        return rows.astype("str").drop_duplicates(ignore_index=True)

    def _add(self, name: str, rows: pd.DataFrame) -> None:
        if len(rows):
            self._rows.setdefault(name, []).append(rows)


def _banks(bank_ids: Iterable[str]) -> pd.DataFrame:
    return pd.DataFrame({"bank_id": pd.Series(bank_ids).unique()})
