"""The pairs in a box with a wall: the projection of the final state on two Coulomb waves."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.special import roots_sh_legendre

from pyhelium.analysis.clock import Clock
from pyhelium.analysis.electrons.axial_momenta import Sample
from pyhelium.analysis.electrons.birth import pair_rewind_time
from pyhelium.analysis.electrons.double_ionization import LEFT_OUT, DoubleContinuum
from pyhelium.analysis.electrons.energies import ROUNDING, default_energies, energy_weights
from pyhelium.analysis.electrons.limits import classical_radius
from pyhelium.analysis.electrons.projection import pair_density
from pyhelium.analysis.expectation import mean_of
from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.engines.packed_state import PackedState
from pyhelium.operators.hamiltonian import Hamiltonian


class ProjectedPairs(DoubleContinuum):
    def __init__(self, continuum: PackedState, atom: Hamiltonian, clock: Clock) -> None:
        """`atom` is the Hamiltonian with no field."""
        super().__init__(continuum.space.channels, atom.atom, clock)
        self._state, self._space, self._ion = continuum, continuum.space, atom.ion
        self._atom = atom
        self._ls = range(continuum.space.channels.l_max + 1)

    @cached_property
    def energies(self) -> Reals:
        return default_energies(self._state, self._ion, "double", LEFT_OUT)

    def joint(self, energy: Reals) -> Reals:
        return pair_density(self._state, [self._free(l, energy) for l in self._ls])

    def by_total(self, total: Reals) -> Reals:
        """Return dP/dE at each true total energy.

        That is E1 + E2 plus the repulsion that is left, without which a pulse's line would lie too
        low, and its wings would be far off. Its mean is measured, and it goes as 1/v.
        """
        plain, weights = 2 * self.energies, energy_weights(self.energies)
        joint = self.joint(self.energies) * np.outer(weights, weights)
        mean = self._mean_repulsion
        slowness = 1 / np.sqrt(np.add.outer(self.energies, self.energies) + mean + ROUNDING)
        true = plain + mean * joint.sum() / (np.sum(joint * slowness) or 1) * slowness.diagonal()
        # The slowest pairs are all still close together.
        true = np.minimum(true, 2 * plain)
        at, slope = (np.interp(total, true, own) for own in (plain, np.gradient(true, plain)))
        return np.maximum(self._on_diagonals(at), 0) / slope

    def repulsion_left(self, energies: Reals, first: Reals, second: Reals) -> Reals:
        """Return the 1/r12 that two classical electrons still have, with these final momenta."""
        r1, r2 = classical_radius(self._ion.charge, energies, self._clock.age)
        apart = lengths(r1 * first - r2 * second).clip(1e-12)
        return self._repels * np.exp(-apart / (self._atom.atom.debye_length or np.inf)) / apart

    def _density(self, pairs: Reals) -> Reals:
        return self._joint_spline.ev(*np.sqrt(pairs))

    def _age(self, pairs: Reals) -> Reals:
        return np.full(pairs.shape[1], self._clock.age)

    def _samples(self) -> tuple[Reals, Iterator[Sample]]:
        step = np.sqrt(2 * self.energies[-1]) / len(self.energies)
        k = step * (np.arange(len(self.energies)) + 0.5)
        bras = [self._bras(l, k**2 / 2) * np.sqrt(k * step)[:, None] for l in self._ls]
        index = self._space.channels.index
        amplitudes: Complexes = np.zeros((len(index), len(k), len(k)), complex)
        for channel, matrix in self._state.matrices():
            amplitudes[index[channel]] = bras[channel.l1] @ matrix @ bras[channel.l2].T
        amplitudes = self._space.engine.sum(amplitudes)
        # A pair on the diagonal is its own mirror image.
        amplitudes[:, range(len(k)), range(len(k))] /= np.sqrt(2)
        return k, (Sample(i, np.arange(i + 1), amplitudes[:, i, : i + 1]) for i in range(len(k)))

    def _on_diagonals(self, total: Reals) -> Reals:
        """Integrate the joint distribution along each E1 + E2."""
        x, weights = self._rule
        share, top = np.sin(np.pi / 2 * x) ** 2, self.energies[-1]
        one, two = np.outer(total, share), np.outer(total, 1 - share)
        values = self._joint_spline.ev(np.sqrt(one), np.sqrt(two)) * (np.maximum(one, two) <= top)
        return total * (values @ (np.pi / 2 * np.sin(np.pi * x) * weights))

    @cached_property
    def _mean_repulsion(self) -> float:
        """⟨1/r12⟩ of the part of the state in which both electrons are free."""
        if not self._repels:
            return 0.0
        space, orbitals = self._space, self._ion.all_orbitals(self._ls[-1])
        free = [own.states * (own.energies > 0) @ own.box for own in orbitals]
        whole = np.zeros(space.whole.size, complex)
        for channel, matrix in self._state.leading_matrices():
            space.whole.set_matrix(whole, channel, free[channel.l1] @ matrix @ free[channel.l2].T)
        pairs = PackedState(space, space.from_whole(whole))
        assert self._atom.repulsion is not None
        repulsion, norm = (
            mean_of(pairs, own) for own in (self._atom.repulsion, self._atom.overlap)
        )
        return max(repulsion, 0) / (norm or 1)

    def _bras(self, l: int, energy: Reals) -> Complexes:
        return self._ion.outgoing_phase(l, energy)[:, None] * self._free(l, energy)

    def _free(self, l: int, energy: Reals) -> Complexes:
        return self._ion.orbitals(l).free(energy, self._rewind_time)

    def _ray(self, share: float) -> tuple[Reals, Reals]:
        """The integral is taken by Gauss's rule in √E."""
        x, weights = self._rule
        top = self.energies[-1] / max(share, 1 - share)
        return np.outer([share, 1 - share], top * x**2), 2 * top**2 * x**3 * weights

    def _amplitudes(self, pairs: Reals) -> Complexes:
        first, second = ([self._bras(l, energy) for l in self._ls] for energy in pairs)
        index = self._space.channels.index
        amplitudes: Complexes = np.zeros((len(index), pairs.shape[1]), complex)
        for channel, matrix in self._state.matrices():
            amplitudes[index[channel]] = (first[channel.l1] @ matrix * second[channel.l2]).sum(1)
        return self._space.engine.sum(amplitudes)

    @cached_property
    def _rewind_time(self) -> float:
        return pair_rewind_time(self._state, self._ion, self._clock.field, self._clock.end)

    @cached_property
    def _rule(self) -> tuple[Reals, Reals]:
        return roots_sh_legendre(len(self.energies))

    @cached_property
    def _joint_spline(self) -> RectBivariateSpline:
        """The joint distribution against √E1 and √E2, in which its wiggles are even."""
        roots = np.sqrt(self.energies)
        return RectBivariateSpline(roots, roots, self.joint(self.energies), kx=5, ky=5)
