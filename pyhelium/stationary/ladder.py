"""Resonances of one symmetry near an energy, followed from a low l_max to a high one."""

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes
from pyhelium.engines.base import Engine
from pyhelium.operators.complex_scaling import ScaledHamiltonian
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.interior_eigenpairs import Eigenpair, closest_from, follow, nearest
from pyhelium.stationary import checks

# With fewer l, the thresholds of a target that is not round would be far off.
_AXIAL_L_MAX = 6


class Ladder:
    """Resonances that are sought with a low l_max, which is cheap, and followed upwards."""

    def __init__(
        self, engine: Engine, top: Hamiltonian, angle: float, target: float, count: int
    ) -> None:
        self._engine, self._top, self._angle, self._target = engine, top, angle, target
        self._tolerance = calibration.RESONANCE_RESIDUAL * top.atom.energy_scale
        self._unsure: list[complex] = []
        (symmetry,) = top.channels.blocks
        l_max = symmetry.total_l + top.atom.shell_above(target) + calibration.SEARCH_SPARE_L
        self.atom = self._with_l_max(l_max if top.atom.is_round else max(l_max, _AXIAL_L_MAX))
        self.pairs = nearest(
            self.atom, target, count, self._tolerance, self._accepts, self._ignores
        )

    def climb(self, l_max: int) -> Complexes:
        other = self._with_l_max(l_max)
        guesses = [other.embed(self.atom, pair.vector) for pair in self.pairs]
        self.atom, self.pairs = other, follow(other, guesses, self._tolerance) if guesses else []
        return np.array([pair.energy for pair in self.pairs], complex)

    def moved_in(self, other: ScaledHamiltonian) -> Complexes:
        """Find the same states on another grid, or at another angle."""
        return np.array(
            [
                closest_from(
                    other, other.embed(self.atom, x.vector), x.energy, self._tolerance
                ).energy
                for x in self.pairs
            ],
            complex,
        )

    def doubts(self, farthest: complex) -> list[str]:
        nearer = [e for e in self._unsure if abs(e - self._target) < abs(farthest - self._target)]
        offset = self._top.atom.nuclear_repulsion
        return [
            f"a state near {energy.real + offset:.6g} hartree is left out, as it moves with the "
            "angle, though not as a continuum does; to tell, raise basis.r_max and basis.splines"
            for energy in nearer[:1]
        ]

    def _ignores(self, energy: complex) -> bool:
        """A Rydberg series has no last member, so none below a threshold is the nearest."""
        atom = self._top.atom
        below = atom.thresholds[atom.thresholds <= self._target]
        if atom.outer_charge > 0 and len(below) and energy.real < below[-1]:
            return True
        return checks.lies_under_a_continuum(atom, self._angle, energy)

    def _accepts(self, pair: Eigenpair) -> bool:
        atom, slope = self._top.atom, self.atom.slope(pair.vector)
        if checks.stands_still(atom, pair.energy, slope):
            return True
        if not checks.turns_as_a_continuum(atom, pair.energy, slope):
            self._unsure.append(pair.energy)
        return False

    def _with_l_max(self, l_max: int) -> ScaledHamiltonian:
        return ScaledHamiltonian(self._engine, self._top.with_l_max(l_max), self._angle)
