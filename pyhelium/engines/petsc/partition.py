"""Which rank holds what.

The product wants slabs of rows with every channel, so there can be as many ranks as splines. The
preconditioners want a few channels with many rows. A scatter joins the two.
"""

import heapq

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


def radial_parts(channels: Channels, ranks: int) -> int:
    """Count the parts into which the preconditioner would cut the radius.

    The channels are split among the ranks first. With an inner region it is the radius, because
    each rank then has most of its windows' rows already.
    """
    return -(-ranks // len(channels.leading)) if channels.inner is None else ranks


def split_tiles(
    channels: Channels, inverse: WindowedInverse, rank: int, ranks: int
) -> tuple[Slab, Slab]:
    """Return the windows that a rank solves, and their interiors."""
    count = len(inverse.extents)
    bands = min(count, radial_parts(channels, ranks))
    band, place = rank % bands, rank // bands
    # Window w makes a tile with itself and with each of the w before it, or else just one.
    work = np.cumsum(np.arange(count + 1)) if channels.inner is None else np.arange(count + 1)
    first, last = np.searchsorted(work, work[-1] * np.array([band, band + 1]) / bands)
    own = split_channels(channels, place, len(range(band, ranks, bands)))
    interiors = Slab(own, inverse.edges[first], inverse.edges[last])
    if last == first:
        return interiors, interiors
    return Slab(own, inverse.extents[first][0], inverse.extents[last - 1][1]), interiors
