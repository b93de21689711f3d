"""Sample a function of time so finely that a quintic spline through the samples stands for it.

The samples are first evenly spaced, and doubled in number until they resolve the pulse as a whole.
Then only the intervals where the spline still misses the function are halved, which closes in on
any kink. Nothing here is random, so every MPI rank and every repeated run gets the same table.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from pyhelium.arrays import Reals, lengths

# The spline's field may miss the function's by this share of its peak.
_TOLERANCE = 1e-8
# No spline follows a jump in E. Beside one, it is enough that A is right to this share of its peak.
_POTENTIAL_TOLERANCE = 1e-10
# The samples stay evenly spaced until the field's mean error is this share of its mean size. The
# time step is chosen from an even grid that has four points for each sample, so the table must
# not be sparse around a short burst.
_EVEN_TOLERANCE = 1e-3

_DEGREE = 5  # This is the degree that `interpolation = "quintic"` gives the table.
_FEWEST_INTERVALS, _MOST_INTERVALS = 32, 2**18
# An interval is not halved below this share of the duration, where the times' rounding would show.
_SHORTEST_INTERVAL = 2.0**-44

# A first, dense look at the function finds any burst that the early samples would step over. Its
# points are this far apart, in atomic units, as long as their number stays within the limits.
_SCAN_SPACING = 0.05
_FEWEST_SCANNED, _MOST_SCANNED = 2**13, 2**18
# Test points are placed by this irrational number, so no carrier can be in step with all of them.
_GOLDEN = (math.sqrt(5) - 1) / 2

# A field is cut off if it ends above this share of its peak. A smaller jump costs few steps.
_CUT_OFF = 1e-4
# Samples are crowded if their intervals differ by more than this factor. Those of a smooth pulse
# differ by up to 16, and those around a kink by thousands.
_CROWDED = 100


class SamplingError(ValueError):
    """The function cannot be made into a table. The message continues from the key's name."""


def sample(function: Callable[[Reals], Reals], duration: float, is_field: bool) -> Reals:
    """Return rows of the time and the components, from 0 to `duration`, of E or else of A."""
    # The ends are taken from just inside, so that `if t < duration` does not make a jump there.
    margin = 4 * np.spacing(duration)

    def evaluate(times: Reals) -> Reals:
        return function(np.clip(times, margin, duration - margin))

    count = int(np.clip(duration / _SCAN_SPACING, _FEWEST_SCANNED, _MOST_SCANNED))
    index = np.arange(count)
    scanned_times = (index + index * _GOLDEN % 1) * (duration / count)
    scanned = evaluate(scanned_times)
    if not scanned.any():
        raise SamplingError(
            f"is zero wherever it was tried, from t = 0 to {duration:.6g}; t is in atomic units"
        )

    times = np.linspace(0, duration, _FEWEST_INTERVALS + 1)
    values, is_even = evaluate(times), True
    while True:
        steps = np.diff(times)
        misses = _misses(evaluate, times, values, scanned_times, scanned)
        if is_field:
            field, field_errors, potential_errors = lengths(values[1:]), misses, misses * steps
            potential = lengths(np.cumsum(values[1:] * steps[:, None], axis=0)).max()
        else:
            # The error in A rises and falls once in an interval, which gives that in its slope.
            field, field_errors = lengths(np.diff(values, axis=0)) / steps, 4 * misses / steps
            potential, potential_errors = lengths(values).max(), misses

        is_resolved = np.sum(field_errors * steps) <= _EVEN_TOLERANCE * np.sum(field * steps)
        # A jump in A is never resolved, so the even samples stop short of the first look's number.
        is_even = is_even and not is_resolved and 4 * len(steps) < count
        is_missed = (field_errors > _TOLERANCE * field.max()) & (
            potential_errors > _POTENTIAL_TOLERANCE * potential
        )
        if not is_missed.any():
            return np.column_stack([times, values])

        halved = np.flatnonzero(_graded(is_missed | is_even, steps))
        too_many = len(steps) + len(halved) > _MOST_INTERVALS
        if too_many or steps[halved].min() < _SHORTEST_INTERVAL * duration:
            raise SamplingError(_describe_failure(times, misses, np.abs(values).max()))
        middles = times[halved] + steps[halved] / 2
        times = np.insert(times, halved + 1, middles)
        values = np.insert(values, halved + 1, evaluate(middles), axis=0)


def choose_interpolation(rows: Reals, is_field: bool) -> str:
    """Choose the table's `interpolation`. Both pass the same spline through such exact samples.

    "quintic" is the safer, as it does not look for rounding or gaps. But only "smooth" knows that
    the time steps end where the table does. So it takes many times fewer steps for a field that is
    cut off at an end, such as a truncated Gaussian, unless a kink has crowded the samples.
    """
    times, values = rows[:, 0], rows[:, 1:]
    field = lengths(make_interp_spline(times, values, k=_DEGREE)(times, nu=0 if is_field else 1))
    is_cut_off = max(field[0], field[-1]) > _CUT_OFF * field.max()
    is_crowded = np.diff(times).max() > _CROWDED * np.diff(times).min()
    return "smooth" if is_cut_off and not is_crowded else "quintic"


def _misses(
    evaluate: Callable[[Reals], Reals],
    times: Reals,
    values: Reals,
    scanned_times: Reals,
    scanned: Reals,
) -> Reals:
    """Find how far the spline is from the function in each interval, at the worst test point."""
    spline = make_interp_spline(times, values, k=_DEGREE)
    tests = times[:-1, None] + np.diff(times)[:, None] * np.array([_GOLDEN**3, _GOLDEN])
    misses = lengths(spline(tests.ravel()) - evaluate(tests.ravel())).reshape(-1, 2).max(axis=1)
    intervals = np.searchsorted(times[1:-1], scanned_times)
    np.maximum.at(misses, intervals, lengths(spline(scanned_times) - scanned))
    return misses


def _graded(is_halved: NDArray[np.bool_], steps: Reals) -> NDArray[np.bool_]:
    """Halve more intervals, until none would be over twice as long as one of its neighbours.

    A spline rings where its spacing changes more abruptly than that.
    """
    while True:
        after = np.pad(np.where(is_halved, steps / 2, steps), 1, "edge")
        is_abrupt = ~is_halved & (steps > 3 * np.minimum(after[:-2], after[2:]))
        if not is_abrupt.any():
            return is_halved
        is_halved = is_halved | is_abrupt


def _describe_failure(times: Reals, misses: Reals, peak: float) -> str:
    worst = int(misses.argmax())
    return (
        f"no smooth curve follows it: with {len(times):,} samples, one still misses it by "
        f"{misses[worst] / max(peak, misses[worst]):.1g} of its peak near t = {times[worst]:.6g} "
        "au. It has a jump, noise or single precision, or too many cycles or kinks; make it "
        "smooth, split it into several pulses, or give measured values as samples"
    )
