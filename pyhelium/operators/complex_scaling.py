"""The Hamiltonian with every r turned to r exp(iθ), in a static field F along z or in none:

    H(θ) = exp(-2iθ) T + exp(-iθ) V + exp(iθ) F (z1 + z2).

T, V and z are the real operators of the time stepper, so only the groups' coefficients are complex.
Each continuum turns down by 2θ about its threshold, and uncovers the resonances at E - iΓ/2. H(θ)
is symmetric and not Hermitian, so the product of two states is xᵀ S y, with no conjugate.
"""

import cmath
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.basis.terms import Operator, on_each_electron
from pyhelium.engines.base import Engine
from pyhelium.operators.dipole import dipole_terms
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.independent_electrons import IndependentElectrons


class ScaledHamiltonian:
    def __init__(
        self, engine: Engine, hamiltonian: Hamiltonian, angle: float, field: float = 0.0
    ) -> None:
        splines, channels, atom = hamiltonian.splines, hamiltonian.channels, hamiltonian.operator
        self.engine, self.hamiltonian, self.angle, self._field = engine, hamiltonian, angle, field
        self.space = engine.space(splines, channels)
        self.size = self.space.rows.size
        kinetic = [hamiltonian.ion.kinetic(l) for l in range(channels.l_max + 1)]
        groups = [
            atom.groups[0],
            on_each_electron(channels, kinetic, splines.overlap) if angle else [],
            hamiltonian.overlap.groups[0],
            dipole_terms(splines, channels, "length") if field else [],
        ]
        self._product = self.space.solver_product(Operator(channels, groups, atom.near))
        self._overlap = self.space.product(hamiltonian.overlap)

    def turned_to(self, angle: float) -> Self:
        other = copy(self)
        other.angle = angle
        vars(other).pop("_model", None)
        return other

    def embed(self, other: "ScaledHamiltonian", x: Complexes) -> Complexes:
        """Carry a vector over from other channels, or else from another grid."""
        ours, theirs = self.space, other.space
        if ours.splines is theirs.splines:
            shared = ours.rows.with_channels({*ours.channels.members} & {*theirs.channels.members})
            y = np.zeros(self.size, complex)
            y[ours.rows.places(shared)] = x[theirs.rows.places(shared)]
            return y
        fit, whole = ours.splines.fit(theirs.splines), theirs.to_whole(x)
        y = np.empty(ours.whole.size, complex)
        for channel in ours.whole.channels.leading:
            ours.whole.set_matrix(y, channel, fit @ theirs.whole.matrix(whole, channel) @ fit.T)
        return ours.from_whole(y)

    def apply(self, x: Complexes, energy: complex) -> Complexes:
        """Return (H(θ) - E S) x."""
        # With exp(-iθ) taken out, the many terms of 1/r12 have real weights, which cost half.
        turn, y = cmath.exp(1j * self.angle), np.empty_like(x)
        self._product(x, y, (1, 1 / turn - 1, -energy * turn, self._field * turn**2))
        y /= turn
        return y

    def overlap(self, x: Complexes) -> Complexes:
        y = np.empty_like(x)
        self._overlap(x, y)
        return y

    def precondition(self, x: Complexes, energy: complex) -> Complexes:
        """Approximate (H(θ) - E S)⁻¹ x."""
        space = self.space
        return space.from_whole(self._model.invert(space.whole, space.to_whole(x), energy))

    def slope(self, x: Complexes) -> complex:
        """Return dE/dθ of an eigenvector, by the theorem of Hellmann and Feynman.

        It vanishes for a true state, which is the virial theorem. For a point of a continuum it is
        -2i (E - threshold).
        """
        turn, y = cmath.exp(1j * self.angle), np.empty_like(x)
        self._product(x, y, (1 / turn, 2 / turn**2 - 1 / turn, 0, -self._field * turn))
        change, norm = self.engine.sum(np.array([x @ y, x @ self.overlap(x)]))
        return complex(-1j * change / norm)

    @cached_property
    def _model(self) -> IndependentElectrons:
        return IndependentElectrons(self.hamiltonian.atom, self.hamiltonian.ion, self.angle)
