"""Breakpoints from 0 to r_max. A grid for m splines of order k has m - k + 1 intervals."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pyhelium.arrays import Reals

LINEAR_FROM = 9.0
# The spacing stops shrinking within this radius over Z.
_INNER_RADIUS = 0.7
# A grid for judging an error has this fraction of the intervals. An error that goes as the
# spacing's fifth power is then three times as large.
_FEWER_INTERVALS = 0.8
# Its box has this fraction of the radius.
_SMALLER_BOX = 0.9


def linear(r_max: float, intervals: int) -> Reals:
    return np.linspace(0, r_max, intervals + 1)


def exponential_linear(
    r_max: float, intervals: int, charge: float, linear_from: float = LINEAR_FROM
) -> Reals:
    """Make a grid whose spacing grows as r + r0 up to `linear_from`, and is constant beyond.

    The points are even in a coordinate u with dr/du = min(1, (r + r0)/(linear_from + r0)), so more
    splines refine every part of the grid alike.
    """
    r0 = _INNER_RADIUS / charge
    turn = min(linear_from, r_max)
    u_turn = stretched_length(turn, charge, linear_from)
    u = np.linspace(0, stretched_length(r_max, charge, linear_from), intervals + 1)
    r = r0 * np.expm1(np.minimum(u, u_turn) / (turn + r0)) + np.maximum(u - u_turn, 0)
    r[-1] = r_max
    return r


def stretched_length(r_max: float, charge: float, linear_from: float = LINEAR_FROM) -> float:
    """Return the coordinate u at r_max, which is the outer spacing times the intervals."""
    r0, turn = _INNER_RADIUS / charge, min(linear_from, r_max)
    return (turn + r0) * math.log1p(turn / r0) + r_max - turn


def growing_length(linear_from: float, charge: float) -> float:
    """Return the outer spacing over the share by which the inner intervals grow."""
    return linear_from + _INNER_RADIUS / charge


def exponential(r_max: float, intervals: int, charge: float) -> Reals:
    return exponential_linear(r_max, intervals, charge, linear_from=r_max)


def box_between_levels(least: float, charge: float) -> float:
    """Return the next radius that puts E = 0 midway between two box levels of a charge.

    Counting levels above zero then has no edge error to first order. At E = 0 an orbital goes as
    J_(2l+1)(x), with x = √(8 Z r), and the wall belongs on a crest of it. This takes l = 1.
    """
    if charge <= 0:
        return math.ceil(least)
    crest = math.ceil(math.sqrt(8 * charge * least) / math.pi - 0.75)
    x = (crest + 0.75) * math.pi
    return round((x - 35 / (8 * x)) ** 2 / (8 * charge), 1)


def intervals_for_growth(r_max: float, charge: float, linear_from: float, growth: float) -> int:
    """Count the intervals of a grid whose spacing is `growth` × (r + r0), up to `linear_from`."""
    spacing = growth * growing_length(min(linear_from, r_max), charge)
    return math.ceil(stretched_length(r_max, charge, linear_from) / spacing)


def around_nuclei(points: Reals, radii: Sequence[float]) -> Reals:
    """Give an atom's grid the same spacing at the same distance from the nearest of some nuclei.

    That adds intervals within the outermost. Each nucleus gets a breakpoint, unless it lies within
    half an interval of the centre or of the next one.
    """
    numbers, found = np.arange(len(points)), [np.zeros(1)]
    for low, high in pairwise([0.0, *radii]):
        # Between two nuclei the spacing grows from both ends, and at the centre there is none.
        within = float(np.interp((high - low) / (2 if low else 1), points, numbers))
        length = within * (2 if low else 1)
        left = np.linspace(length, 0, round(length) + 1)[1:]
        from_high, from_low = (np.interp(own, numbers, points) for own in (left, length - left))
        found.append(np.where(left <= within, high - from_high, low + from_low))
    last = max(radii, default=0.0)
    return np.concatenate([*found, last + points[1:-1] * (1 - last / points[-1]), points[-1:]])


def coarser(points: Reals, charge: float, radii: Sequence[float] = ()) -> Reals:
    """Return a grid of the same kind, with wider intervals in a smaller box, to judge an error.

    Its breakpoints at `radii` stay.
    """
    r0, numbers = _INNER_RADIUS / charge, np.arange(len(points))
    last = float(np.interp(_SMALLER_BOX * points[-1], points, numbers))
    ends = [0, *np.flatnonzero(np.isin(points, radii)).tolist(), last]
    places = [
        np.linspace(a, b, max(3 if b == last else 1, round(_FEWER_INTERVALS * (b - a))) + 1)[1:]
        for a, b in pairwise(ends)
    ]
    return r0 * np.expm1(np.interp(np.concatenate([[0], *places]), numbers, np.log1p(points / r0)))
