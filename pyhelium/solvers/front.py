"""How many rows of the state a time step needs: those that the wave has reached, and a margin.

The stepper's vectors end at this front, so it makes no pass over the zeros beyond.
"""

import math

import numpy as np

from pyhelium import calibration
from pyhelium.engines.base import Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.solvers.schedule import Schedule


class Front:
    def __init__(self, space: Space, schedule: Schedule) -> None:
        self._least = calibration.FRONT_ERROR * schedule.tolerance
        self._stops = _stops(space)
        # No wave that matters gets through the margin in one step.
        speed = math.sqrt(2 * schedule.highest_energy)
        flight = calibration.FRONT_FLIGHTS * speed * schedule.longest_taken
        points = space.splines.breakpoints
        self._margins = [
            min(
                stop - calibration.FRONT_MARGIN,
                int(np.searchsorted(points, points[min(stop, len(points) - 1)] - flight)),
            )
            for stop in self._stops
        ]

    def needed(self, state: PackedState, least: int = 0) -> int:
        """Return the first front from `least` on, whose margin the wave has not entered.

        Beyond a front that was in use, `state` is known to be negligible.
        """
        space, rows = state.space, state.space.rows
        for stop, margin in zip(self._stops[:-1], self._margins, strict=False):
            if stop >= least:
                part = rows.within(margin, stop if least else rows.stop)
                wave = state.vector[rows.offset(min(part.start, rows.stop)) :][: part.size][None]
                if space.inner_products(wave, wave)[0, 0].real <= self._least**2:
                    return stop
        return self._stops[-1]


def _stops(space: Space) -> list[int]:
    """List the places of the front. Sparse matrices and their factors are too dear to make anew."""
    n, channels = space.splines.size, space.channels
    if space.engine.methods.has_matrices:
        return [n]
    stops, stop = [], calibration.FRONT_FIRST + (channels.width if channels.inner else 0)
    while (following := stop + max(16, round(calibration.FRONT_GROWTH * stop))) <= n:
        stops.append(stop)
        stop = following
    return [*stops, n]
