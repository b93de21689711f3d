"""Threaded sums, inner products and copies of long vectors, of either precision."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.native.library import bridge

_BYTE, _COMPLEX = np.dtype(np.int8), (np.dtype(np.complex64), np.dtype(complex))


def _job_size(length: int) -> int:
    """Count the numbers that a thread takes at a time. A short vector still gives some 32 jobs."""
    return 1024 * min(8, length // 32768 + 1)


class Parts:
    """Disjoint parts of a vector, each of which is a set of spans."""

    def __init__(self, parts: Sequence[tuple[Indices, Indices]]) -> None:
        """Each part is the starts and the lengths of its spans."""
        self.count = len(parts)
        self.owners = owners = np.repeat(
            np.arange(self.count), [len(starts) for starts, _ in parts]
        )
        starts, lengths = (np.concatenate(column) for column in zip(*parts, strict=True))
        self.end = int((starts + lengths).max(initial=0))
        self.spans = np.stack([starts, lengths], axis=1).T
        labels = (np.cumsum(lengths) - lengths) // _job_size(lengths.sum()) + owners
        first = np.flatnonzero(np.diff(labels, prepend=-1))
        last = np.r_[first, len(labels)][1:]
        self.jobs = np.array([first + 1, last, owners[first] + 1], np.int32, order="F")


def combine(
    weights: Complexes | Reals,
    x: Complexes,
    y: Complexes,
    add: bool = False,
    extra: Complexes | None = None,
    parts: Parts | None = None,
) -> None:
    """Compute y = weights @ x, or y += weights @ x, for stacks of vectors. y may be part of x.

    `extra` is one more vector, which counts as the last of x. With `parts`, the weights are a
    matrix for each part, and the rest of y stays as it is.
    """
    last, by_part, parts = checked_weights(weights, x, y, extra, parts)
    if y.size and parts.end:
        arrays, sizes = map(view_bytes, (x, last, y)), (x.itemsize, last.itemsize, y.itemsize)
        bridge.combination(parts.spans, parts.jobs, *arrays, sizes, by_part.T, add)


def inner_products(x: Complexes, y: Complexes, parts: Parts | None = None) -> Complexes:
    """Return conj(x) @ y.T, for stacks of vectors. With `parts`, return that for each part."""
    own = checked_parts(parts, x, y)
    sums = np.zeros((own.count, len(x), len(y)), complex)
    if y.size and own.end:
        given = view_bytes(x), view_bytes(y), (x.itemsize, y.itemsize)
        bridge.products(own.spans, own.jobs, *given, sums.T)
    return sums if parts else sums[0]


class Spans:
    """Contiguous pieces of one vector that are copied to another."""

    def __init__(self, sources: Indices, targets: Indices, lengths: Indices) -> None:
        self._table = np.stack([sources, targets, lengths], axis=1)
        self._ends = (self._table[:, :2] + lengths[:, None]).max(axis=0, initial=0).tolist()
        if self._table.min(initial=0) < 0:
            raise ValueError("a span has a negative start or length")

    @classmethod
    def of_one(cls, length: int) -> Self:
        """Cut a copy of the first numbers into spans, so that the threads share it."""
        starts, lengths = _cut(length, 1024)
        return cls(starts, starts, lengths)

    @cached_property
    def reversed(self) -> "Spans":
        return Spans(*self._table.T[[1, 0, 2]])

    def copy(self, x: Complexes, y: Complexes) -> None:
        if len(x) < self._ends[0] or len(y) < self._ends[1]:
            raise ValueError("a span goes past the end of a vector")
        if any(self._ends):
            bridge.copying(self._table.T, view_bytes(x), view_bytes(y), (x.itemsize, y.itemsize))


def view_bytes(array: Complexes) -> Any:
    """View a vector or a stack as the bridge takes it, beside the size of its numbers."""
    if array.dtype not in _COMPLEX:
        raise TypeError("a vector must be complex")
    return array.view(_BYTE).T


def checked_weights(
    weights: Complexes | Reals,
    x: Complexes,
    y: Complexes,
    extra: Complexes | None,
    parts: Parts | None,
) -> tuple[Complexes, Complexes | Reals, Parts]:
    """Return the extra vector of a `combine` or a stand-in, its weights by part, and its parts."""
    last, by_part = x[0] if extra is None else extra, weights if parts else weights[None]
    parts = checked_parts(parts, x, last, y)
    if by_part.shape != (parts.count, len(y), len(x) + (extra is not None)):
        raise ValueError("the weights do not have the size of the stacks")
    return last, by_part, parts


def checked_parts(parts: Parts | None, *arrays: Complexes) -> Parts:
    """With `parts`, a vector need only be long enough for them."""
    own = parts or first_numbers(arrays[0].shape[-1])
    for array in arrays:
        if array.shape[-1] < own.end or (parts is None and array.shape[-1] > own.end):
            raise ValueError("the vectors do not have one size")
    return own


@lru_cache(16)
def first_numbers(length: int) -> Parts:
    """Return the part of a vector that has its first numbers."""
    return Parts([_cut(length, _job_size(length))])


def _cut(length: int, most: int) -> tuple[Indices, Indices]:
    """Return the starts and the lengths of the spans into which the first numbers are cut."""
    starts = np.arange(0, length, most)
    return starts, np.minimum(most, length - starts)
