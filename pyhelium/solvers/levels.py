"""The field-free levels of one symmetry. Packed states have exchange symmetry by construction."""

from dataclasses import dataclass, replace

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.channels import Channel, Symmetry
from pyhelium.basis.slab import Slab
from pyhelium.engines.base import EigenProblem, Engine, Map, Product
from pyhelium.errors import CalculationError, InputError
from pyhelium.operators.complex_scaling import ScaledHamiltonian
from pyhelium.operators.frozen_core import FrozenCore
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.inner_spectrum import nearest

# These are the eigensolver's residuals, in units of the ion's binding energy. An energy's error is
# about the square of the residual, so energies alone need less.
FOR_STATES = 1e-9
FOR_ENERGIES = 1e-7
# This is enough to take a level out of a state in which it has little weight.
FOR_REMOVAL = 1e-5


def core_width(breakpoints: Reals, order: int, charge: float) -> int:
    """Count the splines that hold the frozen core, which is a bound level's inner electron."""
    return int(np.searchsorted(breakpoints, calibration.ION_RADIUS / charge)) + 2 * order


@dataclass(frozen=True)
class Eigenstates:
    """Some levels of one symmetry, with the part of each state that this process holds."""

    rows: Slab  # It has the channels of one symmetry.
    # These are the places in `rows` of the states' numbers. All the other numbers are zero.
    kept: Indices
    energies: Reals
    states: Reals

    def places(self, rows: Slab) -> Indices:
        """Return the places of the states' numbers in a slab with more channels."""
        return rows.places(self.rows)[self.kept]

    def embed(self, level: int, rows: Slab) -> Complexes:
        """Return one state as a vector of a slab with more channels."""
        vector = np.zeros(rows.size, complex)
        vector[self.places(rows)] = self.states[level]
        return vector

    def with_m(self, total_m: int) -> "Eigenstates":
        """Return the same levels with another M, which have the very same numbers."""
        members = (Channel.labelled(*c.label, total_m) for c in self.rows.channels.members)
        return replace(self, rows=self.rows.with_channels(members))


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
        self.threshold = hamiltonian.ion.threshold(symmetry, hamiltonian.channels.width)
        self._is_rough = accuracy >= FOR_REMOVAL
        negligible = self._is_rough * calibration.ROUGH_LEVEL_SCREENING * self._tolerance
        self._products = (
            self._space.solver_product(self._hamiltonian.operator, negligible),
            self._space.solver_product(self._hamiltonian.overlap, negligible),
        )

    def lowest(self, count: int) -> Eigenstates:
        return self._solve(count, self._space.splines.size)

    def bound(self) -> Eigenstates:
        """Find every level that the box holds below the threshold of ionization.

        In such a level one electron stays near the nucleus, so the levels are sought only near the
        axes of the (r1, r2) plane. That region is widened until they solve the equation outside it
        too.
        """
        splines = self._space.splines
        charge = self._hamiltonian.atom.charge / (1 + self._symmetry.lowest_l)  # A 2p is wider.
        charge *= calibration.ROUGH_LEVEL_NARROWING if self._is_rough else 1
        width = core_width(splines.breakpoints, splines.order, charge)
        while self._space.channels.inner is None and 2 * width <= splines.size:
            found = self._bound(width)
            if self._error_outside(found) <= self._tolerance:
                return found
            width *= 2
        return self._bound(splines.size)

    def _bound(self, width: int) -> Eigenstates:
        """Ask for more and more levels, until one of them lies above the threshold."""
        count = self._model.count_below(self.threshold) + 1
        if count == 1 and self._symmetry.total_l >= calibration.FROZEN_CORE_EXACT_FROM_L:
            # The box is too small for any level with so high an L.
            kept = self._space.rows.near_axes(width)
            return Eigenstates(self._space.rows, kept, np.empty(0), np.empty((0, len(kept))))
        while True:
            count = min(count, self._available)
            found = self._solve(count, width)
            below = int(np.sum(found.energies < self.threshold))
            if below < count or count == self._available:
                return replace(found, energies=found.energies[:below], states=found.states[:below])
            count += 2

    def _error_outside(self, found: Eigenstates) -> float:
        """Return the largest length of (H - E S) x on the numbers that were left out."""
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

    def _solve(self, count: int, width: int) -> Eigenstates:
        """Find levels in which one electron is within the first `width` splines."""
        if count > self._available:
            raise InputError(f"count: this basis has only {self._available} such levels")
        space, model, kept = self._space, self._model, self._space.rows.near_axes(width)
        wide, image = space.stack(2)

        def near_axes(product: Product) -> Map:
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
        shells = self._symmetry.lowest_l + 1, self._symmetry.lowest_shell(atom.spin)
        floor = 1.001 * atom.ion_energy * sum(1 / shell**2 for shell in shells)
        h, s = map(near_axes, self._products)
        problem = EigenProblem(h, s, precondition, guesses, count, self._tolerance, floor)
        return Eigenstates(space.rows, kept, *space.eigenpairs(problem))


def nearest_levels(
    engine: Engine, hamiltonian: Hamiltonian, count: int, energy: float
) -> list[float]:
    """Find the energies of one symmetry that are closest to a given one, in increasing order."""
    if count > (available := Slab(hamiltonian.channels, 0, hamiltonian.splines.size).size):
        raise InputError(f"count: this basis has only {available} such levels")
    tolerance = FOR_ENERGIES * max(abs(hamiltonian.atom.ion_energy), abs(energy))
    found = nearest(ScaledHamiltonian(engine, hamiltonian, 0.0), energy, count, tolerance)
    if len(found) < count:
        raise CalculationError(f"the levels did not converge: {len(found)} of {count} did")
    return sorted(pair.energy.real for pair in found)
