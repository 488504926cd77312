"""Percentiles and tail means of many streams of numbers, in memory that doesn't grow with their length."""

from collections.abc import Sequence

import numpy as np

from bankstress.arrays import Floats

_BINS = 256
_MIN_WIDTH = 0.05


class Histograms:
    """Streams lie on every axis but the last. Each has bins that are narrow near its median and widen without limit."""

    def __init__(self, first: Floats, *, with_sums: bool = False) -> None:
        """`first` only places the bins. A stream that is missing stays so."""
        ordered, size = np.sort(first, axis=-1), first.shape[-1]
        low, self._centre, high = (ordered[..., [int(share * size)]] for share in (0.05, 0.5, 0.95))
        self._width = np.maximum(high - low, _MIN_WIDTH)
        self._counts = np.zeros((*first.shape[:-1], _BINS), dtype=np.int32)
        self._sums = np.zeros(self._counts.shape) if with_sums else None
        self._least, self._most = np.full_like(low, np.inf), np.full_like(low, -np.inf)
        self._middles = np.arange(low.size).reshape(low.shape) * _BINS + _BINS / 2

    def add(self, values: Floats) -> None:
        distance = values - self._centre
        distance /= np.abs(distance) + self._width
        # The bounds catch what is missing, or so far out that it rounds to 1.
        bins = (np.fmin(np.fmax(distance, -0.999), 0.999) * (_BINS / 2) + self._middles).astype(np.intp).ravel()
        self._counts += np.bincount(bins, minlength=self._counts.size).reshape(self._counts.shape)
        if self._sums is not None:
            self._sums += np.bincount(bins, values.ravel(), self._sums.size).reshape(self._sums.shape)
        self._least = np.minimum(self._least, values.min(axis=-1, keepdims=True))
        self._most = np.maximum(self._most, values.max(axis=-1, keepdims=True))

    def percentiles(self, percents: Sequence[float]) -> Floats:
        """On a new last axis."""
        return np.concatenate([self._cut(percent)[0] for percent in percents], axis=-1)

    def mean_of_lowest(self, percent: float) -> Floats:
        """Exact but for the bin that the percentile splits."""
        assert self._sums is not None
        cut, edge, split, taken = self._cut(percent)
        whole_bins = np.where(np.arange(_BINS) < split, self._sums, 0).sum(axis=-1, keepdims=True)
        return ((whole_bins + taken * (edge + cut) / 2)[..., 0]) / (percent / 100 * self._counts.sum(axis=-1))

    def _cut(self, percent: float) -> tuple[Floats, Floats, np.ndarray, Floats]:
        """The percentile, the lower edge of its bin, that bin, and how many of its numbers lie below."""
        running = self._counts.cumsum(axis=-1)
        wanted = percent / 100 * running[..., -1:]
        split = (running < wanted).sum(axis=-1, keepdims=True)
        inside = np.take_along_axis(self._counts, split, axis=-1)
        taken = wanted - np.take_along_axis(running, split, axis=-1) + inside
        lower, upper = self._edge(split), self._edge(split + 1)
        return lower + (upper - lower) * taken / inside, lower, split, taken

    def _edge(self, bins: np.ndarray) -> Floats:
        position = bins / (_BINS / 2) - 1
        with np.errstate(divide="ignore"):
            return np.clip(self._centre + self._width * position / (1 - np.abs(position)), self._least, self._most)
