"""Share the state out among the ranks, so that each has the same work in a time step.

The work is estimated from the state and not timed, so that a run can be repeated exactly. Costs are
a matrix by row and column, in units of the work for one number which is zero. With an inner region
only the rows are cut, so it has one column.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Reals
from pyhelium.basis.cuts import Cuts, even_cuts
from pyhelium.engines.packed_state import PackedState


def balanced_cuts(
    state: PackedState, front: int, negligible: float, present: Cuts | None = None
) -> Cuts:
    """Return the ranks' cuts. The `present` ones stay unless new ones gain enough."""
    ranks, channels = state.space.engine.ranks, state.space.channels
    if ranks == 1:
        return Cuts.between([0, front])
    costs, edge = (
        wave_costs(state, front, negligible),
        calibration.BALANCE_EDGE_COST * len(channels),
    )
    cuts = best_cuts(costs, ranks, edge)
    if present and present.front == front:
        old, new = (_busiest(costs, own, edge) for own in (present, cuts))
        if not old > (1 + calibration.BALANCE_GAIN) * new:
            return present
    return cuts


def wave_costs(state: PackedState, front: int, negligible: float) -> Reals:
    """Estimate the work for a state.

    A number costs more once the wave is there, and more again for each decade by which it stands
    above a floor, as screening then keeps more terms. Each channel of a row costs some more, at the
    row's end.
    """
    rows, channels = state.space.rows, state.space.channels
    awake, per_decade, per_channel = calibration.BALANCE_COSTS
    width = min(front, channels.width)
    costs = np.zeros((front, width))
    counts = np.where(np.arange(front) < width, len(channels), len(channels.far))
    for row in range(rows.start, min(rows.stop, front)):
        shape = counts[row], min(row, rows.width) - rows.left
        numbers = state.vector[rows.offset(row) :][: math.prod(shape)].reshape(shape)
        sizes = np.abs(numbers) / (calibration.BALANCE_FLOOR * negligible)
        decades = np.log10(sizes, out=np.zeros(shape), where=sizes > 1).sum(axis=0)
        costs[row, rows.left :][: shape[1]] = (
            awake * (sizes != 0).sum(axis=0) + per_decade * decades
        )
    costs, i = state.space.engine.sum(costs), np.arange(front)
    costs[i, np.minimum(i, width - 1)] += per_channel * counts * costs.any(axis=1)
    costs += counts[:, None] * np.tri(front, width)
    return costs if channels.inner is None else costs.sum(axis=1, keepdims=True)


def best_cuts(costs: Reals, ranks: int, edge: float) -> Cuts:
    """Cut between rows, and between columns too if thin bands would have too many ghosts.

    `edge` is the cost of the ghosts along one row or column of a rank's edge.
    """
    by_row = costs.sum(axis=1)
    plain = Cuts.between(even_cuts(by_row, ranks))
    if costs.shape[1] == 1:
        return plain
    # These heights make square slabs, if the number of bands is right.
    heights = np.sqrt(by_row / np.arange(1, len(by_row) + 1))
    shares = np.r_[0, np.cumsum(by_row)] * ranks / by_row.sum()
    found = []
    for bands in sorted({math.ceil(math.sqrt(2 * ranks) * f) for f in (0.7, 0.85, 1, 1.15, 1.3)}):
        firsts = np.unique(np.rint(shares[even_cuts(heights, bands)]).astype(int)).tolist()
        starts = [own for pair in pairwise(firsts) for own in _cut_band(costs, plain.rows, *pair)]
        rows, columns = zip(*starts, strict=True)
        found.append(Cuts((*rows, plain.front), columns))
    # A rank with windows of its own needs some rows.
    usable = (own for own in found if all(own.limits(r)[1] > own.rows[r] for r in range(ranks)))
    best = min(usable, key=lambda own: _busiest(costs, own, edge), default=plain)
    gain = _busiest(costs, plain, edge) / _busiest(costs, best, edge)
    return best if gain > 1 + calibration.BALANCE_GAIN else plain


def _cut_band(
    costs: Reals, rows: tuple[int, ...], first: int, last: int
) -> Iterator[tuple[int, int]]:
    """Yield the first row and column of the ranks first to last - 1, which share their `rows`.

    If the band cannot be cut so often left of its first row, it becomes two bands.
    """
    start, stop = rows[first], rows[last]
    columns = [0]
    if last - first > 1:
        for column in even_cuts(costs[start:stop, :stop].sum(axis=0) + 1, last - first)[1:-1]:
            columns.append(max(min(column, start), columns[-1] + calibration.NARROWEST_INTERIOR))
    if columns[-1] <= start:
        yield from ((start, column) for column in columns)
    else:
        middle = (first + last) // 2
        yield from _cut_band(costs, rows, first, middle)
        yield from _cut_band(costs, rows, middle, last)


def _busiest(costs: Reals, cuts: Cuts, edge: float) -> float:
    """Return the most work that a rank has, with that for the edges which have a neighbour."""

    def work(rank: int) -> float:
        start, stop, left, right = cuts.limits(rank)
        above, below = (max(0, min(row, right, costs.shape[1]) - left) for row in (start, stop))
        sides = (stop - start) * ((left > 0) + (right < stop))
        length = above + below * (stop < cuts.front) + sides
        return float(costs[start:stop, left:right].sum() + edge * length)

    return max(map(work, range(cuts.ranks)))
