"""Which rank holds what.

The product wants slabs of rows with every channel, so there can be as many ranks as splines. The
time step's preconditioner takes the same slabs, with a wider halo, unless they are too thin. The
other preconditioners want a few channels with all their rows. A scatter joins the two.
"""

import heapq
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyhelium import calibration
from pyhelium.basis.channels import Channel, Channels
from pyhelium.basis.slab import Slab, even_cuts
from pyhelium.engines.base import WindowedInverse


def row_cuts(channels: Channels, n: int, ranks: int) -> list[int]:
    """Return the limits of the ranks' rows, so that they have about equal work on a usual state.

    A rank may get no rows if the ranks are too many. With an inner region all rows cost the same,
    except for those of the corner. The time stepper makes its own cuts, which follow the wave.
    """
    rows = np.arange(n)
    if channels.inner is None:
        return even_cuts(rows + 0.5 + calibration.ROW_COST_OFFSET * n, ranks)
    return even_cuts(np.where(rows < channels.width, calibration.CORNER_ROW_COST, 1.0), ranks)


def split_rows(channels: Channels, n: int, ranks: int) -> list[Slab]:
    return [Slab(channels, *own) for own in pairwise(row_cuts(channels, n, ranks))]


def with_halo(rows: Slab, n: int, order: int) -> Slab:
    """Return the rows that a product must read to give these rows."""
    halo = order - 1 if rows.size else 0
    return Slab(rows.channels, max(0, rows.start - halo), min(n, rows.stop + halo))


def ghosts_of(rows: Slab, held: Slab) -> tuple[Slab, Slab]:
    """Return the rows that are held before a rank's own, and those after."""
    return held.within(0, rows.start), held.within(rows.stop, held.stop)


def split_channels(channels: Channels, rank: int, ranks: int) -> Channels:
    """Return a rank's channels. Each pair of partners goes to the rank that has least so far."""
    loads = [(0, owner) for owner in range(ranks)]
    own: set[Channel] = set()
    for channel in sorted(channels.leading, key=lambda c: (not channels.is_far(c), c.l1 == c.l2)):
        pair = {channel, channel.swapped}
        load, owner = heapq.heappop(loads)
        heapq.heappush(loads, (load + sum(map(channels.is_far, pair)), owner))
        if owner == rank:
            own |= pair
    return channels.only(own)


class Tiles(NamedTuple):
    """A rank's part of the time step's preconditioner."""

    interiors: Slab
    windows: Slab
    # If the rank shares its band, it fetches the whole windows, and sends the answers back.
    is_shared: bool

    def fetched(self, rows: Slab) -> tuple[Slab, ...]:
        return (self.windows,) if self.is_shared else ghosts_of(rows, self.windows)


def split_tiles(
    channels: Channels, inverse: WindowedInverse, cuts: Sequence[int], rank: int
) -> Tiles:
    """The edges that are cuts part the radius into bands. A band's ranks share out its channels."""
    edges, extents = inverse.edges, inverse.extents
    joints = sorted(set(edges) & set(cuts))
    bands = [min(bisect_right(joints, start), len(joints) - 1) for start in cuts[:-1]]
    first, last = (edges.index(joint) for joint in joints[bands[rank] - 1 : bands[rank] + 1])
    members = bands.count(bands[rank])
    own = channels
    if members > 1:
        own = split_channels(channels, rank - bands.index(bands[rank]), members)
    windows = Slab(own, extents[first][0], extents[last - 1][1])
    return Tiles(Slab(own, edges[first], edges[last]), windows, members > 1)
