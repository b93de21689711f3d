"""The field-free levels of one symmetry. Packed states have exchange symmetry by construction."""

from dataclasses import dataclass, replace

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.channels import Symmetry
from pyhelium.basis.slab import Slab
from pyhelium.engines.base import EigenProblem, Engine, Map, Product
from pyhelium.errors import InputError
from pyhelium.operators.frozen_core import FrozenCore
from pyhelium.operators.hamiltonian import Hamiltonian

# Residuals, in units of the ion's binding energy. An energy's error is about the square.
FOR_STATES = 1e-9
FOR_ENERGIES = 1e-7


def core_width(breakpoints: Reals, order: int, charge: float) -> int:
    """How many splines hold the inner electron of a bound level."""
    return int(np.searchsorted(breakpoints, calibration.ION_RADIUS / charge)) + 2 * order


@dataclass(frozen=True)
class Eigenstates:
    rows: Slab  # It has the channels of one symmetry.
    kept: Indices  # where in those rows the states' numbers lie; the others are zero
    energies: Reals
    states: Reals

    def places(self, rows: Slab) -> Indices:
        """Where the states' numbers lie in a slab with more channels."""
        return rows.places(self.rows)[self.kept]

    def embed(self, level: int, rows: Slab) -> Complexes:
        """One state, as a vector of a slab with more channels."""
        vector = np.zeros(rows.size, complex)
        vector[self.places(rows)] = self.states[level]
        return vector


class LevelSolver:
    def __init__(
        self,
        engine: Engine,
        hamiltonian: Hamiltonian,
        symmetry: Symmetry,
        accuracy: float = FOR_STATES,
    ) -> None:
        self._accuracy = accuracy
        self._hamiltonian, self._symmetry = hamiltonian.field_free(symmetry), symmetry
        self._space = engine.space(hamiltonian.splines, self._hamiltonian.channels)
        self._model = FrozenCore(self._hamiltonian)
        self.threshold = hamiltonian.ion.threshold(symmetry)
        self._products = (
            self._space.solver_product(self._hamiltonian.operator),
            self._space.solver_product(self._hamiltonian.overlap),
        )

    def lowest(self, count: int) -> Eigenstates:
        return self._solve(count, None, self._space.splines.size)

    def nearest(self, count: int, energy: float) -> Eigenstates:
        return self._solve(count, energy, self._space.splines.size)

    def bound(self) -> Eigenstates:
        """Every level that the box holds below the ion's ground state.

        In those one electron stays near the nucleus, so they are sought on a strip along the axes.
        It is widened if they do not solve the equation outside it too.
        """
        splines = self._space.splines
        width = core_width(splines.breakpoints, splines.order, self._hamiltonian.atom.charge)
        while 2 * width <= splines.size:
            found = self._bound(width)
            if self._error_outside(found) <= self._tolerance:
                return found
            width *= 2
        return self._bound(splines.size)

    def _bound(self, width: int) -> Eigenstates:
        count = self._model.count_below(self.threshold) + 1
        while True:
            count = min(count, self._available)
            found = self._solve(count, None, width)
            below = int(np.sum(found.energies < self.threshold))
            if below < count or count == self._available:
                return replace(found, energies=found.energies[:below], states=found.states[:below])
            count += 2

    def _error_outside(self, found: Eigenstates) -> float:
        """The largest length of (H - E S) x, on the numbers that were left out."""
        x, image = self._space.stack(2)
        squares = np.zeros(len(found.energies))
        for level, energy in enumerate(found.energies):
            x[found.kept] = found.states[level]
            self._products[0](x, image)
            self._products[1](-energy * x, image, add=True)
            image[found.kept] = 0
            squares[level] = np.vdot(image, image).real
        return float(np.sqrt(self._space.engine.sum(squares).max(initial=0)))

    @property
    def _available(self) -> int:
        return Slab(self._space.channels, 0, self._space.splines.size).size

    @property
    def _tolerance(self) -> float:
        return self._accuracy * abs(self._hamiltonian.atom.ion_energy)

    def _solve(self, count: int, near: float | None, width: int) -> Eigenstates:
        if count > self._available:
            raise InputError(f"count: this basis has only {self._available} such levels")
        space, model, kept = self._space, self._model, self._space.rows.near_axes(width)
        wide, image = space.stack(2)

        def on_strip(product: Product) -> Map:
            def apply(x: Complexes, y: Complexes) -> None:
                wide[kept] = x
                product(wide, image)
                y[:] = image[kept]

            return apply

        def precondition(x: Complexes, energies: tuple[float, float]) -> Complexes:
            wide[kept] = x
            solution = model.invert(space.whole, space.to_whole(wide), energies, width)
            return space.from_whole(solution)[kept]

        pairs = model.lowest(count + calibration.SPARE_LEVEL_GUESSES)
        guesses = np.empty((len(pairs), len(kept)))
        for guess, pair in zip(guesses, pairs, strict=True):
            guess[:] = space.from_whole(model.state(pair, space.whole))[kept].real
        atom = self._hamiltonian.atom
        # 1/r12 only raises a level, so none lies below the lowest pair of the ion's orbitals.
        shell = max(self._symmetry.total_l + 1, atom.spin + 1)
        floor = 1.001 * atom.ion_energy * (1 + 1 / shell**2)
        h, s = map(on_strip, self._products)
        problem = EigenProblem(h, s, precondition, guesses, count, self._tolerance, floor, near)
        return Eigenstates(space.rows, kept, *space.eigenpairs(problem))
