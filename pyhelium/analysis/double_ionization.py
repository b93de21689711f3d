"""Double ionization: the projection on two Coulomb waves of the full charge Z.

    A(E1, Ω1, E2, Ω2) = Σ (-i)^(l1 + l2) exp(iσ_l1 + iσ_l2) Y(L, l1, l2)(Ω1, Ω2) ⟨u_E1 u_E2|c⟩

The electrons keep their labels, so |A|² integrates to the probability over all energies and
directions of both. The share ε = E1/E, with E = E1 + E2, has dE1 dE2 = E dE dε.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.special import roots_sh_legendre

from pyhelium.analysis.energies import default_energies
from pyhelium.analysis.harmonics import coupled_harmonic
from pyhelium.analysis.projection import matrices, pair_density
from pyhelium.analysis.state import State
from pyhelium.arrays import Complexes, Reals
from pyhelium.one_electron.coulomb import outgoing_phase
from pyhelium.one_electron.orbitals import Orbitals

_LEFT_OUT = 1e-4  # of the probability, above the default energies


class DoubleContinuum:
    def __init__(self, continuum: State, charge: float, orbitals: Sequence[Orbitals]) -> None:
        self._state, self._charge, self._orbitals = continuum, charge, orbitals
        self._space = continuum._space

    @cached_property
    def energies(self) -> Reals:
        return default_energies(self._state, self._charge, self._orbitals, "double", _LEFT_OUT)

    def joint(self, energy: Reals) -> Reals:
        """dP/dE1 dE2"""
        return pair_density(self._state, [orbitals.free(energy) for orbitals in self._orbitals])

    def sharing(self, share: Reals) -> Reals:
        """dP/dε"""
        rays = map(self._ray, share.ravel())
        values = [weights @ self._joint_spline.ev(*np.sqrt(pairs)) for pairs, weights in rays]
        return np.maximum(values, 0).reshape(share.shape)

    def angular(self, share: float, theta1: Reals, theta2: Reals, phi: Reals) -> Reals:
        """dP/dε dΩ1 dΩ2"""
        pairs, weights = self._ray(share)
        # Only the products of amplitudes count, so a triangle stands in for all the energies.
        triangle = np.linalg.qr(np.sqrt(weights)[:, None] * self._amplitudes(pairs).T, mode="r")
        angles = [coupled_harmonic(c, theta1, theta2, phi) for c in self._space.channels.members]
        return (np.abs(np.tensordot(triangle, angles, 1)) ** 2).sum(axis=0)

    def _ray(self, share: float) -> tuple[Reals, Reals]:
        """Pairs (E1, E2) with this share, and the weights of ∫ E dE, by Gauss's rule in √E."""
        x, weights = self._rule
        top = self.energies[-1] / max(share, 1 - share)
        return np.outer([share, 1 - share], top * x**2), 2 * top**2 * x**3 * weights

    def _amplitudes(self, pairs: Reals) -> Complexes:
        """The factors of Y(L, l1, l2) in A, as [channel, pair]."""
        first, second = (
            [
                outgoing_phase(self._charge, l, energy)[:, None] * orbitals.free(energy)
                for l, orbitals in enumerate(self._orbitals)
            ]
            for energy in pairs
        )
        index = self._space.channels.index
        amplitudes: Complexes = np.zeros((len(index), pairs.shape[1]), complex)
        for channel, matrix in matrices(self._state):
            amplitudes[index[channel]] = (first[channel.l1] @ matrix * second[channel.l2]).sum(1)
        return self._space.engine.sum(amplitudes)

    @cached_property
    def _rule(self) -> tuple[Reals, Reals]:
        return roots_sh_legendre(len(self.energies))

    @cached_property
    def _joint_spline(self) -> RectBivariateSpline:
        """The joint distribution against √E1 and √E2, in which its wiggles are even."""
        roots = np.sqrt(self.energies)
        return RectBivariateSpline(roots, roots, self.joint(self.energies), kx=5, ky=5)
