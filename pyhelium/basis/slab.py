"""Where the numbers of a packed state lie. fortran/packed.f90 defines the order."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyhelium.arrays import Complexes, Indices, Integers
from pyhelium.basis.channels import Channel, Channels
from pyhelium.native import kernels


@dataclass(frozen=True)
class Slab:
    """The rows start to stop - 1 of some channels. A row is a spline of the outer electron."""

    channels: Channels
    start: int
    stop: int

    @property
    def exchange(self) -> Integers:
        return self.channels.exchange

    @cached_property
    def size(self) -> int:
        return self.offset(self.stop)

    @property
    def first_index(self) -> int:
        """The place where the slab starts in the whole packed state."""
        return Slab(self.channels, 0, self.start).size

    def offset(self, row: int) -> int:
        """Count the slab's numbers that come before a row."""
        rows = row - self.start
        below_diagonal = rows * (row + self.start - 1) // 2
        return below_diagonal * len(self.channels) + rows * len(self.channels.diagonal)

    def within(self, start: int, stop: int) -> "Slab":
        """Return the part of the slab whose rows are in a range."""
        first = max(start, self.start)
        return Slab(self.channels, first, max(first, min(stop, self.stop)))

    def places(self, part: "Slab") -> Indices:
        """Return the places in this slab of the numbers of a part with fewer rows or channels."""
        starts, lengths = self.spans(part)
        return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(part.size)

    def spans(self, part: "Slab") -> tuple[Indices, Indices]:
        """Return the same places as `places`, as the starts and the lengths of spans.

        A span is one channel's part of a row, or one number of the diagonal.
        """
        members = np.array([self.channels.index[c] for c in part.channels.members], np.int64)
        slots = np.array(
            [self.channels.diagonal.index(c) for c in part.channels.diagonal], np.int64
        )
        i = np.arange(part.start, part.stop)[:, None]
        offsets = np.array([self.offset(row) for row in range(part.start, part.stop)], np.int64)
        starts = offsets[:, None] + np.hstack([i * members, i * len(self.channels) + slots])
        lengths = np.hstack([i.repeat(len(members), 1), np.ones((len(i), len(slots)), np.int64)])
        return starts.ravel(), lengths.ravel()

    def near_axes(self, width: int) -> Indices:
        """Return the places of the numbers whose inner electron is in the first `width` splines."""
        members, pieces = np.arange(len(self.channels))[:, None], [np.empty(0, np.int64)]
        for i in range(self.start, self.stop):
            if i < width:
                pieces.append(np.arange(self.offset(i), self.offset(i + 1)))
            else:
                pieces.append((self.offset(i) + i * members + np.arange(width)).ravel())
        return np.concatenate(pieces)

    def matrix(self, x: Complexes, channel: Channel) -> Complexes:
        """Unpack the coefficients c[i, j] of a channel. The slab must have every row."""
        real, imaginary = kernels.unfold(self, x, self.channels.index[channel])
        return (real + 1j * imaginary) / math.sqrt(2)

    def set_matrix(self, x: Complexes, channel: Channel, matrix: Complexes) -> None:
        """Pack the matrix of a channel with l1 >= l2 into x, which sets its partner too."""
        planes = math.sqrt(2) * np.array([matrix.real, matrix.imag])
        kernels.fold(self, planes, self.channels.index[channel], x)
