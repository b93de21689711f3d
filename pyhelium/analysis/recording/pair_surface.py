"""The record of the full box: the wave on the sphere r1 = R, for every r2 within it.

The ion's states in the field come from the end of the run, and the absorber keeps them from being
followed forward again. So the wave is kept as it is, until `electrons/pair_flux.py` goes back
through it. It is kept on a second, nearer sphere too, which measures the error of the first.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyhelium.analysis.recording.sphere import Sphere
from pyhelium.arrays import Complexes
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.engines.base import Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.solvers.schedule import Schedule


@dataclass(frozen=True)
class PairRecord:
    """docs/results.md describes it, as it is in a checkpoint."""

    missed: float  # This much of the norm was beyond the outer sphere, or absorbed, before the run.
    # For each sphere, this is √2 (u, u') as [step, stage, 2, channel, spline of r2].
    waves: list[NDArray[np.complex64]]


class PairRecorder:
    def __init__(self, space: Space, radii: Sequence[float], stages: int) -> None:
        """The first radius is the outer one."""
        self._space, self._missed, self._done = space, 0.0, 0
        self.spheres = [Sphere(space.splines, space.channels, radius) for radius in radii]
        self._waves = [np.zeros((0, stages, *own.shape), np.complex64) for own in self.spheres]

    def start(self, state: Complexes, absorbed: float) -> None:
        """Note how much of the initial state will never cross the surface."""
        self._missed = absorbed + self.spheres[0].weight_beyond(PackedState(self._space, state))

    def resume(self, saved: object) -> None:
        assert isinstance(saved, PairRecord)
        self._missed, self._waves, self._done = saved.missed, [*saved.waves], len(saved.waves[0])

    def saved(self) -> PairRecord:
        return PairRecord(self._missed, [own[: self._done] for own in self._waves])

    def record(self, schedule: Schedule, done: int, space: Space, minus_states: Complexes) -> None:
        """Add the next step, given minus the state at each of its stages."""
        for place, (sphere, waves) in enumerate(zip(self.spheres, self._waves, strict=True)):
            if len(waves) < len(schedule):
                self._waves[place] = np.zeros((len(schedule), *waves.shape[1:]), np.complex64)
                self._waves[place][:done] = waves[:done]
            self._waves[place][done] = -sphere.wave(space, minus_states)
        self._done = done + 1


def record_bytes(splines: Splines, channels: Channels, radii: Sequence[float], times: int) -> int:
    columns = sum(np.flatnonzero(splines.value_and_slope(radius)[0])[-1] + 1 for radius in radii)
    return 8 * times * 2 * len(channels) * int(columns)
