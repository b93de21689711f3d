"""Which rank holds what.

The product wants slabs of rows with every channel, so there can be as many ranks as splines. The
time step's preconditioner takes the same slabs, with a wider halo, unless they are too thin. The
other preconditioners want a few channels with all their rows. A scatter joins the two.
"""

import heapq
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhelium import calibration
from pyhelium.basis.channels import Channel, Channels
from pyhelium.basis.slab import Slab
from pyhelium.engines.base import WindowedInverse

# A rim has at least this many rows, because fortran/product.f90 wastes work on fewer.
_RIM = 16


def split_rows(channels: Channels, n: int, rank: int, ranks: int) -> Slab:
    """Return a rank's rows, so that all the ranks have equal work.

    The rows are the same for any channels, and there may be none if the ranks are too many. Row i
    costs i + a n, so the first x n rows have the share (x² + 2ax)/(1 + 2a) of the work. With an
    inner region all rows cost the same, except for those of the corner.
    """
    if channels.inner is not None:
        costs = np.where(np.arange(n) < channels.width, calibration.CORNER_ROW_COST, 1.0)
        work = np.r_[0, np.cumsum(costs)]
        shares = work[-1] * np.array([rank, rank + 1]) / ranks
        return Slab(
            channels, *np.rint(np.interp(shares, work, np.arange(n + 1))).astype(int).tolist()
        )
    a = calibration.ROW_COST_OFFSET
    start, stop = (
        round(n * ((a**2 + (1 + 2 * a) * r / ranks) ** 0.5 - a)) for r in (rank, rank + 1)
    )
    return Slab(channels, start, stop)


def row_cuts(channels: Channels, n: int, ranks: int) -> list[int]:
    return [*(split_rows(channels, n, rank, ranks).start for rank in range(ranks)), n]


def with_halo(rows: Slab, n: int, order: int) -> Slab:
    """Return the rows that a product must read to give these rows."""
    halo = order - 1 if rows.size else 0
    return Slab(rows.channels, max(0, rows.start - halo), min(n, rows.stop + halo))


def split_rims(rows: Slab, n: int, order: int) -> tuple[Slab, list[Slab]]:
    """Return the rows whose product needs no other rank's, and the rims. A thin slab is all rim."""
    rim = max(_RIM, order - 1)
    start, stop = rows.start + rim * (rows.start > 0), rows.stop - rim * (rows.stop < n)
    if stop - start < rim and (start, stop) != (0, n):
        return Slab(rows.channels, rows.start, rows.start), [rows]
    rims = Slab(rows.channels, rows.start, start), Slab(rows.channels, stop, rows.stop)
    return Slab(rows.channels, start, stop), list(rims)


def copied_for_product(rows: Slab, n: int, order: int) -> int:
    """Count the numbers in the rims and their halos."""
    return sum(with_halo(rim, n, order).size for rim in split_rims(rows, n, order)[1])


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

    direct: Slab  # The windows of these interiors lie within the rank's own rows.
    # These are two more runs of interiors, which may be empty, each with the windows to fetch.
    borders: list[tuple[Slab, Slab]]
    # If the rank shares its band, these are its interiors. Their answers have to be sent back.
    shared: Slab


def split_tiles(
    channels: Channels, inverse: WindowedInverse, cuts: Sequence[int], rank: int
) -> Tiles:
    """The edges that are cuts part the radius into bands. A band's ranks share out its channels."""
    edges, extents, nothing = inverse.edges, inverse.extents, Slab(channels, 0, 0)
    joints = sorted(set(edges) & set(cuts))
    bands = [min(bisect_right(joints, start), len(joints) - 1) for start in cuts[:-1]]
    first, last = (edges.index(joint) for joint in joints[bands[rank] - 1 : bands[rank] + 1])
    members = bands.count(bands[rank])
    own = channels
    if members > 1:
        own = split_channels(channels, rank - bands.index(bands[rank]), members)

    def run(start: int, stop: int) -> tuple[Slab, Slab]:
        if start == stop:
            return nothing, nothing
        windows = Slab(own, extents[start][0], extents[stop - 1][1])
        return Slab(own, edges[start], edges[stop]), windows

    inside = [
        w
        for w in range(first, last)
        if edges[first] <= extents[w][0] and extents[w][1] <= edges[last]
    ]
    if members > 1 or not inside:
        whole = run(first, last)
        return Tiles(nothing, [whole, run(0, 0)], whole[0] if members > 1 else nothing)
    low, high = inside[0], inside[-1] + 1
    return Tiles(run(low, high)[0], [run(first, low), run(high, last)], nothing)
