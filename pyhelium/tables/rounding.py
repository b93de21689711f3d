"""How coarsely a table's numbers were rounded, as far as the numbers themselves show it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyhelium.arrays import Reals

# The scatter is measured by divided differences of this order.
_ORDER = 8


def last_digit(numbers: Reals) -> Reals:
    """Find the worth of each number's last digit, in a column of fixed decimals or digits."""
    sizes = np.abs(numbers)
    known = sizes > 1e-30 * sizes.max()
    exponents = np.floor(np.log10(sizes[known]) + 1e-13)
    mantissas = sizes[known] / 10.0**exponents
    # This counts each number's digits after its first.
    digits = np.full(len(mantissas), 15.0)
    for count in range(12, -1, -1):
        digits[np.abs(mantissas - np.round(mantissas, count)) < 1e-14] = count
    worth = np.full(len(numbers), 10.0 ** (exponents - digits).min())
    worth[known] = np.maximum(worth[known], 10.0 ** (exponents - digits.max()))
    if np.array_equal(numbers, single := numbers.astype(np.float32)):
        worth = np.maximum(worth, np.spacing(np.abs(single)))
    return worth


def scatter(times: Reals, values: Reals, order: int = _ORDER) -> Reals:
    """Estimate how far each sample lies off a smooth curve through its neighbours.

    The estimate is a high divided difference, scaled so that white noise gives its standard
    deviation.
    """
    if len(times) <= order:
        return np.zeros(len(times))
    t = sliding_window_view(times, order + 1)
    t = (t - t[:, :1]) / (t[:, -1:] - t[:, :1])
    weights = np.ones_like(t)
    for shift in range(1, order + 1):
        weights /= t - np.roll(t, shift, axis=1)
    differences = np.sum(weights * sliding_window_view(values, order + 1), axis=1)
    return np.pad(np.abs(differences) / np.linalg.norm(weights, axis=1), order // 2, "edge")


def white_noise(times: Reals, values: Reals) -> float:
    """Estimate the standard deviation of the values' noise, or return zero if they show none.

    The scatter of noise is the same at any order, while that of a smooth curve falls.
    """
    low, high = (np.median(scatter(times, values, order)) for order in (_ORDER, _ORDER + 4))
    # The median size of a normal variable is 0.67 of its standard deviation.
    return float(low / 0.67) if high > 0.6 * low else 0.0


def restore_times(times: Reals, values: Reals, digit: Reals) -> tuple[Reals, Reals]:
    """Return the times before they were rounded to `digit`, and how far each may still be off.

    The true times are known if they were evenly spaced, perhaps with some rows left out.
    """
    exact, steps, rough = np.zeros(len(times)), np.diff(times), scatter(times, values)
    if np.ptp(steps) < 1e-9 * steps.min() or len(times) <= _ORDER:
        return times, exact
    for counts in (np.ones(len(steps)), np.maximum(1, np.round(steps / np.median(steps)))):
        index = np.r_[0, np.cumsum(counts)]
        spacing, first = np.polyfit(
            index, times - times[0], 1, w=digit.max() / np.maximum(digit, 0.01 * digit.max())
        )
        even = times[0] + first + spacing * index
        if np.abs(even - times).max() <= 0.75 * digit.max() and (
            np.linalg.norm(scatter(even, values)) < 1.5 * np.linalg.norm(rough)
        ):
            return even, exact
    # Uneven times with few digits may be exact all the same. If not, the values scatter.
    expected = np.abs(np.gradient(values, times)) * digit / np.sqrt(12)
    steep = expected >= 0.3 * expected.max()
    is_rounded = np.median(rough[steep] - 0.2 * expected[steep]) > 0
    return times, digit if is_rounded else exact
