"""Which banks are globally systemic."""

from collections.abc import Collection

import pandas as pd


def is_gsib(banks: pd.DataFrame, listed: Collection[str]) -> pd.Series:
    """For each row: the study lists the bank under `gsibs`, or its `gsib` field says so."""
    marked = banks["gsib"] >= 0.5 if "gsib" in banks else False
    return banks["bank_id"].isin(list(listed)) | marked
