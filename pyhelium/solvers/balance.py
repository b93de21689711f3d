"""Share the state out among the ranks, so that each has the same work in a time step.

The work is estimated from the state and not timed, so that a run can be repeated exactly.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Reals
from pyhelium.basis.channels import UNLIMITED, Channels
from pyhelium.basis.cuts import Cuts, corner_ranks, even_cuts, symmetry_runs
from pyhelium.engines.packed_state import PackedState
from pyhelium.solvers.front import Reach

_MOST_BINS = 400  # All the ranks hold the costs, so those of a large box are binned.


@dataclass(frozen=True)
class Costs:
    """Work, in units of that for one number which is zero."""

    work: Reals  # This is by row, and by bin of columns.
    numbers: Reals  # This counts the numbers there.
    bin: int  # A bin has this many columns.
    edge: float  # This is for the ghosts along one row or column of a slab's edge.
    # For some cuts, this gives the work that the first ranks have on the corner's correction.
    corner: Callable[[Cuts], Sequence[float]] = lambda _: ()
    width: int = UNLIMITED  # No row is longer.
    copies: float = 0.0  # So much of each number's work is saved in a slab of whole rows.

    @cached_property
    def before(self) -> Reals:
        """The sum of the work before each row and bin."""
        return np.pad(self.work.cumsum(axis=0).cumsum(axis=1), (1, 0))

    def loads(self, cuts: Cuts) -> tuple[Reals, Reals]:
        """Return each rank's work on its slab, and what the corner and the ghosts add to it."""
        start, stop, left, right = np.array([cuts.limits(r) for r in range(cuts.ranks)]).T
        above, below = (np.maximum(0, np.minimum(row, right) - left) for row in (start, stop))
        sides = (stop - start) * (1 * (left > 0) + (right < np.minimum(stop, self.width)))
        lengths = np.minimum([above, below * (stop < cuts.front)], self.width).sum(axis=0)
        rest = self.edge * (lengths + sides).astype(float)
        corner = self.corner(cuts)
        rest[: len(corner)] += corner
        numbers = np.r_[0, self.numbers.sum(axis=1).cumsum()]
        # Thin bands share their windows, and so copy their numbers too.
        is_kept = (sides == 0) & (stop - start >= 3 * calibration.NARROWEST_INTERIOR)
        rest -= self.copies * is_kept * (numbers[stop] - numbers[start])
        bins = np.minimum(-(-np.array([left, right]) // self.bin), self.work.shape[1])
        first, last = self.before[stop, bins] - self.before[start, bins]
        return last - first, rest

    def busiest(self, cuts: Cuts) -> float:
        return float(np.add(*self.loads(cuts)).max())


def may_cut_columns(channels: Channels, ranks: int) -> bool:
    return channels.inner is None and ranks >= calibration.BALANCE_COLUMN_RANKS


def balanced_cuts(state: PackedState, reach: Reach, present: Cuts | None = None) -> Cuts:
    """Return the ranks' cuts. The `present` ones stay unless new ones gain enough."""
    engine, channels, (front, width) = state.space.engine, state.space.channels, reach
    if engine.ranks == 1:
        return Cuts.between([0, front], width)
    by_column = may_cut_columns(channels, engine.ranks)
    size = math.ceil(front / _MOST_BINS) if by_column else front
    awake = engine.sum(_count_awake(state, front, size))

    def choose() -> Cuts:
        costs = wave_costs(channels, awake, size, engine.ranks, width)
        cuts = replace(best_cuts(costs, engine.ranks, by_column), width=width)
        if present and Reach.of(present) == reach:
            return cuts if _gains(costs, present, cuts, calibration.BALANCE_MOVE_COST) else present
        return cuts

    return engine.on_first(choose)


def _count_awake(state: PackedState, front: int, size: int) -> Reals:
    """Count this rank's numbers that are not zero, by row and by bin of columns."""
    rows, channels = state.space.rows, state.space.channels
    found = np.zeros((front, math.ceil(front / size)))
    for row in range(rows.start, min(rows.stop, front)):
        columns = np.arange(rows.left, min(row, rows.width))
        count = len(channels if row < channels.width else channels.far)
        own = state.vector[rows.offset(row) :][: count * len(columns)].reshape(count, -1)
        found[row] = np.bincount(columns // size, (own.real != 0).sum(axis=0), found.shape[1])
    return found


def wave_costs(
    channels: Channels, awake: Reals, size: int, ranks: int, width: int = UNLIMITED
) -> Costs:
    """Estimate the work of the next steps, from the count of the numbers that are not zero.

    A number costs more once the wave is there, or is about to be. Each channel of a row costs some
    more at the row's end, and most if that is on the diagonal.
    """
    i, starts = np.arange(len(awake)), size * np.arange(awake.shape[1])
    counts = np.where(i < channels.width, len(channels), len(channels.far))
    width = min(width, channels.width)
    lengths = np.minimum(i + 1, width)
    numbers = counts[:, None] * np.clip(lengths[:, None] - starts, 0.0, size)

    shares, ahead = awake / np.maximum(numbers, 1), calibration.BALANCE_AHEAD
    shares[ahead:] = np.maximum(shares[ahead:], shares[:-ahead])
    shares = np.maximum(shares, shares[:, np.maximum(0, starts - ahead) // size])
    (rows, share), work = calibration.BALANCE_CORNER, numbers.copy()
    at_ends = np.where(i >= width, *calibration.BALANCE_ROW_ENDS)
    work[i, (lengths - 1) // size] += at_ends * counts
    work *= 1 + calibration.BALANCE_AWAKE_COST * shares

    # The corner's ranks wait for each other, so each loses as much time as the busiest.
    runs, alone = symmetry_runs(channels, ranks), share * work[: min(rows, channels.width)].sum()
    shared = [alone * max(map(len, runs)) / len(channels)] * len(runs)

    def corner(cuts: Cuts) -> list[float]:
        return [alone] if corner_ranks(channels, cuts) == 1 else shared

    edge = calibration.BALANCE_EDGE_COST * len(channels.far)
    copies = calibration.BALANCE_COPY_COST * may_cut_columns(channels, ranks)
    return Costs(work + copies * numbers, numbers, size, edge, corner, width, copies)


def best_cuts(costs: Costs, ranks: int, by_column: bool = True) -> Cuts:
    """Cut between rows, and between columns too if thin bands would have too many ghosts."""
    plain = _evened(costs, Cuts.between(even_cuts(costs.work.sum(axis=1), ranks)))
    if not by_column:
        return plain
    costs = _with_floor(costs)
    counts = {math.ceil(math.sqrt(2 * ranks) * share) for share in (0.7, 0.85, 1, 1.15, 1.3)}
    tried = (_in_bands(costs.work, costs.bin, ranks, bands) for bands in sorted(counts))
    usable = (_evened(costs, own) for own in tried if _is_usable(own, costs))
    best = min(usable, key=costs.busiest, default=plain)
    return best if _gains(costs, plain, best) else plain


def _gains(costs: Costs, old: Cuts, new: Cuts, least: float = 0) -> bool:
    return costs.busiest(old) > least + (1 + calibration.BALANCE_GAIN) * costs.busiest(new)


def _with_floor(costs: Costs) -> Costs:
    """If no number costs less than half of the mean, no rank holds more than twice its share."""
    work, half = costs.work, costs.numbers / (2 * costs.numbers.sum())
    for _ in range(5):  # The floor raises the mean, each time by under half as much as before.
        work = np.maximum(work, work.sum() * half)
    return replace(costs, work=work)


def _is_usable(cuts: Cuts, costs: Costs) -> bool:
    """A rank with windows of its own needs some numbers, and is cut only left of its first row."""
    limits = map(cuts.limits, range(cuts.ranks))
    last = costs.width - calibration.NARROWEST_INTERIOR
    return all(left <= min(start, last) and start < stop for start, stop, left, _ in limits)


def _evened(costs: Costs, cuts: Cuts) -> Cuts:
    """Move the cuts to allow for the ghosts and the corner. Each band keeps its ranks."""
    firsts = np.flatnonzero(np.array(cuts.columns) == 0)
    counts, by_row = np.diff(firsts, append=cuts.ranks), costs.work.sum(axis=1)
    tried, least = [cuts], costs.bin * math.ceil(calibration.NARROWEST_INTERIOR / costs.bin)
    for _ in range(calibration.BALANCE_ROUNDS):
        # A band's rows count for as much as its busiest rank makes them cost.
        own, rest = costs.loads(cuts)
        factors = counts * np.maximum.reduceat(own + rest, firsts)
        factors /= np.maximum(np.add.reduceat(own, firsts), 1)
        heights = np.diff(np.take(cuts.rows, [*firsts, cuts.ranks]))
        limits = np.take(even_cuts(by_row * factors.repeat(heights), cuts.ranks), [*firsts, -1])
        columns: list[int] = []
        for (start, stop), others in zip(pairwise(limits), np.split(rest, firsts[1:]), strict=True):
            columns.append(0)
            for cut in _column_cuts(costs, start, stop, others):
                columns.append(max(cut, columns[-1] + least))
        cuts = Cuts((*limits[:-1].repeat(counts).tolist(), cuts.front), tuple(columns))
        if any(columns) and not _is_usable(cuts, costs):
            break
        tried.append(cuts)
    return min(tried, key=costs.busiest)


def _column_cuts(costs: Costs, start: int, stop: int, others: Reals) -> list[int]:
    """Even out a band's work, with each rank's `others`. The last rank has all the diagonal."""
    if len(others) == 1:
        return []
    before = costs.before[stop] - costs.before[start]
    share = (before[-1] + others.sum()) / len(others)
    share = min(share, (before[start // costs.bin] + others[:-1].sum()) / (len(others) - 1))
    bins = np.interp(np.cumsum(share - others[:-1]), before, np.arange(len(before)))
    cuts = costs.bin * np.minimum(np.rint(bins).astype(int), start // costs.bin)
    # A few columns left of the diagonal's square would need a tile of their own.
    if start - cuts[-1] < calibration.NARROWEST_INTERIOR:
        cuts[-1] = start - start % costs.bin
    return cuts.tolist()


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
