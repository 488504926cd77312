"""Suggestions for a misspelt name."""

from collections.abc import Iterable
from difflib import get_close_matches


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    names = {name.casefold(): name for name in known}
    return next((names[match] for match in get_close_matches(word.casefold(), names, 1, cutoff)), None)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing."""
    return f' Did you mean "{match}"?' if (match := closest(word, known)) else ""
