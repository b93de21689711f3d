"""The field-free levels of one L. Packed states have exchange symmetry by construction."""

from dataclasses import dataclass, replace

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.slab import Slab
from pyhelium.engines.base import EigenProblem, Engine
from pyhelium.errors import InputError
from pyhelium.operators.frozen_core import FrozenCore
from pyhelium.operators.hamiltonian import Hamiltonian

# Residuals, in units of the ion's binding energy. An energy's error is about the square.
FOR_STATES = 1e-9
FOR_ENERGIES = 1e-7
_SPARE_GUESSES = 3


@dataclass(frozen=True)
class Eigenstates:
    rows: Slab  # where the states' numbers lie; it has the channels of one L
    energies: Reals
    states: Reals

    def embed(self, level: int, rows: Slab) -> Complexes:
        """One state, as a vector of a slab with more channels."""
        vector = np.zeros(rows.size, complex)
        vector[rows.places(self.rows)] = self.states[level]
        return vector


class LevelSolver:
    def __init__(
        self, engine: Engine, hamiltonian: Hamiltonian, total_l: int, accuracy: float = FOR_STATES
    ) -> None:
        self._accuracy = accuracy
        channels = hamiltonian.channels.with_total_l(total_l)
        self._hamiltonian = replace(hamiltonian, channels=channels, zero=0.0)
        self._space = engine.space(hamiltonian.splines, channels)
        self._model = FrozenCore(self._hamiltonian)
        self.threshold = self._model.threshold
        self._products = (
            self._space.solver_product(self._hamiltonian.operator),
            self._space.solver_product(self._hamiltonian.overlap),
        )
        self._available = Slab(channels, 0, hamiltonian.splines.size).size

    def lowest(self, count: int) -> Eigenstates:
        return Eigenstates(self._space.rows, *self._space.eigenpairs(self._problem(count, None)))

    def nearest(self, count: int, energy: float) -> Eigenstates:
        return Eigenstates(self._space.rows, *self._space.eigenpairs(self._problem(count, energy)))

    def bound(self) -> Eigenstates:
        """Every level that the box holds below the ion's ground state."""
        count = self._model.count_below_threshold() + 1
        while True:
            count = min(count, self._available)
            found = self.lowest(count)
            below = int(np.sum(found.energies < self.threshold))
            if below < count or count == self._available:
                return Eigenstates(found.rows, found.energies[:below], found.states[:below])
            count += 2

    def _problem(self, count: int, near: float | None) -> EigenProblem:
        if count > self._available:
            raise InputError(f"count: this basis has only {self._available} such levels")
        space, model = self._space, self._model

        def precondition(x: Complexes, energies: tuple[float, float]) -> Complexes:
            return space.from_whole(model.invert(space.whole, space.to_whole(x), energies))

        pairs = model.lowest(count + _SPARE_GUESSES)
        guesses = np.empty((len(pairs), space.rows.size))
        for guess, pair in zip(guesses, pairs, strict=True):
            guess[:] = space.from_whole(model.state(pair, space.whole)).real
        atom = self._hamiltonian.atom
        tolerance = self._accuracy * abs(atom.ion_energy)
        # 1/r12 only raises a level, so none lies below the lowest pair of the ion's orbitals.
        shell = max(space.channels.total_ls[0] + 1, atom.spin + 1)
        floor = 1.001 * atom.ion_energy * (1 + 1 / shell**2)
        return EigenProblem(*self._products, precondition, guesses, count, tolerance, floor, near)
