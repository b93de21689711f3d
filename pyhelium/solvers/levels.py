"""The field-free levels of one symmetry. Packed states have exchange symmetry by construction."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.channels import Channel, Channels, InnerRegion, Symmetry
from pyhelium.basis.cuts import Cuts
from pyhelium.basis.slab import Slab
from pyhelium.engines.base import EigenProblem, Engine, Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import CalculationError, InputError
from pyhelium.model.atom import Atom
from pyhelium.operators.complex_scaling import ScaledHamiltonian
from pyhelium.operators.frozen_core import FrozenCore, SharedWaves
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.true_core import TrueCore
from pyhelium.solvers.interior_eigenpairs import nearest

# These are the eigensolver's residuals, in units of the ion's binding energy. An energy's error is
# about the square of the residual, so energies alone need less.
FOR_STATES = 1e-9
FOR_ENERGIES = 1e-7
# This is enough to take a level out of a state in which it has little weight.
FOR_REMOVAL = 1e-5


def core_width(breakpoints: Reals, order: int, charge: float) -> int:
    """Count the splines that hold the frozen core, which is a bound level's inner electron."""
    return int(np.searchsorted(breakpoints, calibration.ION_RADIUS / charge)) + 2 * order


def takes_multiplets_side_by_side(engine: str, channels: Channels, splines: int) -> bool:
    """Say whether each thread finds the bound levels of a whole multiplet, which scales best.

    PETSc allows only one thread. In a long box, the dense orbitals would take too much memory.
    """
    fits = channels.inner is None or splines <= calibration.SIDE_BY_SIDE_MOST_SPLINES
    return engine != "petsc" and fits and splines > calibration.THREADS_ABOVE_SPLINES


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

    def sign(self, level: int, engine: Engine) -> float:
        """Return the factor that makes a state positive on the whole, and so in its widest lobe.

        The eigensolver's sign is an accident of rounding.
        """
        return math.copysign(1, engine.sum(np.array(self.states[level].sum())))

    def with_m(self, total_m: int) -> "Eigenstates":
        """Return the same levels with another M, which have the very same numbers.

        About an axis, those of -M are the mirror image, where unnatural parity changes sign.
        """
        channels, states = self.rows.channels, self.states
        if channels.conserved.is_axial and channels.blocks[0].total_m != total_m:
            signs = np.ones(self.rows.size)
            unnatural = (c for c in channels.members if c.symmetry.lowest_l)
            signs[self.rows.places(self.rows.with_channels(unnatural))] = -1
            states = states * signs[self.kept] if len(states) else states
        members = (Channel.labelled(*c.label, total_m) for c in channels.members)
        return replace(self, rows=self.rows.with_channels(members), states=states)


class LevelSolver:
    def __init__(
        self,
        engine: Engine,
        hamiltonian: Hamiltonian,
        symmetry: Symmetry,
        accuracy: float = FOR_STATES,
        initial: int | None = None,
        shared: SharedWaves | None = None,
    ) -> None:
        """The level with the number `initial` gets FOR_STATES, whatever the others' accuracy."""
        self._accuracy, self._initial, self._shared = accuracy, initial, shared
        self._hamiltonian, self._symmetry = hamiltonian.field_free(symmetry), symmetry
        self._space = engine.space(hamiltonian.splines, self._hamiltonian.channels)
        self.threshold = engine.agreed(hamiltonian.threshold(symmetry))
        # The initial level's multiplet needs exact products and the full width, though only an
        # excited level needs every l of the inner electron.
        # Screened products take single precision, which cannot hold a Debye repulsion's range.
        is_wide = hamiltonian.atom.debye_length is not None
        self._is_rough = accuracy >= FOR_REMOVAL and initial is None and not is_wide
        self._negligible = self._is_rough * calibration.ROUGH_LEVEL_SCREENING * accuracy
        self._negligible *= hamiltonian.atom.energy_scale

    def lowest(self, count: int) -> Eigenstates:
        return self._region(None).lowest(self._tolerances(count))

    def bound(self) -> Eigenstates:
        """Find every level that the box holds below the threshold of ionization.

        In such a level one electron stays near the nucleus, so the levels are sought only near the
        axes of the (r1, r2) plane. That region is widened until they solve the equation outside it
        too.
        """
        splines, channels = self._space.splines, self._space.channels
        charge = self._hamiltonian.atom.ion_charge / (1 + self._symmetry.lowest_l)  # A 2p is wider.
        charge *= calibration.ROUGH_LEVEL_NARROWING if self._is_rough else 1
        width = core_width(splines.breakpoints, splines.order, charge)
        inner_l = channels.l_max
        if self._accuracy >= FOR_REMOVAL and not (self._initial or channels.conserved.is_axial):
            inner_l = self._symmetry.lowest_l + calibration.ROUGH_LEVEL_INNER_L
        while channels.inner is None and 2 * width <= splines.size:
            # The corner keeps every channel.
            found = self._bound(
                InnerRegion(width, inner_l, channels.l_max + self._symmetry.total_l)
            )
            if (self._errors_outside(found) <= self._tolerances(len(found.energies))).all():
                return found
            width, inner_l = 2 * width, channels.l_max
        return self._bound(None)

    def _bound(self, inner: InnerRegion | None) -> Eigenstates:
        """Ask for more and more levels, until one of them lies above the threshold."""
        region, rows = self._region(inner), self._space.rows
        count = self._space.engine.agreed(region.model.count_below(self.threshold)) + 1
        if count == 1 and self._symmetry.total_l >= calibration.FROZEN_CORE_EXACT_FROM_L:
            # The box is too small for any level with so high an L.
            return Eigenstates(rows, np.empty(0, np.int64), np.empty(0), np.empty((0, 0)))
        while True:
            count = min(count, region.available)
            found = region.lowest(self._tolerances(count))
            below = int(np.sum(found.energies < self.threshold))
            if below < count or count == region.available:
                kept = found.kept if inner is None else rows.near_axes(found.rows.channels)
                states = region.moved(found.states[:below], self._space.cuts)
                return Eigenstates(rows, kept, found.energies[:below], states)
            count += 2

    def _region(self, inner: InnerRegion | None) -> "_Region":
        hamiltonian, space = self._hamiltonian, self._space
        if inner is not None:
            hamiltonian = replace(hamiltonian, channels=hamiltonian.channels.within(inner))
            space = space.engine.space(space.splines, hamiltonian.channels)
        return _Region(space, hamiltonian, FrozenCore(hamiltonian, self._shared), self._negligible)

    def _errors_outside(self, found: Eigenstates) -> Reals:
        """Return each level's length of (H - E S) x on the numbers that were left out."""
        x, weighted, image = self._space.stack(3)
        count, squares = len(found.energies), np.zeros(len(found.energies))
        negligible = calibration.ROUGH_LEVEL_SCREENING * self._tolerances(count)
        for pair in (np.arange(first, min(first + 2, count)) for first in range(0, count, 2)):
            # The operators are real, so the two parts of a vector take one level each.
            units = np.array([1, 1j])[: len(pair)]
            x[found.kept] = units @ found.states[pair]
            weighted[found.kept] = -units * found.energies[pair] @ found.states[pair]
            product = self._space.product(self._hamiltonian.plus_overlap, negligible[pair].min())
            product((x, weighted), image)
            image[found.kept] = 0
            squares[pair] = [image.real @ image.real, image.imag @ image.imag][: len(pair)]
        return np.sqrt(self._space.engine.sum(squares))

    def _tolerances(self, count: int) -> Reals:
        accuracies = np.where(np.arange(count) == self._initial, FOR_STATES, self._accuracy)
        return accuracies * self._hamiltonian.atom.energy_scale


class _Region:
    """The eigenproblem on the numbers of one space."""

    def __init__(
        self, space: Space, hamiltonian: Hamiltonian, model: FrozenCore, negligible: float
    ) -> None:
        self._space, self._atom, self.model = space, hamiltonian.atom, model
        self.available = Slab(space.channels, 0, space.splines.size).size
        self._core = TrueCore(hamiltonian, space)
        self._h = space.solver_product(hamiltonian.operator, negligible)
        self._s = space.solver_product(hamiltonian.overlap, negligible)

    def lowest(self, tolerances: Reals) -> Eigenstates:
        """Find one level for each tolerance."""
        if len(tolerances) > self.available:
            raise InputError(f"count: this basis has only {self.available} such levels")
        space, model, (symmetry,) = self._space, self.model, self._space.channels.blocks

        def precondition(x: Complexes, energies: tuple[float, float]) -> Complexes:
            return self._core.around(lambda whole: model.invert(space.whole, whole, energies), x)

        pairs = space.engine.agreed(model.lowest(len(tolerances) + calibration.SPARE_LEVEL_GUESSES))
        guesses = np.empty((len(pairs), space.rows.size))
        for guess, pair in zip(guesses, pairs, strict=True):
            guess[:] = self._core.from_model(model.state(pair, space.whole)).real
        floor = _floor(self._atom, symmetry)
        problem = EigenProblem(self._h, self._s, precondition, guesses, tolerances, floor)
        return Eigenstates(space.rows, np.arange(space.rows.size), *space.eigenpairs(problem))

    def moved(self, states: Reals, cuts: Cuts) -> Reals:
        """Share some states among the ranks as a larger space does, whose work lies elsewhere."""
        space = self._space
        if cuts == space.cuts:
            return states
        other = space.engine.space(space.splines, space.channels, cuts)
        moved = np.empty((len(states), other.rows.size))
        for state, target in zip(states, moved, strict=True):
            target[:] = PackedState(space, state.astype(complex)).moved_to(other).vector.real
        return moved


def _floor(atom: Atom, symmetry: Symmetry) -> float:
    """1/r12 only raises a level, so none lies below the lowest pair of the ion's orbitals.

    With p1·p2/M, the kinetic energy is at least that beside a fixed nucleus.
    """
    shells = symmetry.lowest_l + 1, symmetry.lowest_shell(atom.spin)
    energy = 2 * atom.ion_energy if atom.spectrum else sum(map(atom.potential.level, shells))
    return energy - abs(energy) * ((1.001 if atom.is_round else 1.05) / atom.reduced_mass**2 - 1)


def nearest_levels(
    engine: Engine, hamiltonian: Hamiltonian, count: int, energy: float
) -> list[float]:
    """Find the energies of one symmetry that are closest to a given one, in increasing order."""
    if count > (available := Slab(hamiltonian.channels, 0, hamiltonian.splines.size).size):
        raise InputError(f"count: this basis has only {available} such levels")
    tolerance = FOR_ENERGIES * max(hamiltonian.atom.energy_scale, abs(energy))
    found = nearest(ScaledHamiltonian(engine, hamiltonian, 0.0), energy, count, tolerance)
    if len(found) < count:
        raise CalculationError(f"the levels did not converge: {len(found)} of {count} did")
    return sorted(pair.energy.real for pair in found)
