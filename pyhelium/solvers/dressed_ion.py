"""The states of the ion in the field, each named by the bound state in which it ends.

They are found by going back from the field's end, and then forward again beside the atom. The Gauss
method is symmetric in time, so the way forward undoes the way back. Each state is kept without its
factor exp(-i E t), in the eigenstates of the confined ion.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.basis.angular import direction_matrices
from pyhelium.basis.frame import Frame
from pyhelium.engines.base import NotConverged
from pyhelium.engines.gmres import Gmres
from pyhelium.errors import CalculationError
from pyhelium.model.field import Gauge
from pyhelium.native.integrals import band_product
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.one_electron.ion import IonState, ion_energy
from pyhelium.operators.dipole import driving_field, radial_dipole
from pyhelium.solvers.schedule import Schedule
from pyhelium.solvers.tableau import Tableau

_TOLERANCE = 1e-7


class DressedIon:
    def __init__(
        self,
        ion: OneElectron,
        width: int,
        l_max: int,
        states: Sequence[IonState],
        gauge: Gauge,
        frame: Frame,
        schedule: Schedule,
        done: int,
    ) -> None:
        """Find the states after `done` steps of the schedule."""
        # The mixed gauge is the length gauge wherever the ion is.
        field, waves = schedule.field, [(l, m) for l in range(l_max + 1) for m in range(-l, l + 1)]
        self._strength, self._frame = partial(driving_field, field, gauge), frame
        self._tableau, self._shape = Tableau(schedule.stages), (len(waves), len(states), width)
        self.energies = np.array([ion_energy(ion, width, state) for state in states])
        levels = np.array([ion.orbitals(l, width).energies for l, _ in waves])
        self._gaps = levels[:, None] - self.energies[:, None]

        self._angular = direction_matrices(waves) * (-1j if gauge == "velocity" else 1)
        self._radial = _radial_dipole(
            ion, width, l_max, "velocity" if gauge == "velocity" else "length"
        )
        self._vectors = np.zeros(self._shape, complex)
        for place, state in enumerate(states):
            self._vectors[waves.index((state.l, state.m)), place, state.number] = 1
        self._solve = Gmres((schedule.stages, self._gaps.size), self._matrix, self._without_field)
        self._step = 0.0
        for index in reversed(range(done, len(schedule))):
            start, step = schedule.step(index)
            if start < field.end:
                self.advance(start + step, -step)

    def advance(self, time: float, step: float) -> Complexes:
        """Take a step, and return the states at its stages, as [stage, (l, m), state, level]."""
        a, count = self._tableau.matrix, len(self._tableau.nodes)
        fields = self._strength(time + step * self._tableau.nodes) @ self._frame.matrix.T
        self._coupling = np.tensordot(fields, self._angular, 1)
        if step != self._step:
            blocks = np.eye(count) + 1j * step * self._gaps.reshape(-1, 1, 1) * a
            self._step, self._inverse = step, np.linalg.inv(blocks).transpose(1, 2, 0).copy()
        before = np.tile(self._vectors.ravel(), (count, 1))
        stages, residual = np.empty_like(before), self._solve.residual
        self._without_field(before, stages)
        if fields.any():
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
        for new, old, radial in self._radial:
            moved = y[:, old].reshape(-1, len(radial)) @ radial
            turned = self._coupling[:, new, old] @ moved.reshape(len(y), -1, y[0, 0].size)
            h_y[:, new] += turned.reshape(len(y), -1, *self._shape[1:])
        image[:] = stages + 1j * self._step * self._tableau.matrix @ h_y.reshape(stages.shape)

    def _without_field(self, stages: Complexes, image: Complexes) -> None:
        """Apply the inverse of `_matrix` in no field."""
        image[:] = (self._inverse * stages).sum(axis=1)


def _radial_dipole(
    ion: OneElectron, width: int, l_max: int, gauge: Gauge
) -> list[tuple[slice, slice, Complexes]]:
    """List the places of the new and the old l, with r or ∇ between their levels as [old, new]."""
    band, blocks = radial_dipole(ion.splines, gauge), []
    for low in range(l_max):
        for ls in (low, low + 1), (low + 1, low):
            bras, kets = (ion.orbitals(l, width).states for l in ls)
            block = bras.T @ band_product(band(*ls), np.ascontiguousarray(kets))
            new, old = (slice(l**2, (l + 1) ** 2) for l in ls)
            blocks.append((new, old, block.T + 0j))
    return blocks
