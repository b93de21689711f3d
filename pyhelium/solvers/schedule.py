"""When the time steps start and end."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhelium import calibration
from pyhelium.arrays import Reals
from pyhelium.model.field import Field

_STEPS_AHEAD = 64


@dataclass(frozen=True)
class Schedule:
    """The steps of a run. They are even in each stretch between two kinks of the field."""

    field: Field
    after: float
    stages: int
    longest_step: float
    tolerance: float
    highest_energy: float
    stops: tuple[float, ...] = ()  # These are earlier values of `after`, at which steps also end.
    joints: tuple[float, ...] = ()  # Steps also end at these times within the field.

    def __len__(self) -> int:
        return sum(count for _, _, count in self._stretches)

    def step(self, index: int) -> tuple[float, float]:
        """Return a step's start and its length."""
        for start, length, count in self._stretches:
            if index < count:
                return start + index * length, length
            index -= count
        raise IndexError(index)

    def time(self, done: int) -> float:
        return self.field.end + self.after if done == len(self) else self.step(done)[0]

    @property
    def longest_taken(self) -> float:
        """The longest step that is really taken, as the steps must fit between the edges."""
        return max(length for _, length, count in self._stretches if count)

    def extended_to(self, time: float) -> "Schedule":
        """Return a schedule with the same steps, and then more of them up to a later time."""
        return replace(self, after=time - self.field.end, stops=(*self.stops, self.after))

    def is_sampled(self, done: int) -> bool:
        """Say whether the history is recorded after this number of steps."""
        stride = max(
            1, int(calibration.PHASE_PER_SAMPLE / (self.highest_energy * self.longest_step))
        )
        return done % stride == 0 or done == len(self)

    @cached_property
    def _stretches(self) -> list[tuple[float, float, int]]:
        """The stretches of equal steps, each as (start, length of a step, number of steps)."""
        stretches = []
        edges = sorted({t for pulse in self.field.pulses for t in pulse.edges}.union(self.joints))
        for start, end in pairwise(edges):
            if end - start > 1e-12 * end:
                count = max(1, math.ceil((end - start) / self.longest_step - 1e-9))
                stretches.append((start, (end - start) / count, count))
        # The wait goes on at the same step if it can, so that the history is evenly sampled.
        length = stretches[-1][1]
        if not length > calibration.SHORTEST_KEPT_STEP * self.longest_step:
            length = self.longest_step
        for first, last in pairwise([0.0, *self.stops, self.after]):
            start, count = edges[-1] + first, math.floor((last - first) / length + 1e-9)
            stretches.append((start, length, count))
            if (left := last - first - count * length) > 1e-9 * length:
                stretches.append((start + count * length, left, 1))
        return stretches


class Ahead:
    """A function of time, evaluated for some steps at once, as a call costs more than its times."""

    def __init__(self, function: Callable[[Reals], NDArray[Any]], nodes: Reals) -> None:
        """`nodes` are the places within a step. The function's values are by time first."""
        self._function, self._nodes = function, nodes
        self._held: tuple[Schedule, int, NDArray[Any]] | None = None

    def __call__(self, schedule: Schedule, done: int) -> NDArray[Any]:
        """Return the values in the step after `done` others. Past the last, all are at the end."""
        first = done - done % _STEPS_AHEAD
        if self._held is None or self._held[0] is not schedule or self._held[1] != first:
            count = len(schedule)
            steps = [schedule.step(own) for own in range(first, min(count, first + _STEPS_AHEAD))]
            start, length = np.array([*steps, (schedule.time(first + len(steps)), 0)]).T[..., None]
            values = self._function((start + length * self._nodes).ravel())
            self._held = schedule, first, values.reshape(len(start), -1, *values.shape[1:])
        return np.asarray(self._held[2][done - first])
