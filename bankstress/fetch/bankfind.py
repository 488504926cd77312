"""The FDIC's BankFind API."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bankstress.errors import InputError
from bankstress.fetch.web import RESUME, Web

# The specification allows smaller pages only, beyond this many fields.
_PAGE, _SMALL_PAGE, _MANY_FIELDS = 10_000, 500, 250
_FRESH_STARTS = 3


@dataclass(frozen=True)
class Page:
    records: list[dict[str, Any]]
    # The records that the query matches, on all pages.
    total: int
    # Names the FDIC's last load of its data. Empty if the response doesn't say.
    edition: str


def _page(content: bytes) -> Page:
    try:
        document = json.loads(content)
        index = document["meta"].get("index") or {}
        records = [dict(record.get("data", record)) for record in document["data"]]
        return Page(records, int(document["meta"]["total"]), " ".join(str(index[key]) for key in sorted(index)))
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise ValueError("the response isn't the API's JSON") from error


@dataclass(frozen=True)
class BankFind:
    address: str
    web: Web
    key: str | None = field(default=None, repr=False)

    def page(self, endpoint: str, **query: object) -> Page:
        key = {"api_key": self.key} if self.key else {}
        return self.web.get(f"{self.address.rstrip('/')}/{endpoint}", {**query, "format": "json", **key}, _page)

    def everything(
        self, endpoint: str, fields: Sequence[str], sort_by: str, **query: object
    ) -> tuple[pd.DataFrame, str]:
        """All the records of a query, from one edition, and that edition. Starts afresh if pages don't fit together."""
        limit = _PAGE if len(fields) <= _MANY_FIELDS else _SMALL_PAGE
        query |= {"fields": ",".join(fields), "sort_by": sort_by, "sort_order": "ASC", "limit": limit}
        for _ in range(_FRESH_STARTS):
            pages = [first := self.page(endpoint, **query, offset=0)]
            while (count := sum(len(page.records) for page in pages)) < first.total and pages[-1].records:
                pages.append(self.page(endpoint, **query, offset=count))
            records = [record for page in pages for record in page.records]
            distinct = len({json.dumps(record, sort_keys=True) for record in records})
            steady = all((page.total, page.edition) == (first.total, first.edition) for page in pages)
            # Within one page nothing can have been skipped, so a repeat there is the FDIC's own.
            if steady and count == first.total and (distinct == count or len(pages) == 1):
                return pd.DataFrame(records, columns=list(fields)), first.edition
        raise InputError(
            f"The FDIC counts {first.total:,} records for {query.get('filters', endpoint)}, but its pages hold "
            f"{distinct:,}, or changed as we read them. Nothing of them was saved. {RESUME}"
        )
