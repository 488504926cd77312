"""Hands tables between assets through the store."""

from dataclasses import dataclass
from pathlib import Path

import dagster as dg
import pandas as pd
from pydantic import Field

from bankstress.periods import quarter_label, quarter_number
from resources.store import Stamp, Store
from resources.study import StudyResource


@dataclass(frozen=True)
class Product:
    """An asset's own table, with its rows for the shared ones: fallbacks, exclusions, notes and check results."""

    stamp: Stamp
    tables: dict[str, pd.DataFrame]


class StoreIOManager(dg.ConfigurableIOManager):
    folder: str = Field(description="The results folder.")
    study: StudyResource

    @property
    def store(self) -> Store:
        return Store(Path(self.folder))

    def handle_output(self, context: dg.OutputContext, obj: Product) -> None:
        self.store.write(context.partition_key, obj.stamp, obj.tables)
        # A run in process keeps every output until it ends, which for the US would be over a gigabyte.
        obj.tables.clear()

    def load_input(self, context: dg.InputContext) -> pd.DataFrame | Stamp:
        """The upstream table or, if it was skipped, the stamp that says why."""
        vintage = context.partition_key
        _, fingerprint = self.study.load(vintage, context.step_context.run_id)
        stamp = self.store.current_stamp(vintage, context.asset_key.path[-1], fingerprint)
        if stamp.skipped:
            return stamp
        quarters = (context.definition_metadata or {}).get("last_quarters")
        return self.store.read(vintage, stamp, quarter_label(quarter_number(vintage) - quarters) if quarters else None)
