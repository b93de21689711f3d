"""The atom in a cw field, E(t) = Re F ε exp(-iωt), after Shirley.

With Ψ = exp(-iEt) Σ ψ_N exp(-iNωt), block N has absorbed N photons:

    (H(θ) - Nω) ψ_N + exp(iθ) F/2 (ε·r ψ_N-1 + ε*·r ψ_N+1) = E ψ_N.

A vector is the blocks one after another, each in only the symmetries that its photons reach.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.basis.angular import Tensor
from pyhelium.basis.channels import Channels, Symmetry
from pyhelium.basis.terms import Operator
from pyhelium.engines.base import Engine
from pyhelium.operators.complex_scaling import ScaledHamiltonian
from pyhelium.operators.dipole import position_terms
from pyhelium.operators.hamiltonian import Hamiltonian


@dataclass(frozen=True)
class Wave:
    photon_energy: float
    field: float
    # ε·r/r is the sum of these times C^1_q. They are real, which makes the matrix symmetric.
    weights: Mapping[int, float]
    photons: range  # These are the blocks N.

    @property
    def emission(self) -> dict[int, float]:
        """The weights of ε*·r/r."""
        return {-q: (-1) ** abs(q) * weight for q, weight in self.weights.items()}

    def blocks(self, start: Symmetry, channels: Channels) -> dict[int, Channels]:
        """Return those of some channels that each block reaches, from a symmetry in block 0."""
        conserved, allowed = channels.conserved, set(channels.blocks)
        found, pending = {(0, start)}, [(0, start)]
        while pending:
            count, symmetry = pending.pop()
            steps = (count + 1, self.weights), (count - 1, self.emission)
            new = {
                (after, target)
                for after, weights in steps
                for q in weights
                for target in conserved.after_photon(symmetry, q)
                if after in self.photons and target in allowed
            }
            pending += new - found
            found |= new
        return {
            count: channels.only(
                c for c in channels.members if (count, conserved.label(c.symmetry)) in found
            )
            for count in sorted({count for count, _ in found})
        }


class FloquetHamiltonian:
    def __init__(
        self, engine: Engine, hamiltonian: Hamiltonian, angle: float, wave: Wave, start: Symmetry
    ) -> None:
        self.engine, self._wave = engine, wave
        splines, channels = hamiltonian.splines, hamiltonian.channels
        blocks = wave.blocks(start, channels)
        distinct = {
            members: ScaledHamiltonian(engine, replace(hamiltonian, channels=own), angle)
            for members, own in {own.members: own for own in blocks.values()}.items()
        }
        self._atoms = {count: distinct[own.members] for count, own in blocks.items()}
        ends = np.cumsum([0, *(atom.size for atom in self._atoms.values())]).tolist()
        self._parts = dict(zip(blocks, (slice(*pair) for pair in pairwise(ends)), strict=True))
        self.size: int = ends[-1]

        # The dipole acts in a space that has the channels of every block.
        space, contour = engine.space(splines, channels), self._atoms[0].contour
        places = {id(atom): space.rows.places(atom.space.rows) for atom in distinct.values()}
        self._places = {count: places[id(atom)] for count, atom in self._atoms.items()}
        groups = [
            position_terms(splines, channels, Tensor(1, weights), contour)
            for weights in (wave.weights, wave.emission)
        ]
        self._dipole, self._work = space.product(Operator(channels, groups)), space.stack(2)

    def embed(self, atom: ScaledHamiltonian, x: Complexes) -> Complexes:
        """Put a state of the bare atom into block 0."""
        y = np.zeros(self.size, complex)
        y[self._parts[0]] = self._atoms[0].embed(atom, x)
        return y

    def apply(self, x: Complexes, energy: complex) -> Complexes:
        y = np.concatenate([atom.apply(own, at) for atom, own, at in self._each(x, energy)])
        (wide, image), strength = self._work, self._atoms[0].turn * self._wave.field / 2
        for count, part in self._parts.items():
            wide[:] = 0
            wide[self._places[count]] = strength * x[part]
            for after, group in ((count + 1, (1, 0)), (count - 1, (0, 1))):
                if after in self._parts:
                    self._dipole(wide, image, group)
                    y[self._parts[after]] += image[self._places[after]]
        return y

    def overlap(self, x: Complexes) -> Complexes:
        return np.concatenate([atom.overlap(own) for atom, own, _ in self._each(x, 0)])

    def precondition(self, x: Complexes, energy: complex) -> Complexes:
        return np.concatenate([a.precondition(own, at) for a, own, at in self._each(x, energy)])

    def _each(
        self, x: Complexes, energy: complex
    ) -> Iterator[tuple[ScaledHamiltonian, Complexes, complex]]:
        for count, atom in self._atoms.items():
            yield atom, x[self._parts[count]], energy + count * self._wave.photon_energy
