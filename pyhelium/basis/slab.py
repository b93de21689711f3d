"""Where the numbers of a packed state lie. fortran/packed.f90 defines the order."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pyhelium.arrays import Complexes, Indices, Integers, Reals
from pyhelium.basis.channels import Channel, Channels
from pyhelium.native import kernels


@dataclass(frozen=True)
class Slab:
    """The rows start to stop - 1 of some channels. A row is a spline of the outer electron."""

    channels: Channels
    start: int
    stop: int

    @property
    def layout(self) -> Integers:
        return self.channels.layout

    @cached_property
    def size(self) -> int:
        return self.offset(self.stop)

    @property
    def first_index(self) -> int:
        """The place where the slab starts in the whole packed state."""
        return self._count(self.start)

    def offset(self, row: int) -> int:
        """Count the slab's numbers that come before a row."""
        return self._count(row) - self.first_index

    def _count(self, rows: int) -> int:
        """Count the numbers in the first rows of the whole state."""
        channels = self.channels
        corner = rows if channels.inner is None else min(rows, channels.width)
        in_corner = corner * (corner - 1) // 2 * len(channels) + corner * len(channels.diagonal)
        return in_corner + (rows - corner) * corner * len(channels.far)

    def within(self, start: int, stop: int) -> "Slab":
        """Return the part of the slab whose rows are in a range."""
        first = max(start, self.start)
        return Slab(self.channels, first, max(first, min(stop, self.stop)))

    def with_channels(self, members: Iterable[Channel]) -> "Slab":
        return Slab(self.channels.only(members), self.start, self.stop)

    def places(self, part: "Slab") -> Indices:
        """Return the places in this slab of the numbers of a part with fewer rows or channels."""
        starts, lengths = self.spans(part)
        return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(part.size)

    def spans(self, part: "Slab") -> tuple[Indices, Indices]:
        """Return the same places as `places`, as the starts and the lengths of spans.

        A span is one channel's part of a row, or one number of the diagonal.
        """
        own, theirs = self.channels, part.channels
        members = np.array([own.index[c] for c in theirs.members], np.int64)
        slots = np.array([own.diagonal.index(c) for c in theirs.diagonal], np.int64)
        offsets = np.array([self.offset(row) for row in range(part.start, part.stop)], np.int64)
        i = np.arange(part.start, min(part.stop, own.width))[:, None]
        starts = offsets[: len(i), None] + np.hstack([i * members, i * len(own) + slots])
        lengths = np.hstack([i.repeat(len(members), 1), np.ones((len(i), len(slots)), np.int64)])
        far = np.array([own.far.index(c) for c in theirs.far], np.int64)
        beyond = (offsets[len(i) :, None] + own.width * far).ravel()
        return np.r_[starts.ravel(), beyond], np.r_[lengths.ravel(), 0 * beyond + own.width]

    def spans_by_symmetry(self, stride: int = 1) -> list[tuple[Indices, Indices]]:
        """Return the starts and the lengths of each symmetry's spans, in one row of `stride`."""
        channels, rows = self.channels, np.arange(self.start, self.stop)
        rows = rows[rows % stride == 0]
        offsets = np.array([self.offset(row) for row in rows.tolist()], np.int64)[:, None]
        i, in_corner = rows[:, None], rows < channels.width
        # A symmetry's channels are neighbours, and so are its far ones and its diagonal elements.
        members, diagonal, far = (
            np.searchsorted(
                [channels.symmetries.index(c.symmetry) for c in own],
                np.arange(len(channels.symmetries) + 1),
            )
            for own in (channels.members, channels.diagonal, channels.far)
        )
        limits = np.r_[
            (offsets + i * members)[in_corner],
            (offsets + i * len(channels) + diagonal)[in_corner],
            (offsets + channels.width * far)[~in_corner],
        ]
        return [(start, stop - start) for start, stop in pairwise(limits.T)]

    def near_axes(self, confined: Channels) -> Indices:
        """Return the places of the numbers that are left if the channels get an inner region."""
        width, pieces = confined.width, [np.empty(0, np.int64)]
        far = np.array([self.channels.index[c] for c in confined.far], np.int64)[:, None]
        for i in range(self.start, self.stop):
            if i < width:
                pieces.append(np.arange(self.offset(i), self.offset(i + 1)))
            else:
                pieces.append((self.offset(i) + i * far + np.arange(width)).ravel())
        return np.concatenate(pieces)

    def matrix(self, x: Complexes, channel: Channel, columns: int | None = None) -> Complexes:
        """Unpack the coefficients c[i, j] of a channel, or only their first columns.

        The slab must have every row.
        """
        real, imaginary = kernels.unfold(self, x, self.channels.index[channel], columns)
        return (real + 1j * imaginary) / math.sqrt(2)

    def set_matrix(self, x: Complexes, channel: Channel, matrix: Complexes) -> None:
        """Pack a channel's matrix or its first columns into x, with their mirror in the partner.

        The diagonal is set only by a channel with l1 >= l2.
        """
        planes = math.sqrt(2) * np.array([matrix.real, matrix.imag])
        kernels.fold(self, planes, self.channels.index[channel], x)


def even_cuts(costs: Reals, count: int) -> list[int]:
    """Return the limits of some ranges of rows that have equal shares of the rows' costs."""
    before = np.r_[0, np.cumsum(costs)]
    inner = np.interp(before[-1] * np.arange(1, count) / count, before, np.arange(len(before)))
    return [0, *np.rint(inner).astype(int).tolist(), len(costs)]
