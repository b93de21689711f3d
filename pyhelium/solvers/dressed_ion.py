"""The states of the ion in the field, each named by the bound state in which it ends.

They are found by going back from the field's end, and then forward again beside the atom. The Gauss
method is symmetric in time, so the way forward undoes the way back. Each state is kept without its
factor exp(-i E t), in the eigenstates of the confined ion.
"""

from collections.abc import Sequence

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.one_electron.ion import IonState, axial_states, ion_energy
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.ion_step import IonStepper
from pyhelium.solvers.schedule import Schedule

_TOLERANCE = 1e-9
# The first steps are kept from the way back, up to this size, and so need not be taken again.
KEPT_BYTES = 50_000_000


class DressedIon:
    def __init__(
        self, hamiltonian: Hamiltonian, states: Sequence[IonState], schedule: Schedule, done: int
    ) -> None:
        """Find the states after `done` steps of the schedule."""
        ion, channels, field = hamiltonian.ion, hamiltonian.channels, schedule.field
        width, l_max = channels.width, channels.ion_l_max
        waves = [(l, m) for l in range(l_max + 1) for m in range(-l, l + 1)]
        self.energies = np.array([ion_energy(ion, channels, state) for state in states])
        self._stepper = IonStepper(hamiltonian, waves, self.energies, schedule.stages, _TOLERANCE)
        self._vectors = np.zeros((len(waves), width, len(states)), complex)
        axial = axial_states(ion, channels)
        for place, state in enumerate(states):
            if own := axial.get(state._replace(m=abs(state.m))):
                rows = [waves.index((l, state.m)) for l in range(abs(state.m), l_max + 1)]
                self._vectors[rows, :, place] = own.amplitudes[abs(state.m) :]
            else:
                self._vectors[waves.index((state.l, state.m)), state.number, place] = 1
        # Gauss collocation is symmetric in time, so a step back has the same stages in reverse.
        self._kept: list[Complexes] = []
        steps = [
            own for own in map(schedule.step, range(done, len(schedule))) if own[0] < field.end
        ]
        last, room = self._vectors.copy(), KEPT_BYTES // (8 * schedule.stages * self._vectors.size)
        for count, (start, step) in enumerate(reversed(steps)):
            if count == len(steps) - room:
                last = self._vectors.copy()
            stages = self._take(start + step, -step)
            if count >= len(steps) - room:
                self._kept.append(stages[::-1].astype(np.complex64))
        if self._kept:
            self._vectors = last

    def advance(self, time: float, step: float) -> Complexes:
        """Take a step, and return the states at its stages, as [stage, (l, m), state, level]."""
        stages = self._kept.pop() if self._kept else self._take(time, step)
        return np.ascontiguousarray(stages.swapaxes(2, 3), complex)

    def _take(self, time: float, step: float) -> Complexes:
        self._stepper.begin(time, step)
        return self._stepper.take(self._vectors)
