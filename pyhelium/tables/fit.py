"""The curve through a table's samples: quintic splines, with no light in its gaps.

A spline has only as many knots as it needs to meet every sample within the sample's rounding.
So it does not follow the last digit's noise, which would shorten the time step.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline, PPoly, make_interp_spline
from scipy.ndimage import binary_dilation, find_objects, label, maximum_filter1d
from scipy.sparse import diags
from scipy.sparse.linalg import spsolve

from pyhelium.arrays import Indices, Reals
from pyhelium.tables.pulse import Spline
from pyhelium.tables.rounding import restore_times

_Flags = NDArray[np.bool_]

DEGREE = 5
# An interval is long if it is over this many times the usual spacing.
_LONG = 2.5
# The curve may miss a sample by this share of its last digit. Half a digit is for the rounding, and
# the rest is for the fit.
_LEEWAY = 0.75
# Numbers whose last digit is worth more than this share of the peak were typed, and not rounded.
_COARSEST_DIGIT = 0.1
# A tail is faint below this share of the peak.
_FAINT = 1e-3
_MOST_POINTS = 2**20


@dataclass(frozen=True)
class TableFit:
    times: Reals  # Their rounding has been undone where that is possible.
    values: Reals
    pieces: list[slice]  # These are the stretches of rows between the gaps.
    leeway: Reals  # The curve may pass this far from each value.
    is_field: bool  # The values are those of E if this is true, and those of A if not.
    curve: Spline

    @property
    def edges(self) -> list[float]:
        ends = {row for piece in self.pieces for row in (piece.start, piece.stop - 1)}
        return sorted(self.times[list(ends | {0, len(self.times) - 1})].tolist())

    @property
    def gaps(self) -> list[int]:
        """The row before each gap."""
        inside = np.zeros(len(self.times) - 1, bool)
        for piece in self.pieces:
            inside[piece.start : piece.stop - 1] = True
        return np.flatnonzero(~inside).tolist()

    def grids(self) -> tuple[list[Reals], float]:
        """Return even times in each piece that resolve the finest part, and their spacing."""
        ranges = [(self.times[piece][0], self.times[piece][-1]) for piece in self.pieces]
        length, knots = sum(b - a for a, b in ranges), self.curve.x
        stretch = min(8, len(knots) - 1)
        finest = (knots[stretch:] - knots[:-stretch]).min() / stretch
        count = max(min(4 * len(self.times), 32 * len(knots)), 2 * length / finest)
        spacing = float(length / (int(min(count, _MOST_POINTS)) - 1))
        counts = [int((b - a) / spacing + 1 + 1e-6) for a, b in ranges]
        # The curve may jump at a piece's end, so the last time stays just inside.
        return [
            np.minimum(a + spacing * np.arange(count), b - 1e-6 * spacing)
            for (a, b), count in zip(ranges, counts, strict=True)
        ], spacing


def fit_table(
    times: Reals,
    values: Reals,
    time_digit: Reals,
    value_digit: Reals,
    is_field: bool,
    share: float = 1.0,
) -> TableFit:
    """Fit a table. `time_digit` and `value_digit` are the worth of each number's last digit.

    The values are a component with this `share` of the whole field's peak.
    """
    is_gap = _is_gap(times, values) | _is_cut_off(values, value_digit)
    cuts = [0, *(np.flatnonzero(is_gap) + 1).tolist(), len(times)]
    pieces = [slice(a, b) for a, b in pairwise(cuts) if b - a > 1]
    times, digit, peak = times.copy(), value_digit.copy(), np.abs(values).max() / share
    for piece in pieces:
        times[piece], doubt = restore_times(times[piece], values[piece], time_digit[piece])
        slope = np.abs(np.gradient(values[piece], times[piece]))
        digit[piece] += maximum_filter1d(slope, 5) * doubt
    if value_digit.max() > _COARSEST_DIGIT * peak:
        digit[:] = 0
    # Beside a zero of the carrier the digits are finer, but the spline cannot be.
    leeway = _LEEWAY * maximum_filter1d(digit, 9)
    fit = fit_within(times - times[0], values, pieces, leeway, is_field)
    return _without_rounded_area(fit) if is_field and pieces else fit


def fit_within(
    times: Reals, values: Reals, pieces: list[slice], leeway: Reals, is_field: bool
) -> TableFit:
    """Fit a curve that misses no sample by more than its leeway."""
    floor = 1e-10 * np.abs(values).max()
    splines = [_spline(times[p], values[p], leeway[p], floor) for p in pieces]
    is_break = np.ones(len(times), bool)
    for piece, spline in zip(pieces, splines, strict=True):
        is_break[piece] = np.isin(times[piece], spline.t)
    breaks, heights = times[is_break], values[is_break]
    coefficients = np.zeros((DEGREE + 1, len(breaks) - 1))
    # Across a gap, A goes straight and E is zero.
    if not is_field:
        coefficients[-2:] = np.diff(heights) / np.diff(breaks), heights[:-1]
    for spline in splines:
        own = slice(*np.searchsorted(breaks, spline.t[[0, -1]]))
        for power in range(DEGREE + 1):
            taylor = spline(breaks[own], nu=power) if power <= spline.k else 0
            coefficients[DEGREE - power, own] = taylor / math.factorial(power)
    return TableFit(times, values, pieces, leeway, is_field, PPoly(coefficients, breaks))


def _without_rounded_area(fit: TableFit) -> TableFit:
    """Take off the random area that a field's rounding leaves, so that A returns to zero."""
    area = float(fit.curve.integrate(0, fit.times[-1]))
    parts = np.concatenate([fit.leeway[p] * np.gradient(fit.times[p]) for p in fit.pieces])
    # An area of over four standard deviations is real, and stays.
    if abs(area) > 1.5 * np.linalg.norm(parts):
        return fit
    coefficients = fit.curve.c.copy()
    coefficients[-1] -= area / fit.times[-1]
    return replace(fit, curve=PPoly(coefficients, fit.curve.x))


def between_samples(times: Reals, values: Reals, nu: int = 0) -> tuple[Reals, Reals]:
    """Return the size of the spline or its derivative in each interval, and the doubt about it.

    The doubt is how far the spline of the next odd degree differs.
    """
    t = times[:-1, None] + np.diff(times)[:, None] * np.array([0.25, 0.5, 0.75])
    a, b = (make_interp_spline(times, values, k=k)(t, nu=nu) for k in (DEGREE, DEGREE + 2))
    return np.minimum(np.abs(a), np.abs(b)).max(axis=1), np.abs(a - b).max(axis=1)


def _is_gap(times: Reals, values: Reals) -> _Flags:
    """Mark the stretches of zeros with a long interval, and the intervals no spline can bridge."""
    steps, ends = np.diff(times), np.maximum(np.abs(values[:-1]), np.abs(values[1:]))
    is_long = steps > _LONG * np.median(steps[ends >= 0.01 * ends.max()])
    if not is_long.any():
        return is_long
    # This is about the carrier's frequency. Over a small part of a cycle, a spline is safe.
    omega = np.sqrt(np.sum(np.diff(values) ** 2 / steps) / np.sum(ends**2 * steps * ~is_long))
    size, doubt = between_samples(times, values)
    is_gap = is_long & (omega * steps > 1.5) & (doubt > 0.1 * np.maximum(ends, size))
    for (stretch,) in find_objects(label(ends <= 1e-9 * ends.max())[0]):
        is_gap[stretch] = is_long[stretch].any() and omega * steps[stretch].sum() > 0.5
    return is_gap


def _is_cut_off(values: Reals, digit: Reals) -> _Flags:
    """Mark the intervals where a faint tail drops to zeros, as a truncated Gaussian's does.

    A spline would ring there at the samples' own frequency, and so set the time step.
    """

    def drops(v: Reals, digit: Reals) -> _Flags:
        before, last, after, beyond = np.r_[0, v[:-2]], v[:-1], v[1:], np.r_[v[2:], 0]
        is_faint = np.abs(last) < _FAINT * np.abs(v).max()
        is_level = np.abs(last) > np.maximum(2 * np.abs(last - before), 5 * digit[:-1])
        return is_faint & is_level & (after == 0) & (beyond == 0)

    return drops(values, digit) | drops(values[::-1], digit[::-1])[::-1]


def _spline(times: Reals, values: Reals, leeway: Reals, floor: float) -> Spline:
    """Fit a spline, and add knots until it meets every sample within its leeway."""
    count = len(times)
    if count <= DEGREE + 1 or leeway.max() <= floor:
        return make_interp_spline(times, values, k=min(DEGREE, count - 1))
    leeway = np.maximum(leeway, max(floor, 0.01 * leeway.max()))
    weights = leeway.max() / leeway
    # The ends weigh heavily, because a pulse that ends at zero must still do so.
    weights[[0, -1]] = 1e4
    # With a knot at each of these rows the spline would pass through every sample.
    first, last = (DEGREE + 1) // 2, count - 1 - (DEGREE + 1) // 2
    rows = np.array([0, count - 1])
    while True:
        knots = np.r_[[times[0]] * DEGREE, times[rows], [times[-1]] * DEGREE]
        spline = _least_squares(times, values, knots, weights)
        misses = np.logical_or.reduceat(~(np.abs(spline(times) - values) <= leeway), rows[:-1])
        if not misses.any():
            return spline
        middles = np.clip(_middles(times, rows), first, last)
        near = binary_dilation(misses, iterations=2) & ~np.isin(middles, rows)
        if not near.any():
            return make_interp_spline(times, values, k=DEGREE)
        # The longest are halved first, as they may cause the miss in a short one beside them.
        lengths = np.diff(times[rows]) * near
        rows = np.union1d(rows, middles[lengths > 0.6 * maximum_filter1d(lengths, 5)])


def _middles(times: Reals, rows: Indices) -> Indices:
    """Return the row halfway between each two, kept near halfway in time if the spacing changes."""
    a, b = rows[:-1], rows[1:]
    early, late = (np.searchsorted(times, times[a] + s * np.diff(times[rows])) for s in (0.4, 0.6))
    return np.clip(np.clip((a + b) // 2, early, late), a + 1, b - 1)


def _least_squares(times: Reals, values: Reals, knots: Reals, weights: Reals) -> Spline:
    """Fit by the normal equations, as the cost of `make_lsq_spline` grows with rows times knots."""
    matrix = diags(weights) @ BSpline.design_matrix(times, knots, DEGREE)
    coefficients = spsolve((matrix.T @ matrix).tocsc(), matrix.T @ (weights * values), "NATURAL")
    return BSpline(knots, coefficients, DEGREE)
