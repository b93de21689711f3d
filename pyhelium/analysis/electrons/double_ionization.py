"""Double ionization: the projection on two Coulomb waves of the full charge Z.

    A(E1, Ω1, E2, Ω2) = Σ (-i)^(l1 + l2) exp(iσ_l1 + iσ_l2) Y(L, M, l1, l2)(Ω1, Ω2) ⟨u_E1 u_E2|c⟩

The electrons keep their labels, so |A|² integrates to the probability over all energies and
directions of both. The share ε = E1/E, with E = E1 + E2, has dE1 dE2 = E dE dε.
"""

from functools import cached_property

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.special import roots_sh_legendre

from pyhelium.analysis.electrons.birth import pair_rewind_time
from pyhelium.analysis.electrons.energies import default_energies
from pyhelium.analysis.electrons.projection import pair_density
from pyhelium.analysis.electrons.spherical_harmonics import coupled_harmonics
from pyhelium.arrays import Complexes, Reals
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.field import Field
from pyhelium.one_electron.coulomb import outgoing_phase
from pyhelium.one_electron.hamiltonian import OneElectron

# This share of the probability may lie above the default energies.
_LEFT_OUT = 1e-4


class DoubleContinuum:
    def __init__(self, continuum: PackedState, ion: OneElectron, field: Field, end: float) -> None:
        """`end` is the time of the state."""
        self._state, self._space, self._ion = continuum, continuum.space, ion
        self._field, self._end, self._ls = field, end, range(continuum.space.channels.l_max + 1)

    @cached_property
    def energies(self) -> Reals:
        return default_energies(self._state, self._ion, "double", _LEFT_OUT)

    def joint(self, energy: Reals) -> Reals:
        """Return dP/dE1 dE2 at each pair of the energies."""
        return pair_density(self._state, [self._free(l, energy) for l in self._ls])

    def sharing(self, share: Reals) -> Reals:
        """Return dP/dε at each share ε of the energy."""
        rays = map(self._ray, share.ravel())
        values = [weights @ self._joint_spline.ev(*np.sqrt(pairs)) for pairs, weights in rays]
        return np.maximum(values, 0).reshape(share.shape)

    def angular(self, share: float, first: Reals, second: Reals) -> Reals:
        """Return dP/dε dΩ1 dΩ2 at one share ε, for unit vectors in the input's axes."""
        pairs, weights = self._ray(share)
        # Only products of the amplitudes count, so the triangle of their QR decomposition stands in
        # for all the energies.
        triangle = np.linalg.qr(np.sqrt(weights)[:, None] * self._amplitudes(pairs).T, mode="r")
        channels, turn = self._space.channels, self._space.channels.frame.matrix.T
        angles = coupled_harmonics(channels.members, first @ turn, second @ turn)
        return (np.abs(np.tensordot(triangle, angles, 1)) ** 2).sum(axis=0)

    def _free(self, l: int, energy: Reals) -> Complexes:
        return self._ion.orbitals(l).free(energy, self._rewind_time)

    def _ray(self, share: float) -> tuple[Reals, Reals]:
        """Return pairs (E1, E2) with this share, and their weights in ∫ E dE.

        The integral is taken by Gauss's rule in √E.
        """
        x, weights = self._rule
        top = self.energies[-1] / max(share, 1 - share)
        return np.outer([share, 1 - share], top * x**2), 2 * top**2 * x**3 * weights

    def _amplitudes(self, pairs: Reals) -> Complexes:
        """Return the factors of Y(L, M, l1, l2) in A, as [channel, pair]."""
        first, second = (
            [
                outgoing_phase(self._ion.charge, l, energy)[:, None] * self._free(l, energy)
                for l in self._ls
            ]
            for energy in pairs
        )
        index = self._space.channels.index
        amplitudes: Complexes = np.zeros((len(index), pairs.shape[1]), complex)
        for channel, matrix in self._state.matrices():
            amplitudes[index[channel]] = (first[channel.l1] @ matrix * second[channel.l2]).sum(1)
        return self._space.engine.sum(amplitudes)

    @cached_property
    def _rewind_time(self) -> float:
        return pair_rewind_time(self._state, self._ion, self._field, self._end)

    @cached_property
    def _rule(self) -> tuple[Reals, Reals]:
        return roots_sh_legendre(len(self.energies))

    @cached_property
    def _joint_spline(self) -> RectBivariateSpline:
        """The joint distribution against √E1 and √E2, in which its wiggles are even."""
        roots = np.sqrt(self.energies)
        return RectBivariateSpline(roots, roots, self.joint(self.energies), kx=5, ky=5)
