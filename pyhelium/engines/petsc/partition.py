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

_RIM = 16  # rows; fortran/product.f90 wastes work on fewer


def share_rows(channels: Channels, n: int, rank: int, ranks: int) -> Slab:
    """Parts of equal work. The same for any channels, and empty if ranks are too many.

    Row i has i columns, but most of the wave is in the first few, so it counts as i + n/2.
    """
    a = calibration.ROW_COST_OFFSET
    start, stop = (
        round(n * ((a**2 + (1 + 2 * a) * r / ranks) ** 0.5 - a)) for r in (rank, rank + 1)
    )
    return Slab(channels, start, stop)


def with_halo(rows: Slab, n: int, order: int) -> Slab:
    """What a product needs to give these rows."""
    halo = order - 1 if rows.size else 0
    return Slab(rows.channels, max(0, rows.start - halo), min(n, rows.stop + halo))


def split_rims(rows: Slab, n: int, order: int) -> tuple[Slab, list[Slab]]:
    """The rows whose product needs no other rank's, and the rest. A thin slab is all rim."""
    rim = max(_RIM, order - 1)
    start, stop = rows.start + rim * (rows.start > 0), rows.stop - rim * (rows.stop < n)
    if stop - start < rim and (start, stop) != (0, n):
        return Slab(rows.channels, rows.start, rows.start), [rows]
    rims = Slab(rows.channels, rows.start, start), Slab(rows.channels, stop, rows.stop)
    return Slab(rows.channels, start, stop), list(rims)


def copied_for_product(rows: Slab, n: int, order: int) -> int:
    """How many numbers the rims and their halos have."""
    return sum(with_halo(rim, n, order).size for rim in split_rims(rows, n, order)[1])


def share_channels(channels: Channels, rank: int, ranks: int) -> Channels:
    """Channels with their partners, each pair to the rank that has least so far."""
    loads = [(0, owner) for owner in range(ranks)]
    own: set[Channel] = set()
    for channel in sorted(channels.leading, key=lambda c: c.l1 == c.l2):
        pair = {channel, channel.swapped}
        load, owner = heapq.heappop(loads)
        heapq.heappush(loads, (load + len(pair), owner))
        if owner == rank:
            own |= pair
    return Channels(own, channels.spin)


def share_tiles(
    channels: Channels, inverse: WindowedInverse, rank: int, ranks: int
) -> tuple[Slab, Slab]:
    """The windows that a rank solves, and their cores: some channels, and once those run out,
    some of the radius."""
    count = len(inverse.extents)
    bands = min(count, -(-ranks // len(channels.leading)))
    band, place = rank % bands, rank // bands
    work = np.cumsum(np.arange(count + 1))  # window w meets w + 1 others
    first, last = np.searchsorted(work, work[-1] * np.array([band, band + 1]) / bands)
    own = share_channels(channels, place, len(range(band, ranks, bands)))
    cores = Slab(own, inverse.edges[first], inverse.edges[last])
    if last == first:
        return cores, cores
    return Slab(own, inverse.extents[first][0], inverse.extents[last - 1][1]), cores
