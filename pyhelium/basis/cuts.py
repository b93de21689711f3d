"""How the triangle of a packed state is shared among the ranks.

It is cut into bands of rows, and a band may be cut again between columns, left of its first row.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Reals
from pyhelium.basis.channels import UNLIMITED, Channel, Channels
from pyhelium.basis.slab import Slab


@dataclass(frozen=True)
class Cuts:
    rows: tuple[int, ...]  # Each rank starts at one of these, and the last is the front.
    columns: tuple[int, ...]  # A rank that does not start at 0 shares the band of the one before.
    width: int = UNLIMITED  # A state is zero from this column on.

    @classmethod
    def between(cls, rows: Iterable[int], width: int = UNLIMITED) -> Self:
        """Give each rank whole rows."""
        rows = tuple(rows)
        return cls(rows, (0,) * (len(rows) - 1), width)

    @property
    def front(self) -> int:
        """A state is zero from this row on."""
        return self.rows[-1]

    @property
    def ranks(self) -> int:
        return len(self.columns)

    def limits(self, rank: int) -> tuple[int, int, int, int]:
        """Return where a rank's rows start and stop, and where its columns do."""
        following = rank + 1
        while following < self.ranks and self.columns[following]:
            following += 1
        right = self.columns[rank + 1] if following > rank + 1 else self.width
        return self.rows[rank], self.rows[following], self.columns[rank], right

    def slab(self, channels: Channels, rank: int) -> Slab:
        return Slab(channels, *self.limits(rank))

    def whole(self, channels: Channels) -> Slab:
        """Return what all the ranks hold together."""
        return Slab(channels, 0, self.front, 0, self.width)


class WindowLayout(NamedTuple):
    """How a preconditioner covers the rows with overlapping windows."""

    edges: list[int]  # The windows' interiors lie between these rows, and do not overlap.
    extents: list[tuple[int, int]]  # These are the whole windows.

    @property
    def first(self) -> "WindowLayout":
        """The window at the nucleus alone."""
        return WindowLayout(self.edges[:2], self.extents[:1])


def even_cuts(costs: Reals, count: int) -> list[int]:
    """Return the limits of some ranges that have equal shares of the costs."""
    before = np.r_[0, np.cumsum(costs)]
    inner = np.interp(before[-1] * np.arange(1, count) / count, before, np.arange(len(before)))
    return [0, *np.rint(inner).astype(int).tolist(), len(costs)]


def corner_ranks(channels: Channels, cuts: Cuts) -> int:
    """Count the ranks that share the corner's correction. One that holds it all needs no help."""
    rows = min(calibration.BALANCE_CORNER[0], channels.width) + calibration.NARROWEST_INTERIOR
    return 1 if cuts.rows[1] >= rows else cuts.ranks


def symmetry_runs(channels: Channels, most: int) -> list[tuple[Channel, ...]]:
    """Part the channels into even runs of whole symmetries, which 1/r12 does not couple."""
    sizes = np.array([len(own) for own in channels.by_symmetry.values()])
    limits = np.r_[0, np.cumsum(sizes)][np.unique(even_cuts(sizes, most))]
    return [channels.members[start:stop] for start, stop in pairwise(limits)]
