"""How the triangle of a packed state is shared among the ranks.

It is cut into bands of rows, and a band may be cut again between columns, left of its first row.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis.channels import UNLIMITED, Channels
from pyhelium.basis.slab import Slab


@dataclass(frozen=True)
class Cuts:
    rows: tuple[int, ...]  # Each rank starts at one of these, and the last is the front.
    columns: tuple[int, ...]  # A rank that does not start at 0 shares the band of the one before.

    @classmethod
    def between(cls, rows: Iterable[int]) -> Self:
        """Give each rank whole rows."""
        rows = tuple(rows)
        return cls(rows, (0,) * (len(rows) - 1))

    @property
    def front(self) -> int:
        """A state is zero from this row on."""
        return self.rows[-1]

    @property
    def ranks(self) -> int:
        return len(self.columns)

    def limits(self, rank: int) -> tuple[int, int, int, int]:
        """Return where a rank's rows start and stop, and where its columns do."""
        columns = (*self.columns, 0)
        stop = self.rows[columns.index(0, rank + 1)]
        return self.rows[rank], stop, columns[rank], columns[rank + 1] or UNLIMITED

    def slab(self, channels: Channels, rank: int) -> Slab:
        return Slab(channels, *self.limits(rank))


def even_cuts(costs: Reals, count: int) -> list[int]:
    """Return the limits of some ranges that have equal shares of the costs."""
    before = np.r_[0, np.cumsum(costs)]
    inner = np.interp(before[-1] * np.arange(1, count) / count, before, np.arange(len(before)))
    return [0, *np.rint(inner).astype(int).tolist(), len(costs)]
