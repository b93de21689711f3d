"""The outer electron's wave on a sphere before the absorber, recorded at every stage of a step.

The wave is projected on the ion's states in the field, and is put into the velocity gauge without
its A² term, whichever gauge the run has. `flux.py` turns the record into spectra.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import dok_array

from pyhelium.analysis.electrons.spherical_harmonics import Wave
from pyhelium.analysis.electrons.volkov import Directions
from pyhelium.analysis.recording.sphere import Drift, Sphere
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.engines.base import Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.field import Gauge
from pyhelium.native.pool import in_threads
from pyhelium.one_electron.ion import Exit, bound_ion_states, exits_of, outer_waves
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.mixed_gauge import GaugeZone
from pyhelium.solvers.dressed_ion import DressedIon
from pyhelium.solvers.schedule import Schedule

_MANY_EXITS = 2000  # With more, the change of gauge is worth the threads.
# In a small basis NumPy's calls cost more than their work, so some steps are projected together.
_BATCH_STEPS, _BATCH_BYTES = 16, 500_000


@dataclass(frozen=True)
class Flux:
    """The record. docs/results.md describes it, as it is in the files."""

    radius: float
    missed: float  # This much of the norm was beyond the surface, or absorbed, before the run.
    exits: Indices  # Each row has the n, l and m of the ion, and then the outer l and m.
    is_along_z: bool  # This says that the light is along the z of the frame.
    time: Reals
    weight: Reals  # These are the weights of the Gauss rule in time.
    excursion: Reals  # α(t) = -∫ A dt, from t to the field's end, as [time, axis of the frame].
    # This is [time, (u, u' + 2iA_r u), exit], for the outer wave u = r ψ.
    waves: NDArray[np.complex64]


class SurfaceRecorder:
    def __init__(
        self,
        space: Space,
        hamiltonian: Hamiltonian,
        radius: float,
        gauge: Gauge,
        zone: GaugeZone,
        is_along_z: bool,
    ) -> None:
        """The state's vector lacks the phase of the Hamiltonian's zero."""
        self._hamiltonian, ion, zero = hamiltonian, hamiltonian.ion, hamiltonian.zero
        self._space, self._ion, self._radius = space, ion, radius
        self._sphere = Sphere(space.splines, space.channels, radius)
        self._gauge, self._zero = gauge, zero
        self._states = space.engine.agreed(bound_ion_states(ion, space.channels))
        self._exits, self._is_along_z = exits_of(space.channels, self._states), is_along_z
        self._ion_l_max = space.channels.ion_l_max
        # These are g and g' of the mixed gauge, of which the other two are limits.
        profiles = {"velocity": (radius, 1.0), "length": (0.0, 0.0)}
        self._profile = profiles.get(gauge) or zone.profile(np.array(radius))
        self._dressed: DressedIon | None = None
        self._drift: tuple[Schedule, Drift] | None = None
        self._missed = 0.0
        self._waiting: list[tuple[Any, ...]] = []  # These steps are not yet projected.
        self._batch, self._done = 1, 0  # Both count steps.
        no_waves = np.zeros((0, 2, len(self._exits)), np.complex64)
        self._parts = [(np.zeros(0), np.zeros(0), np.zeros((0, 3)), no_waves)]

    def start(self, state: Complexes, absorbed: float) -> None:
        """Note how much of the initial state will never cross the surface."""
        self._missed = absorbed + self._sphere.weight_beyond(PackedState(self._space, state))

    def resume(self, saved: object) -> None:
        assert isinstance(saved, Flux)
        self._missed = saved.missed
        self._parts = [(saved.time, saved.weight, saved.excursion, saved.waves)]

    def saved(self) -> Flux:
        if self._waiting:
            self._add_waiting()
        arrays = [np.concatenate(column) for column in zip(*self._parts, strict=True)]
        self._parts = [tuple(arrays)]
        labels = np.array([(*own.ion, own.l, own.m) for own in self._exits])
        return Flux(self._radius, self._missed, labels, self._is_along_z, *arrays)

    def record(self, schedule: Schedule, done: int, space: Space, minus_states: Complexes) -> None:
        """Add the next step, given minus the state at each of its stages."""
        if self._dressed is None:
            self._dressed = DressedIon(self._hamiltonian, self._states, schedule, done)
        if self._drift is None or self._drift[0] is not schedule:  # A wait may be lengthened.
            self._drift = schedule, Drift.of(self._gauge, self._space.channels.frame, schedule)
        ions = self._dressed.advance(schedule, done).conj()
        on_sphere = self._sphere.wave(space, minus_states)
        self._waiting.append((*(own[done] for own in self._drift[1]), ions, on_sphere))
        self._batch = min(_BATCH_STEPS, _BATCH_BYTES // (ions.nbytes + on_sphere.nbytes) + 1)
        self._done = done + 1
        if self._done % self._batch == 0:
            self._add_waiting()

    def _add_waiting(self) -> None:
        """A checkpoint may come within a batch. That is then filled up, so no rounding changes."""
        waiting, self._waiting, later = self._waiting, [], -self._done % self._batch
        earlier = self._batch - later - len(waiting)
        steps = waiting[:1] * earlier + waiting + waiting[:1] * later
        time, weight, potential, excursion, phase, ions, on_sphere = (
            steps[0] if self._batch == 1 else map(np.concatenate, zip(*steps, strict=True))
        )
        waves = self._project(time, phase, ions, on_sphere)
        # A part of a batch may be dark where the whole is not, and must be rounded alike.
        if self._batch > 1 or potential.any():
            self._to_velocity_gauge(waves, potential)
        stages = len(time) // self._batch
        own = slice(stages * earlier, len(time) - stages * later)
        self._parts.append(
            (time[own], weight[own], excursion[own], waves[own].astype(np.complex64))
        )

    def _project(
        self, time: Reals, phase: Reals, ions: Complexes, on_sphere: Complexes
    ) -> Complexes:
        """Return [time, (u, u'), exit] in the run's own gauge. The two waves are overwritten."""
        assert self._dressed is not None
        ions *= np.exp(1j * np.outer(time, self._dressed.energies - self._zero))[:, None, :, None]
        on_sphere *= -np.exp(-1j * phase)[:, None, None, None]
        waves = np.zeros((len(time), 2, len(self._exits)), complex)
        for l, (places, bras, uncoupling) in enumerate(self._by_ion_l):
            own = ions[:, l**2 : (l + 1) ** 2].reshape(-1, len(bras)) @ bras
            own = own.reshape(len(time), 1, -1, len(bras))
            # The indices are the time, u or u', the channel, and the ion's m and state together.
            overlaps = on_sphere[:, :, places] @ own.swapaxes(2, 3)
            waves += (uncoupling @ overlaps.reshape(2 * len(time), -1).T).T.reshape(waves.shape)
        return waves

    def _to_velocity_gauge(self, waves: Complexes, potential: Reals) -> None:
        """Multiply by exp(-iA_r (r - g)), and add the field's share of the current to u'."""
        g, slope = self._profile

        def turn(job: tuple[slice, tuple[Indices, Directions]]) -> None:
            stages, (own, directions) = job
            at_angles = directions.at_points(waves[stages][:, :, own])
            shift = (potential[stages] @ directions.vectors.T)[:, None]
            at_angles[:, 1] += 1j * (1 + slope) * shift * at_angles[:, 0]
            at_angles *= np.exp(-1j * (self._radius - g) * shift)[:, None]
            waves[stages][:, :, own] = directions.as_waves(at_angles)

        is_large = len(self._exits) > _MANY_EXITS
        stages = [slice(i, i + 1) for i in range(len(waves))] if is_large else [slice(None)]
        in_threads(turn, list(product(stages, self._by_waves)), is_large)

    @cached_property
    def _by_ion_l(self) -> list[tuple[list[int], Reals, Any]]:
        """For each l of the ion: its far channels, its bras, and [exit, (channel, m, state)]."""
        channels, found = self._space.channels, []
        index = {own: place for place, own in enumerate(self._exits)}
        for l in range(self._ion_l_max + 1):
            places = [place for place, channel in enumerate(channels.far) if channel.l2 == l]
            columns = list(product(places, range(-l, l + 1), self._states))
            uncoupling = dok_array((len(index), len(columns)))
            for column, (place, m, state) in enumerate(columns):
                channel = channels.far[place]
                own = Exit(state, channel.l1, channel.symmetry.total_m - m)
                if own in index:
                    uncoupling[index[own], column] = clebsch_gordan(channel, own.m)
            bras = self._ion.orbitals(l, channels.width).box[:, : channels.width]
            found.append((places, bras, uncoupling.tocsr()))
        return found

    @cached_property
    def _by_waves(self) -> list[tuple[Indices, Directions]]:
        """For the states of the ion with the same outer waves, their exits as [state, wave]."""
        groups: dict[tuple[Wave, ...], list[range]] = {}
        start = 0
        for state in self._states:
            waves = outer_waves(self._space.channels, state)
            groups.setdefault(waves, []).append(range(start, start := start + len(waves)))
        spare = 0 if self._gauge == "velocity" else self._space.channels.l_max
        return [
            (np.array(own), Directions.of(waves, self._is_along_z, spare))
            for waves, own in groups.items()
            if waves
        ]
