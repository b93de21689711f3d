"""Share the state out among the ranks, so that each has the same work in a time step.

The work is estimated from the state and not timed, so that a run can be repeated exactly.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Reals
from pyhelium.basis.channels import Channels
from pyhelium.basis.cuts import Cuts, even_cuts
from pyhelium.engines.packed_state import PackedState

_MOST_BINS = 400  # All the ranks hold the costs, so those of a large box are binned.


class Costs(NamedTuple):
    """Work, in units of that for one number which is zero."""

    work: Reals  # This is by row, and by bin of columns.
    numbers: Reals  # This counts the numbers there.
    bin: int  # A bin has this many columns.
    edge: float  # This is for the ghosts along one row or column of a slab's edge.

    def busiest(self, cuts: Cuts) -> float:
        """Return the most work that a rank has, with that for its edges which have a neighbour."""

        def own(start: int, stop: int, left: int, right: int) -> float:
            above, below = (max(0, min(row, right) - left) for row in (start, stop))
            sides = (stop - start) * ((left > 0) + (right < stop))
            length = above + below * (stop < cuts.front) + sides
            work = self.work[start:stop, left // self.bin : right // self.bin].sum()
            return float(work + self.edge * length)

        return max(own(*cuts.limits(rank)) for rank in range(cuts.ranks))


def may_cut_columns(channels: Channels, ranks: int) -> bool:
    return channels.inner is None and ranks >= calibration.BALANCE_COLUMN_RANKS


def balanced_cuts(
    state: PackedState, front: int, negligible: float, present: Cuts | None = None
) -> Cuts:
    """Return the ranks' cuts. The `present` ones stay unless new ones gain enough."""
    engine = state.space.engine
    if engine.ranks == 1:
        return Cuts.between([0, front])
    costs = wave_costs(state, front, negligible)

    def choose() -> Cuts:
        cuts = best_cuts(costs, engine.ranks)
        if present and present.front == front:
            return cuts if _gains(costs, present, cuts) else present
        return cuts

    return engine.on_first(choose)


def wave_costs(state: PackedState, front: int, negligible: float) -> Costs:
    """Estimate the work for a state.

    A number costs more once the wave is there, and more again for each decade by which it stands
    above a floor, as screening then keeps more terms. Each channel of a row costs some more at the
    row's end, and most if that is on the diagonal.
    """
    rows, channels, engine = state.space.rows, state.space.channels, state.space.engine
    awake, per_decade, on_diagonal, beyond = calibration.BALANCE_COSTS
    by_column = may_cut_columns(channels, engine.ranks)
    size = math.ceil(front / _MOST_BINS) if by_column else front
    i, starts = np.arange(front), np.arange(0, front, size)
    counts = np.where(i < channels.width, len(channels), len(channels.far))
    lengths = np.minimum(i + 1, channels.width)
    numbers = counts[:, None] * np.clip(lengths[:, None] - starts, 0.0, size)

    wave = np.zeros_like(numbers)
    for row in range(rows.start, min(rows.stop, front)):
        columns = np.arange(rows.left, min(row, rows.width))
        own = state.vector[rows.offset(row) :][: counts[row] * len(columns)]
        sizes = np.abs(own.reshape(counts[row], -1)) / (calibration.BALANCE_FLOOR * negligible)
        decades = np.log10(sizes, out=np.zeros_like(sizes), where=sizes > 1).sum(axis=0)
        extra = awake * (sizes != 0).sum(axis=0) + per_decade * decades
        wave[row] = np.bincount(columns // size, extra, len(starts))
    wave = engine.sum(wave)
    per_channel = np.where(i < channels.width, on_diagonal, beyond)
    wave[i, (lengths - 1) // size] += per_channel * counts * wave.any(axis=1)
    edge = calibration.BALANCE_EDGE_COST * len(channels) * by_column
    return Costs(numbers + wave, numbers, size, edge)


def best_cuts(costs: Costs, ranks: int) -> Cuts:
    """Cut between rows, and between columns too if thin bands would have too many ghosts."""
    plain = Cuts.between(even_cuts(costs.work.sum(axis=1), ranks))
    if not costs.edge:
        return plain
    # If no number costs less than half of the mean, no rank holds more than twice its share.
    work = costs.work + max(0, costs.work.sum() / costs.numbers.sum() - 2) * costs.numbers
    counts = {math.ceil(math.sqrt(2 * ranks) * share) for share in (0.7, 0.85, 1, 1.15, 1.3)}
    tried = (_in_bands(work, costs.bin, ranks, bands) for bands in sorted(counts))
    # A rank with windows of its own needs some rows.
    usable = (own for own in tried if all(own.limits(r)[1] > own.rows[r] for r in range(ranks)))
    best = min(usable, key=costs.busiest, default=plain)
    return best if _gains(costs, plain, best) else plain


def _gains(costs: Costs, old: Cuts, new: Cuts) -> bool:
    return costs.busiest(old) > (1 + calibration.BALANCE_GAIN) * costs.busiest(new)


def _in_bands(work: Reals, size: int, ranks: int, bands: int) -> Cuts:
    """Cut about so many bands, and give each as many ranks as its work asks for."""
    by_row = work.sum(axis=1)
    limits, shares = even_cuts(by_row, ranks), np.r_[0, np.cumsum(by_row)] * ranks / by_row.sum()

    def corners(first: int, last: int) -> Iterator[tuple[int, int]]:
        """A band that cannot be cut so often left of its first row becomes two bands."""
        start, columns = limits[first], [0]
        least = size * math.ceil(calibration.NARROWEST_INTERIOR / size)
        for cut in even_cuts(work[start : limits[last]].sum(axis=0), last - first)[1:-1]:
            columns.append(max(size * min(cut, start // size), columns[-1] + least))
        if columns[-1] <= start:
            yield from ((start, column) for column in columns)
        else:
            yield from corners(first, (first + last) // 2)
            yield from corners((first + last) // 2, last)

    # Such heights give square slabs, if the number of bands is right.
    heights = even_cuts(np.sqrt(by_row / np.arange(1, len(by_row) + 1)), bands)
    firsts = np.unique(np.rint(shares[heights]).astype(int)).tolist()
    rows, columns = zip(*(own for pair in pairwise(firsts) for own in corners(*pair)), strict=True)
    return Cuts((*rows, len(by_row)), columns)
