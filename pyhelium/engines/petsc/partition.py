"""Which rank holds what.

The product wants slabs with every channel: whole rows, or parts of them if the ranks are many. The
time step's preconditioner takes the same slabs, with a wider halo, unless they are too thin. The
other preconditioners want a few channels with all their rows. A scatter joins the two.
"""

import heapq
from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyhelium import calibration
from pyhelium.basis.channels import UNLIMITED, Channel, Channels
from pyhelium.basis.cuts import Cuts, WindowLayout, even_cuts, symmetry_runs
from pyhelium.basis.slab import Slab

PARCEL = 64  # A message is padded to a multiple of this many numbers.


def parcels(numbers: int) -> int:
    return -(-numbers // PARCEL)


def row_cuts(channels: Channels, n: int, ranks: int) -> Cuts:
    """Return the limits of the ranks' rows, so that they have about equal work on a usual state.

    A rank may get no rows if the ranks are too many. With an inner region all rows cost the same,
    except for those of the corner. The time stepper makes its own cuts, which follow the wave.
    """
    rows = np.arange(n)
    costs = np.where(rows < channels.width, calibration.CORNER_ROW_COST, 1.0)
    if channels.inner is None:
        costs = rows + 0.5 + calibration.ROW_COST_OFFSET * n
    return Cuts.between(even_cuts(costs, ranks))


def split_rows(channels: Channels, n: int, ranks: int) -> list[Slab]:
    return [Slab(channels, *own) for own in pairwise(row_cuts(channels, n, ranks).rows)]


def with_halo(rows: Slab, cuts: Cuts, order: int) -> Slab:
    """Return what a product must read to give this slab."""
    halo = order - 1 if rows.size else 0
    start, left = (max(0, limit - halo) for limit in (rows.start, rows.left))
    stop, right = min(cuts.front, rows.stop + halo), min(cuts.width, rows.right + halo)
    return Slab(rows.channels, start, stop, left, right)


def to_fetch(rows: Slab, held: Slab) -> tuple[Slab, ...]:
    """Return the ghosts around whole rows. Parts of rows are copied to lie among their ghosts."""
    if not rows.has_columns_of(held):
        return (held,)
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


def split_corner(channels: Channels, rank: int, ranks: int) -> Channels:
    """Return a rank's channels of the corner. The first ranks take whole symmetries."""
    runs = symmetry_runs(channels, ranks)
    return channels.only(runs[rank] if rank < len(runs) else ())


class Tiles(NamedTuple):
    """A rank's part of the time step's preconditioner."""

    interiors: Slab
    windows: Slab
    # If the rank shares its band, it fetches the whole windows, and sends the answers back.
    is_shared: bool

    def fetched(self, rows: Slab) -> tuple[Slab, ...]:
        return (self.windows,) if self.is_shared else to_fetch(rows, self.windows)


def split_tiles(channels: Channels, layout: WindowLayout, cuts: Cuts, rank: int) -> Tiles:
    """The edges that are cuts part the radius into bands. A band's ranks share out its channels.

    If columns are cut too, each rank has laid out windows of its own.
    """
    edges, extents = layout
    if any(cuts.columns):
        rows = cuts.slab(channels, rank)
        starts = {edge: start for edge, (start, _) in zip(edges, extents, strict=False)}
        stops = {edge: stop for edge, (_, stop) in zip(edges[1:], extents, strict=True)}
        limits = (
            stops[rows.stop],
            starts[rows.left],
            min(cuts.width, stops.get(rows.right, UNLIMITED)),
        )
        return Tiles(rows, Slab(channels, starts[rows.start], *limits), False)
    joints = sorted(set(edges) & set(cuts.rows))
    bands = [min(bisect_right(joints, start), len(joints) - 1) for start in cuts.rows[:-1]]
    first, last = (edges.index(joint) for joint in joints[bands[rank] - 1 : bands[rank] + 1])
    members = bands.count(bands[rank])
    own = channels
    if members > 1:
        own = split_channels(channels, rank - bands.index(bands[rank]), members)
    windows = cuts.whole(own).within(extents[first][0], extents[last - 1][1])
    return Tiles(windows.within(edges[first], edges[last]), windows, members > 1)
