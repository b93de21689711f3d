"""The Hamiltonian with every r turned to r exp(iθ), in a static field F or in none:

    H(θ) = exp(-2iθ) T + exp(-iθ) V + exp(iθ) F·(r1 + r2).

T, V and r are the real operators of the time stepper, so only the groups' coefficients are complex.
A screened V is the exception, as its Debye length turns too.
Each continuum turns down by 2θ about its threshold, and uncovers the resonances at E - iΓ/2. H(θ)
is symmetric and not Hermitian, so the product of two states is xᵀ S y, with no conjugate.

The potential of a molecule has a kink at each nucleus, so its radii turn only beyond those, along a
contour. All of H is then made again for each angle.
"""

import cmath
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.basis.terms import Operator
from pyhelium.engines.base import Engine
from pyhelium.errors import InputError
from pyhelium.model.atom import Atom
from pyhelium.model.contour import Contour
from pyhelium.operators.dipole import position_terms
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.independent_electrons import IndependentElectrons
from pyhelium.operators.true_core import TrueCore

# If H is made again for each angle, its slope in θ is a difference over this angle.
_ANGLE_STEP = 1e-6
# A molecule's contour turns between these distances beyond the nuclei, over their charge.
_RAMP = 0.5, 8.0


def check_scalable(atom: Atom) -> None:
    if atom.potential.is_sampled:
        raise InputError(
            f"{'atom.potential' if atom.shape else 'term'}: complex scaling needs V at complex "
            "radii, which its samples do not give; levels, lines, run and photoionization take it"
        )


class ScaledHamiltonian:
    def __init__(self, engine: Engine, hamiltonian: Hamiltonian, angle: float) -> None:
        """The further groups must be static, and must each go as a power of r."""
        target, turned, self.contour = hamiltonian.atom, hamiltonian, None
        if angle:
            check_scalable(target)
        if angle and target.molecule:
            start, end = (target.radii[-1] + own / target.charge for own in _RAMP)
            self.contour = Contour(start, end, angle)
            turned = replace(hamiltonian, contour=self.contour)
        elif angle and target.debye_length:
            turned = replace(hamiltonian, turn=cmath.exp(1j * angle))
        self._is_remade = turned is not hamiltonian
        channels, whole = hamiltonian.channels, turned.operator
        self.engine, self.hamiltonian, self.angle = engine, hamiltonian, angle
        self.space = engine.space(hamiltonian.splines, channels)
        self.size = self.space.rows.size
        if unfit := [group.name for group in hamiltonian.groups if group.power is None]:
            raise InputError(f"{unfit[0]} is no power of r, so complex scaling cannot turn it")
        self._powers = np.array([group.power for group in hamiltonian.groups], int)
        self._strengths = hamiltonian.coefficients(np.zeros(1))[0, 1:]
        atom, *others = whole.groups
        if self.contour is not None:
            assert (self._powers == 1).all()
            tensors = (part.tensor for group in hamiltonian.groups for part in group.parts)
            others = [
                position_terms(self.space.splines, channels, x, self.contour) for x in tensors
            ]
        kinetic = hamiltonian.kinetic if self.turn != 1 else []
        groups = [atom, kinetic, *hamiltonian.overlap.groups, *others]
        self._product = self.space.solver_product(Operator(channels, groups, whole.near))
        self._overlap = self.space.product(hamiltonian.overlap)

    @property
    def turn(self) -> complex:
        """The factor of every r, which is 1 along a contour."""
        return 1 if self.contour else cmath.exp(1j * self.angle)

    def turned_to(self, angle: float) -> Self:
        if self._is_remade:
            return type(self)(self.engine, self.hamiltonian, angle)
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
        turn, y = self.turn, np.empty_like(x)
        others = self._strengths * turn ** (self._powers + 1)
        self._product(x, y, (1, 1 / turn - 1, -energy * turn, *others))
        y /= turn
        return y

    def overlap(self, x: Complexes) -> Complexes:
        y = np.empty_like(x)
        self._overlap(x, y)
        return y

    def precondition(self, x: Complexes, energy: complex) -> Complexes:
        """Approximate (H(θ) - E S)⁻¹ x."""
        slab = self.space.whole
        return self._core.around(lambda whole: self._model.invert(slab, whole, energy), x)

    def slope(self, x: Complexes) -> complex:
        """Return dE/dθ of an eigenvector, by the theorem of Hellmann and Feynman.

        It vanishes for a true state, which is the virial theorem. For a point of a continuum it is
        -2i (E - threshold).
        """
        if self._is_remade:
            y = (self._beside.apply(x, 0) - self.apply(x, 0)) / _ANGLE_STEP
            change, norm = self.engine.sum(np.array([x @ y, x @ self.overlap(x)]))
            return complex(change / norm)
        turn, y = self.turn, np.empty_like(x)
        others = -self._powers * self._strengths * turn**self._powers
        self._product(x, y, (1 / turn, 2 / turn**2 - 1 / turn, 0, *others))
        change, norm = self.engine.sum(np.array([x @ y, x @ self.overlap(x)]))
        return complex(-1j * change / norm)

    @cached_property
    def _beside(self) -> Self:
        return self.turned_to(self.angle + _ANGLE_STEP)

    @cached_property
    def _core(self) -> TrueCore:
        return TrueCore(self.hamiltonian, self.space)

    @cached_property
    def _model(self) -> IndependentElectrons:
        return IndependentElectrons(self.hamiltonian, self.turn, self.contour)
