"""How much of the state a time step needs: what the wave has reached, and a margin.

The stepper's rows end at the front of the outer electron, and its columns at that of the inner one.
So it makes no pass over the zeros beyond.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from pyhelium import calibration
from pyhelium.basis.channels import UNLIMITED
from pyhelium.basis.cuts import Cuts
from pyhelium.engines.base import Parts, Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.solvers.schedule import Schedule


class Reach(NamedTuple):
    """A state is zero from this row on, and from this column on."""

    front: int
    width: int = UNLIMITED

    @classmethod
    def of(cls, cuts: Cuts) -> Self:
        return cls(cuts.front, cuts.width)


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
        self._margins[-1] = space.splines.size  # There is nothing beyond the wall.
        # An inner region has a width of its own, and a card's kernels take only whole rows.
        self._has_width = space.channels.inner is None and space.engine.card is None
        self._latest: tuple[object, Parts] | None = None

    def needed(self, state: PackedState, least: Reach | None = None) -> Reach:
        """Return the first reach from `least` on, whose margins the wave has not entered.

        Beyond a reach that was in use, `state` is known to be negligible.
        """
        last, x = len(self._stops) - 1, state.vector[None]
        places = np.searchsorted(self._stops, [least.front, min(least)] if least else [0, 0])
        if not self._has_width:
            places[1] = last
        while places.min() < last:
            parts = self._in_margins(state.space, int(places[0]), int(places[1]), least is not None)
            is_clear = state.space.inner_products(x, x, parts)[:, 0, 0].real <= self._least**2
            if is_clear.all():
                break
            places += ~is_clear
        front, width = (self._stops[place] for place in places)
        return Reach(front, width if width < front else UNLIMITED)

    def _in_margins(self, space: Space, row: int, column: int, ends_there: bool) -> Parts:
        """Name the margins before two of the stops, for the rows and for the columns."""
        rows = space.rows
        if self._latest is None or self._latest[0] != (rows, row, column, ends_there):
            own = rows.within(0, self._stops[row], 0, self._stops[column]) if ends_there else rows
            # The preconditioner keeps the last k - 1 columns zero, so they are no margin.
            guard = (space.splines.order - 1) * (column < len(self._stops) - 1)
            margins = self._margins[row], self._margins[column] - guard
            parts = own.within(margins[0], own.stop), own.within(0, own.stop, margins[1])
            self._latest = (rows, row, column, ends_there), space.parts([*map(rows.spans, parts)])
        return self._latest[1]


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
