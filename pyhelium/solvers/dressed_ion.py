"""The states of the ion in the field, each named by the bound state in which it ends.

They are found by going back from the field's end, and then forward again beside the atom. The Gauss
method is symmetric in time, so the way forward undoes the way back. Each state is kept without its
factor exp(-i E t), in the eigenstates of the confined ion.
"""

from collections.abc import Sequence

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import cosine_matrix
from pyhelium.engines.base import NotConverged
from pyhelium.engines.gmres import Gmres
from pyhelium.errors import CalculationError
from pyhelium.model.field import Gauge
from pyhelium.native.integrals import band_product
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.one_electron.ion import IonState, ion_energy
from pyhelium.operators.dipole import radial_dipole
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
        schedule: Schedule,
        done: int,
    ) -> None:
        """Find the states after `done` steps of the schedule."""
        # The mixed gauge is the length gauge wherever the ion is.
        is_velocity, field = gauge == "velocity", schedule.field
        self._strength = field.vector_potential if is_velocity else field.electric_field
        self._tableau, self._shape = Tableau(schedule.stages), (len(states), l_max + 1, width)
        self.energies = np.array([ion_energy(ion, width, state) for state in states])
        levels = np.concatenate([ion.orbitals(l, width).energies for l in range(l_max + 1)])
        self._gaps = levels - self.energies[:, None]

        radial = _radial_dipole(ion, width, l_max, "velocity" if is_velocity else "length")
        ms = np.array([state.m for state in states])
        self._dipoles = [
            (ms == m, (radial * np.kron(cosine_matrix(m, l_max), np.ones((width, width)))).T)
            for m in sorted(set(ms))
        ]
        self._vectors = np.zeros(self._gaps.shape, complex)
        self._vectors[range(len(states)), [s.l * width + s.number for s in states]] = 1
        self._solve = Gmres((schedule.stages, self._gaps.size), self._matrix, self._without_field)
        self._step = 0.0
        for index in reversed(range(done, len(schedule))):
            start, step = schedule.step(index)
            if start < field.end:
                self.advance(start + step, -step)

    def advance(self, time: float, step: float) -> Complexes:
        """Take a step, and return the states at its stages, as [stage, state, l, level]."""
        a, count = self._tableau.matrix, len(self._tableau.nodes)
        self._fields = self._strength(time + step * self._tableau.nodes)
        if step != self._step:
            blocks = np.eye(count) + 1j * step * self._gaps.reshape(-1, 1, 1) * a
            self._step, self._inverse = step, np.linalg.inv(blocks).transpose(1, 2, 0).copy()
        before = np.tile(self._vectors.ravel(), (count, 1))
        stages, residual = np.empty_like(before), np.empty_like(before)
        self._without_field(before, stages)
        if self._fields.any():
            self._matrix(stages, residual)
            try:
                self._solve(residual - before, stages, _TOLERANCE)
            except NotConverged as error:
                raise CalculationError(
                    f"a time step of the ion did not converge: {error}. Shorten propagation.step"
                ) from None
        change = np.linalg.solve(a.T, self._tableau.weights) @ (stages - before)
        self._vectors += change.reshape(self._gaps.shape)
        return stages.reshape(count, *self._shape)

    def _matrix(self, stages: Complexes, image: Complexes) -> None:
        """Set image_i = y_i + i h Σ_j a_ij H(t_j) y_j, which must be the step's first state."""
        y = stages.reshape(-1, *self._gaps.shape)
        h_y = self._gaps * y
        for own, dipole in self._dipoles:
            part = y[:, own]
            coupled = (part.reshape(-1, len(dipole)) @ dipole).reshape(part.shape)
            h_y[:, own] += self._fields[:, None, None] * coupled
        image[:] = stages + 1j * self._step * self._tableau.matrix @ h_y.reshape(stages.shape)

    def _without_field(self, stages: Complexes, image: Complexes) -> None:
        """Apply the inverse of `_matrix` in no field."""
        image[:] = (self._inverse * stages).sum(axis=1)


def _radial_dipole(ion: OneElectron, width: int, l_max: int, gauge: Gauge) -> Complexes:
    """Return z or p_z between the confined levels of every l, without the angular factors."""
    band = radial_dipole(ion.splines, gauge)

    def block(new_l: int, l: int) -> Reals:
        if abs(new_l - l) != 1:
            return np.zeros((width, width))
        bras, kets = (ion.orbitals(each, width).states for each in (new_l, l))
        return bras.T @ band_product(band(new_l, l), np.ascontiguousarray(kets))

    blocks = [[block(new_l, l) for l in range(l_max + 1)] for new_l in range(l_max + 1)]
    return np.block(blocks) * (-1j if gauge == "velocity" else 1 + 0j)
