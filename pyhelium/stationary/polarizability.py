"""The polarizability and the photoabsorption of a bound level, by complex scaling.

    α(ω) = ⟨0|ε*·r (H - E0 - ω)⁻¹ ε·r|0⟩ + ⟨0|ε·r (H - E0 + ω)⁻¹ ε*·r|0⟩,      σ = (4πω/c) Im α,

after Rescigno and McKoy. By the theorem of Wigner and Eckart, one solve serves all the M of an L.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pyhelium.arrays import NEGLIGIBLE, Complexes, Reals
from pyhelium.basis.angular import spherical_weights
from pyhelium.basis.channels import Symmetry
from pyhelium.basis.wigner import three_j
from pyhelium.engines.base import Engine
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import InputError
from pyhelium.model.polarization import Polarization
from pyhelium.operators.complex_scaling import ScaledHamiltonian
from pyhelium.operators.dipole import dipole_image
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.problem import Problem
from pyhelium.solvers.sweep import off_the_axis, resolvent
from pyhelium.stationary.answers import FanoProfile
from pyhelium.stationary.ladder import Ladder
from pyhelium.stationary.level import InitialLevel, smaller_basis


def find_paths(
    problem: Problem, polarization: Polarization
) -> tuple[Symmetry, dict[Symmetry, tuple[float, float]]]:
    """Return the state to solve from, and the weights of ε·r and of ε*·r in each final block."""
    given, conserved = problem.initial.symmetry, problem.conserved
    if not conserved.is_axial:
        # The state with M = L leads to each L' through M' = L', and no such element vanishes.
        start = given.with_m(given.total_l)
        finals = (own for q in (-1, 0, 1) for own in conserved.after_photon(start, q))
        stretched = [own for own in finals if own.total_m == own.total_l]
        return start, {own: _path_weights(given, own, polarization) for own in stretched}
    weights = spherical_weights(problem.frame.matrix @ np.array(polarization))
    shares = {q: abs(weight) ** 2 for q, weight in weights.items()}
    if not given.total_m:  # The two paths across the axis are mirror images.
        shares = {0: shares[0], 1: shares[1] + shares[-1]}
    pairs = {q: (share, shares.get(-q, share)) for q, share in shares.items()}
    lit = (q for q in pairs if max(pairs[q]) > NEGLIGIBLE**2)
    return given, {own: pairs[q] for q in lit for own in conserved.after_photon(given, q)}


def _path_weights(
    level: Symmetry, final: Symmetry, polarization: Polarization
) -> tuple[float, float]:
    """Return the squared elements of ε·r and of ε*·r to an L', over that from M = L to M' = L'."""

    def squared(total_m: int, q: int) -> float:
        return three_j(final.total_l, 1, level.total_l, -total_m - q, q) ** 2

    stretched = squared(level.total_l, final.total_l - level.total_l)
    shares = {q: abs(weight) ** 2 for q, weight in spherical_weights(polarization).items()}
    up, down = (
        sum(share * squared(level.total_m, sign * q) for q, share in shares.items()) / stretched
        for sign in (1, -1)
    )
    return up, down


@dataclass(frozen=True)
class _Path:
    """The states of one L' that a photon leads to, and the source r|0⟩ in them."""

    atom: ScaledHamiltonian
    source: Complexes
    threshold: float
    weights: tuple[float, float]


class Paths:
    def __init__(
        self,
        engine: Engine,
        whole: Hamiltonian,
        level: InitialLevel,
        weights: Mapping[Symmetry, tuple[float, float]],
        angle: float,
    ) -> None:
        self._level, self._paths = level, []
        bare, pair = level.scaled(angle)
        norm = engine.sum(np.array(pair.vector @ bare.overlap(pair.vector)))
        factor = whole.atom.dipole_charge * bare.turn / norm**0.5
        state = PackedState(bare.space, factor * pair.vector)
        for final, own in weights.items():
            atom = ScaledHamiltonian(engine, whole.field_free(final), angle)
            source = dipole_image(state, atom.space, atom.contour)
            if atom.space.channels.equals(bare.space.channels):  # This is a permanent dipole.
                own_part = engine.sum(np.array(pair.vector @ source)) / norm
                source -= own_part * bare.overlap(pair.vector)
            threshold = engine.agreed(whole.threshold(final))
            self._paths.append(_Path(atom, source, threshold, own))

    def parts(self, omega: Reals) -> Complexes:
        """Return the two parts of α: that which absorbs a photon, and that which emits one."""
        total = np.zeros((2, len(omega)), complex)
        for path in self._paths:
            for own, sign, weight in zip(total, (1, -1), path.weights, strict=True):
                if weight:
                    energies = self._level.energy + sign * omega
                    solved = off_the_axis(path.atom.hamiltonian.atom, energies)
                    part = weight * resolvent(path.atom, path.source, solved)
                    # Below the threshold an imaginary part is only the error of the basis.
                    own += np.where(energies > path.threshold, part, part.real)
        # A level of unnatural parity can emit into a continuum, which is a gain.
        return np.array([total[0], total[1].conj()])

    def profiles(self, omega: float) -> list[FanoProfile]:
        """Near a pole, α goes as d²/(E_r - iΓ/2 - E), and d is in proportion to q - i."""
        found, target = [], self._level.energy + omega
        for path in self._paths:
            atom = path.atom
            if not (path.weights[0] and target > path.threshold):
                continue
            ladder = Ladder(atom.engine, atom.hamiltonian, atom.angle, target, 1)
            ladder.climb(atom.space.channels.l_max)
            for pair in ladder.pairs:
                x, (symmetry,) = pair.vector, atom.space.channels.blocks
                element, norm = atom.engine.sum(np.array([x @ path.source, x @ atom.overlap(x)]))
                dipole, gap = element / norm**0.5, pair.energy.real - self._level.energy
                strength = 2 * gap * path.weights[0] * (dipole**2).real
                numbers = gap, -2 * pair.energy.imag, -dipole.real / dipole.imag, strength
                if pair.energy.real > path.threshold:
                    total_l = atom.space.channels.conserved.momentum(symmetry)
                    found.append(FanoProfile(total_l, *map(float, numbers)))
        return found


def in_smaller_basis(
    engine: Engine,
    problem: Problem,
    start: Symmetry,
    weights: Mapping[Symmetry, tuple[float, float]],
    angle: float,
    omega: Reals,
) -> Complexes:
    """Return the parts of α with one l less on a coarser grid, or zero if that basis lacks them."""
    smaller = engine.agreed(smaller_basis(problem))
    if all(len(smaller.channels_of(symmetry)) for symmetry in (start, *weights)):
        whole = smaller.bare_atom(smaller.channels_of(start, *weights))
        with suppress(InputError):  # The level is not bound there.
            level = InitialLevel(engine, whole, start, problem.initial.level)
            return Paths(engine, whole, level, weights, angle).parts(omega)
    return np.zeros((2, len(omega)), complex)
