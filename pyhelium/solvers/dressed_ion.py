"""The states of the ion in the field, each named by the bound state in which it ends.

They are found by going back from the field's end, and then forward again beside the atom. The Gauss
method is symmetric in time, so the way forward undoes the way back. Each state is kept without its
factor exp(-i E t), in the eigenstates of the confined ion. If the field keeps m, states with
different m have no wave in common. They then share a column, and are carried as one.
"""

from collections.abc import Sequence

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.one_electron.ion import IonState, axial_states, ion_energy
from pyhelium.operators.groups import selection_rules
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.ion_step import IonStepper
from pyhelium.solvers.schedule import Ahead, Schedule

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
        keeps_m = not any(q for _, q in selection_rules(hamiltonian.groups))
        # These say which waves each state has, and in which column.
        self._has = np.array([[m == own.m or not keeps_m for own in states] for _, m in waves])
        self._columns = self._has.cumsum(axis=1)[self._has.argmax(axis=0), range(len(states))] - 1
        vectors = np.zeros((len(waves), width, len(states)), complex)
        axial = axial_states(ion, channels)
        for place, state in enumerate(states):
            if own := axial.get(state._replace(m=abs(state.m))):
                rows = [waves.index((l, state.m)) for l in range(abs(state.m), l_max + 1)]
                vectors[rows, :, place] = own.amplitudes[abs(state.m) :]
            else:
                vectors[waves.index((state.l, state.m)), state.number, place] = 1
        shared = self._has[..., None] * np.eye(self._columns.max() + 1)[self._columns]
        self._vectors, energies = vectors @ shared, (self.energies @ shared)[:, None]
        self._stepper = IonStepper(hamiltonian, waves, energies, schedule.stages, _TOLERANCE)
        self._coefficients = Ahead(hamiltonian.coefficients, self._stepper.tableau.nodes)
        # Gauss collocation is symmetric in time, so a step back has the same stages in reverse.
        self._kept: list[Complexes] = []
        lit = [own for own in range(done, len(schedule)) if schedule.step(own)[0] < field.end]
        last, room = self._vectors.copy(), KEPT_BYTES // (8 * schedule.stages * self._vectors.size)
        for index in reversed(lit):
            if index == done + room - 1:
                last = self._vectors.copy()
            stages = self._take(schedule, index, -1)
            if index < done + room:
                self._kept.append(stages[::-1].astype(np.complex64))
        if self._kept:
            self._vectors = last

    def advance(self, schedule: Schedule, done: int) -> Complexes:
        """Take a step, and return the states at its stages, as [stage, (l, m), state, level]."""
        stages = self._kept.pop() if self._kept else self._take(schedule, done, 1)
        return stages.swapaxes(2, 3)[:, :, self._columns] * self._has[..., None].astype(complex)

    def _take(self, schedule: Schedule, index: int, direction: int) -> Complexes:
        _, step = schedule.step(index)
        self._stepper.begin(self._coefficients(schedule, index)[::direction], direction * step)
        return self._stepper.take(self._vectors)
