"""The states of the ion in the field, each named by the bound state in which it ends.

They are found by going back from the field's end, and then forward again beside the atom. The Gauss
method is symmetric in time, so the way forward undoes the way back. Each state is kept without its
factor exp(-i E t), in the eigenstates of the confined ion.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.basis.angular import tensor_matrix
from pyhelium.basis.splines import dense
from pyhelium.engines.base import NotConverged
from pyhelium.engines.gmres import Gmres
from pyhelium.errors import CalculationError
from pyhelium.one_electron.ion import IonState, ion_energy
from pyhelium.operators.groups import OneBody
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.schedule import Schedule
from pyhelium.solvers.tableau import Tableau

_TOLERANCE = 1e-7
# The first steps are kept from the way back, up to this size, and so need not be taken again.
KEPT_BYTES = 50_000_000


class DressedIon:
    def __init__(
        self, hamiltonian: Hamiltonian, states: Sequence[IonState], schedule: Schedule, done: int
    ) -> None:
        """Find the states after `done` steps of the schedule."""
        ion, channels, field = hamiltonian.ion, hamiltonian.channels, schedule.field
        width, l_max = channels.width, max(channel.l2 for channel in channels.far)
        waves = [(l, m) for l in range(l_max + 1) for m in range(-l, l + 1)]
        self._tableau, self._shape = Tableau(schedule.stages), (len(waves), len(states), width)
        self.energies = np.array([ion_energy(ion, width, state) for state in states])
        levels = np.array([ion.orbitals(l, width).energies for l, _ in waves])
        self._gaps = levels[:, None] - self.energies[:, None]
        self._hamiltonian, self._blocks = hamiltonian, list(_blocks(hamiltonian, waves))
        self._vectors = np.zeros(self._shape, complex)
        for place, state in enumerate(states):
            self._vectors[waves.index((state.l, state.m)), place, state.number] = 1
        self._solve = Gmres((schedule.stages, self._gaps.size), self._matrix, self._without_field)
        self._step = 0.0
        # Gauss collocation is symmetric in time, so a step back has the same stages in reverse.
        self._kept: list[Complexes] = []
        steps = [
            own for own in map(schedule.step, range(done, len(schedule))) if own[0] < field.end
        ]
        last, room = self._vectors.copy(), KEPT_BYTES // (8 * schedule.stages * self._gaps.size)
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
        return self._kept.pop().astype(complex) if self._kept else self._take(time, step)

    def _take(self, time: float, step: float) -> Complexes:
        a, count = self._tableau.matrix, len(self._tableau.nodes)
        coefficients = self._hamiltonian.coefficients(time + step * self._tableau.nodes)
        self._angular = [np.tensordot(coefficients, own.angular, 1) for own in self._blocks]
        if step != self._step:
            blocks = np.eye(count) + 1j * step * self._gaps.reshape(-1, 1, 1) * a
            self._step, self._inverse = step, np.linalg.inv(blocks).transpose(1, 2, 0).copy()
        before = np.tile(self._vectors.ravel(), (count, 1))
        stages, residual = np.empty_like(before), self._solve.residual
        self._without_field(before, stages)
        if any(own.any() for own in self._angular):
            self._matrix(stages, residual, self._solve.spare)
            residual -= before
            try:
                self._solve(stages, _TOLERANCE)
            except NotConverged as error:
                raise CalculationError(
                    f"a time step of the ion did not converge: {error}. Shorten propagation.step"
                ) from None
        change = np.linalg.solve(a.T, self._tableau.weights) @ (stages - before)
        self._vectors += change.reshape(self._gaps.shape)
        return stages.reshape(count, *self._shape)

    def _matrix(self, stages: Complexes, image: Complexes, work: Complexes) -> None:
        """Set image_i = y_i + i h Σ_j a_ij H(t_j) y_j, which must be the step's first state."""
        y = stages.reshape(-1, *self._gaps.shape)
        h_y = self._gaps * y
        for (new, old, radial, _), angular in zip(self._blocks, self._angular, strict=True):
            moved = y[:, old].reshape(-1, len(radial)) @ radial
            turned = angular @ moved.reshape(len(y), -1, y[0, 0].size)
            h_y[:, new] += turned.reshape(len(y), -1, *self._shape[1:])
        image[:] = stages + 1j * self._step * self._tableau.matrix @ h_y.reshape(stages.shape)

    def _without_field(self, stages: Complexes, image: Complexes) -> None:
        """Apply the inverse of `_matrix` in no field."""
        image[:] = (self._inverse * stages).sum(axis=1)


class _Block(NamedTuple):
    """The terms from one l to another that have the same radial matrix."""

    new: slice  # These are places among the (l, m).
    old: slice
    radial: Complexes  # This is between the levels, as [old, new].
    angular: Complexes  # This is [group, new, old].


def _blocks(hamiltonian: Hamiltonian, waves: list[tuple[int, int]]) -> Iterator[_Block]:
    """Take the terms of one electron from the atom's groups, less those that miss the ion."""
    ion, width, count = hamiltonian.ion, hamiltonian.channels.width, len(hamiltonian.groups) + 1
    found: dict[object, _Block] = {}
    for number, group in enumerate(hamiltonian.groups, start=1):
        for part in (own for own in group.parts if isinstance(own, OneBody)):
            matrix, band = tensor_matrix(part.tensor, waves), part.radial(ion.splines)
            for ls in product(range(waves[-1][0] + 1), repeat=2):
                new, old = (slice(l**2, (l + 1) ** 2) for l in ls)
                if matrix[new, old].any() and (inside := dense(band(*ls)[:width])).any():
                    bras, kets = (ion.orbitals(l, width).states[:width] for l in ls)
                    angular = np.zeros((count, *matrix[new, old].shape), complex)
                    block = _Block(new, old, (bras.T @ inside @ kets).T + 0j, angular)
                    block = found.setdefault((*ls, inside.tobytes()), block)
                    block.angular[number] += part.prefactor * matrix[new, old]
    yield from found.values()
