"""Work shared among threads, which NumPy and Arrow let run side by side."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_all_cores(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """In the items' order, so that sums don't depend on which finishes first."""
    if min(cores(), len(items)) <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(cores()) as threads:
        yield from threads.map(function, items)
