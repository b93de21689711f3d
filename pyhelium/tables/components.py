"""Split a table of x, y and z into as few linearly polarized fields as stand above its noise.

Rounding and noise give a line or a plane a faint further dimension, which would cost many more
channels and steps. So a column is a field of its own only if what the stronger ones leave of it is
neither within their rounding nor as rough as noise.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.ndimage import maximum_filter1d

from pyhelium.arrays import Reals
from pyhelium.tables.rounding import last_digit, scatter, white_noise

# A component below this fraction of the whole field's peak is single precision's rounding.
_FAINTEST = 2e-7
# A component above this fraction is never left out as noise.
_LOUDEST = 0.02
# Noise is taken to reach this many standard deviations.
_DEVIATIONS = 6
# It may also reach this times the largest scatter in the rows nearby.
_SCATTERS = 3
# So many rows count as nearby.
_NEARBY_ROWS = 33
# A weaker component is smoothed over its noise, if that is below this share of the whole's peak.
_SMOOTHED = 1e-3


@dataclass
class Component:
    """A column of the table, which multiplies a vector. Its own digits can so still be judged."""

    column: int
    vector: Reals
    share: float = 1.0  # This is its peak over that of the whole table.
    # The curve may miss the values by this much, in the table's unit, besides their last digit.
    noise: float = 0.0
    # The vector's direction is uncertain by this angle.
    blur: float = 0.0


def split_table(samples: Reals, is_exact: bool) -> tuple[list[Component], float]:
    """Return the components, the strongest first, and the share of the peak that was left out.

    The rows have the time, x, y and z. If the values are exact, their digits say nothing.
    """
    times, values = samples[:, 0], samples[:, 1:]
    digits = np.zeros_like(values)
    for axis in np.flatnonzero(values.any(axis=0) & (not is_exact)):
        digits[:, axis] = maximum_filter1d(last_digit(values[:, axis]), 9)
    peak = float(np.abs(values).max())
    values, digits = values / peak, digits / peak

    parts: dict[int, Component] = {}
    left, dropped = [0, 1, 2], 0.0
    while left:
        sizes = np.array([np.linalg.norm(_fit(values, axis, list(parts))[1]) for axis in left])
        # The two of circular light are equal, and rounding must not choose between them.
        axis = left.pop(int(np.argmax(sizes >= (1 - 1e-6) * sizes.max())))
        subsets = (list(own) for count in range(3) for own in combinations(parts, count))
        for others in subsets if parts else ():
            weights, rest = _fit(values, axis, others)
            if _is_noise(times, rest, digits[:, axis] + digits[:, others] @ np.abs(weights)):
                dropped = max(dropped, float(np.abs(rest).max()))
                for other, weight in zip(others, weights, strict=True):
                    parts[other].vector[axis] = weight
                break
        else:
            own = Component(axis + 1, np.eye(3)[axis], float(np.abs(values[:, axis]).max()))
            reach = _DEVIATIONS * white_noise(times, values[:, axis]) if parts else 0.0
            own.noise = peak * reach * (_DEVIATIONS * digits[:, axis].max() < reach < _SMOOTHED)
            parts[axis] = own
    for part in parts.values():
        part.blur = min(dropped / part.share, _LOUDEST)
    return list(parts.values()), dropped


def _fit(values: Reals, axis: int, others: list[int]) -> tuple[Reals, Reals]:
    """Return the weights of some columns that come closest to another, and what they leave."""
    if not others:
        return np.zeros(0), values[:, axis]
    weights = np.linalg.lstsq(values[:, others], values[:, axis], rcond=None)[0]
    return weights, values[:, axis] - values[:, others] @ weights


def _is_noise(times: Reals, rest: Reals, rounding: Reals) -> bool:
    nearby = _SCATTERS * maximum_filter1d(scatter(times, rest), _NEARBY_ROWS)
    noise = np.maximum(nearby, _DEVIATIONS * white_noise(times, rest))
    return bool((np.abs(rest) <= np.clip(np.maximum(noise, rounding), _FAINTEST, _LOUDEST)).all())
