"""Where the numbers of a packed state lie. fortran/packed.f90 defines the order."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pyhelium.arrays import Complexes, Indices, Integers, Reals
from pyhelium.basis.channels import UNLIMITED, Channel, Channels
from pyhelium.native import kernels

Rows = TypeVar("Rows", int, Indices)


@dataclass(frozen=True)
class Slab:
    """The rows start to stop - 1 of some channels. A row is a spline of the outer electron.

    A slab of the full box may have only the columns left to right - 1. Then left <= start.
    """

    channels: Channels
    start: int
    stop: int
    left: int = 0
    right: int = UNLIMITED

    @property
    def layout(self) -> Integers:
        return self.channels.layout

    @cached_property
    def width(self) -> int:
        """No row goes beyond this column."""
        return min(self.right, self.channels.width)

    def has_columns_of(self, other: "Slab") -> bool:
        return (self.left, self.width) == (other.left, other.width)

    @cached_property
    def size(self) -> int:
        return self.offset(self.stop)

    @cached_property
    def first_index(self) -> int:
        """The origin of `offset`. For whole rows it is the slab's place in the whole state."""
        return self._count(self.start)

    def offset(self, row: int) -> int:
        """Count the slab's numbers that come before a row."""
        return self._count(row) - self.first_index

    def _count(self, rows: Rows) -> Rows:
        """Count the numbers in the first rows, less what is cut off on the left of each."""
        channels, corner = self.channels, rows - (rows > self.width) * (rows - self.width)
        in_corner = corner * (corner - 1) // 2 * len(channels) + corner * len(channels.diagonal)
        return in_corner + ((rows - corner) * corner - rows * self.left) * len(channels.far)

    def within(self, start: int, stop: int, left: int = 0, right: int = UNLIMITED) -> "Slab":
        """Return the part of the slab whose rows and columns are in these ranges."""
        left, right = max(left, self.left), min(right, self.right)
        first = max(start, self.start, left)
        last = max(first, min(stop, self.stop)) if left < right else first
        return Slab(self.channels, first, last, left, right)

    def with_channels(self, members: Iterable[Channel]) -> "Slab":
        return replace(self, channels=self.channels.only(members))

    def places(self, part: "Slab") -> Indices:
        """Return the places in this slab of the numbers of a part with fewer of each index."""
        starts, lengths = self.spans(part)
        return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(part.size)

    def spans(self, part: "Slab") -> tuple[Indices, Indices]:
        """Return the same places as `places`, as the starts and the lengths of spans.

        A span is one channel's part of a row, or one number of the diagonal.
        """
        own, theirs = self.channels, part.channels
        members, slots, far = (
            _places_among(getattr(own, kind), getattr(theirs, kind))
            for kind in ("members", "diagonal", "far")
        )
        i = np.arange(part.start, part.stop)[:, None]
        offsets, shift = self._count(i) - self.first_index, part.left - self.left
        own_length, length = (np.minimum(i, slab.width) - slab.left for slab in (self, part))
        near, beyond = (i < part.width).ravel(), (i >= part.width).ravel()
        starts = offsets + np.hstack([own_length * members + shift, own_length * len(own) + slots])
        lengths = np.hstack([length + 0 * members, 1 + 0 * i * slots])
        return (
            np.concatenate([starts[near], (offsets + own_length * far + shift)[beyond]], axis=None),
            np.concatenate([lengths[near], (length + 0 * far)[beyond]], axis=None),
        )

    def spans_by_symmetry(self, wanted: range) -> list[tuple[Indices, Indices]]:
        """Return the starts and the lengths of each symmetry's spans, in some of the rows."""
        channels, rows = self.channels, np.arange(wanted.start, wanted.stop, wanted.step)
        rows = rows[(self.start <= rows) & (rows < self.stop)]
        offsets, in_corner = self._count(rows[:, None]) - self.first_index, rows < self.width
        length = np.minimum(rows[:, None], self.width) - self.left
        # A symmetry's channels are neighbours, and so are its far ones and its diagonal elements.
        numbers = {symmetry: number for number, symmetry in enumerate(channels.symmetries)}
        members, diagonal, far = (
            np.searchsorted([numbers[c.symmetry] for c in own], np.arange(len(numbers) + 1))
            for own in (channels.members, channels.diagonal, channels.far)
        )
        limits = np.r_[
            (offsets + length * members)[in_corner],
            (offsets + length * len(channels) + diagonal)[in_corner],
            (offsets + length * far)[~in_corner],
        ]
        return [(start, stop - start) for start, stop in pairwise(limits.T)]

    def elements(self, columns: int) -> tuple[Indices, Reals]:
        """Return places and factors by [row, far channel, column], with √2 c = factor × x[place].

        The slab must have whole rows, and no column may lie beyond its last one.
        """
        channels = self.channels
        i, j = np.arange(self.start, self.stop)[:, None, None], np.arange(columns)
        own = np.arange(len(channels.far))[:, None]
        if self.start >= self.width:
            places = self._count(i) - self.first_index + own * self.width + j
            return places, np.ones(places.shape)
        slots = {channel: slot for slot, channel in enumerate(channels.diagonal)}
        partner, sign, slot, on_diagonal = np.array(
            [
                (
                    channels.index[c.swapped],
                    channels.sign(c),
                    slots.get(c, slots.get(c.swapped, 0)),
                    (1 + channels.sign(c)) / math.sqrt(2)
                    if c == c.swapped
                    else (1 if c in slots else channels.sign(c)),
                )
                for c in channels.members
            ]
        ).T[..., None]
        row, cases = np.maximum(i, j), [j < i, j > i]
        within = np.select(cases, [own * i + j, partner * j + i], len(channels) * i + slot)
        factors = np.select(cases, [1, sign], on_diagonal)
        return (self._count(row) - self.first_index + within.astype(int)) * (factors != 0), factors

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


def _places_among(whole: tuple[Channel, ...], part: tuple[Channel, ...]) -> Indices:
    if part is whole:
        return np.arange(len(whole))
    index = {channel: place for place, channel in enumerate(whole)}
    return np.array([index[channel] for channel in part], np.int64)
