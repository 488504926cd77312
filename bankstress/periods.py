"""Quarters: text like 2025Q4 in tables, consecutive integers in calculations."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bankstress.arrays import Integers
from bankstress.errors import InputError


def quarter_number(period: str) -> int:
    """Quarters since year 0, so that the remainder by 4 is 0 in a first quarter."""
    match = re.fullmatch(r"([12]\d{3})Q([1-4])", period)
    if not match:
        raise InputError(f'"{period}" is not a quarter. Write it like 2025Q4.')
    return 4 * int(match[1]) + int(match[2]) - 1


def quarter_label(number: int) -> str:
    return f"{number // 4}Q{number % 4 + 1}"


def quarter_numbers(periods: pd.Series) -> Integers:
    codes, labels = pd.factorize(periods)
    return np.array([quarter_number(label) for label in labels], dtype=int)[codes]


def quarter_labels(numbers: ArrayLike) -> pd.api.extensions.ExtensionArray:
    distinct, codes = np.unique(np.asarray(numbers), return_inverse=True)
    return pd.array([quarter_label(number) for number in distinct], dtype="str").take(codes)


def years_from(vintage: str, quarters: Integers) -> Integers:
    """The year that holds each quarter. Years end in the vintage's quarter, and year 0 ends at the vintage."""
    return -((quarter_number(vintage) - quarters) // 4)
