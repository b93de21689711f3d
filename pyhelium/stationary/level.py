"""The bound level that a calculation by complex scaling starts from."""

from dataclasses import replace

import numpy as np

from pyhelium import calibration
from pyhelium.basis import grids
from pyhelium.basis.channels import Symmetry
from pyhelium.diagnostics.basis import check_level, check_nucleus
from pyhelium.diagnostics.theory import check_atom
from pyhelium.engines.base import Engine
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import CalculationError, InputError
from pyhelium.operators.complex_scaling import ScaledHamiltonian
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.problem import Problem
from pyhelium.solvers.interior_eigenpairs import Eigenpair, closest_from
from pyhelium.solvers.levels import FOR_ENERGIES, LevelSolver


class InitialLevel:
    """The bound level that [initial] names, in the basis of a Hamiltonian."""

    def __init__(
        self, engine: Engine, hamiltonian: Hamiltonian, symmetry: Symmetry, level: int
    ) -> None:
        self._engine, self._hamiltonian = engine, hamiltonian.field_free(symmetry)
        if not len(self._hamiltonian.channels):
            raise InputError("initial.total_l: basis.l_max or basis.total_l_max is too low for it")
        solver = LevelSolver(engine, hamiltonian, symmetry, FOR_ENERGIES)
        found = solver.lowest(level + 1)
        self.energy, self.threshold = float(found.energies[level]), solver.threshold
        if not self.energy < self.threshold:
            raise InputError(f"initial.level: level {level} is not bound in this basis")
        space = engine.space(hamiltonian.splines, self._hamiltonian.channels)
        self.state = PackedState(space, found.sign(level, engine) * found.embed(level, found.rows))
        ion, binding = hamiltonian.ion, self.threshold - self.energy
        self.warnings = [
            *check_atom(hamiltonian.atom),
            *check_nucleus(ion),
            *check_level(ion, hamiltonian.atom, symmetry, level, binding),
        ]

    def scaled(self, angle: float) -> tuple[ScaledHamiltonian, Eigenpair]:
        """Find the level at an angle. Its energy is the same, but for the error of the basis."""
        atom = ScaledHamiltonian(self._engine, self._hamiltonian, angle)
        tolerance = calibration.SCALED_STATE_RESIDUAL * self._hamiltonian.atom.energy_scale
        pair = closest_from(atom, self.state.vector, self.energy, tolerance)
        allowed = calibration.SCALED_LEVEL_DRIFT * (self.threshold - self.energy)
        if not abs(pair.energy - self.energy) < allowed:
            raise CalculationError(
                f"the basis cannot hold the initial level at an angle of {angle:.2g}, which moves "
                f"it by {abs(pair.energy - self.energy):.1g} hartree; raise basis.splines or "
                "basis.r_max, or lower the angle"
            )
        return atom, pair


def smaller_basis(problem: Problem) -> Problem:
    """Take a little off the grid, the box and each angular limit."""
    basis, inner, atom = problem.basis, problem.basis.inner, problem.atom
    points, step = grids.coarser(basis.breakpoints, atom.tightness, atom.radii), l_step(problem)
    if inner is not None:
        width = int(np.searchsorted(points, basis.r_inner, "right")) - 2
        inner = replace(inner, width=width, corner_l_max=inner.corner_l_max - step)
    smaller = replace(basis, breakpoints=points, inner=inner, pair_l_max=3 * basis.pair_l_max // 4)
    smaller = replace(smaller, l_max=basis.l_max - step, total_l_max=basis.total_l_max - 1)
    return replace(problem, basis=smaller)


def l_step(problem: Problem) -> int:
    """Between equal nuclei, an electron has only every other l."""
    return 1 if problem.atom.is_round else 2


def higher_l_factor(problem: Problem) -> float:
    """Return the error of a basis, over the change that `smaller_basis` makes.

    Each l adds about 1/l⁴, so all the higher ones add l/3 times what the last one did. A low l is
    not yet in that regime.
    """
    basis = problem.basis
    if basis.lower_l_max < basis.l_max:  # Its two limits on l may act against each other.
        return max(3, basis.l_max / 2)
    return max(3 / l_step(problem), basis.l_max / 3)
