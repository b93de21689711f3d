"""Double ionization: the projection on two Coulomb waves of the full charge Z.

    A(E1, Ω1, E2, Ω2) = Σ (-i)^(l1 + l2) exp(iσ_l1 + iσ_l2) Y(L, M, l1, l2)(Ω1, Ω2) ⟨u_E1 u_E2|c⟩

The electrons keep their labels, so |A|² integrates to the probability over all energies and
directions of both. The share ε = E1/E, with E = E1 + E2, has dE1 dE2 = E dE dε.

`projected_pairs.py` takes the overlaps from the final state, and `crossed_pairs.py` from a flux.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from pyhelium.analysis.clock import Clock
from pyhelium.analysis.electrons.axial_momenta import Sample, along_axis
from pyhelium.analysis.electrons.spherical_harmonics import coupled_harmonics
from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.basis.channels import Channels
from pyhelium.model.atom import Atom

# This share of the probability may lie above the default energies.
LEFT_OUT = 1e-4
# Amplitudes are found for so many pairs of momenta at a time.
BLOCK = 4096


class DoubleContinuum(ABC):
    """Pairs of energies are [electron, pair]."""

    def __init__(self, channels: Channels, atom: Atom, clock: Clock) -> None:
        self._channels, self._repels, self._clock = channels, atom.repulsion, clock
        self._has_tail = atom.repulsion and atom.debye_length is None

    @property
    @abstractmethod
    def energies(self) -> Reals:
        """An electron's default energies, which resolve the pairs and hold nearly all of them."""

    @abstractmethod
    def joint(self, energy: Reals) -> Reals:
        """Return dP/dE1 dE2 at each pair of the energies."""

    @abstractmethod
    def by_total(self, total: Reals) -> Reals:
        """Return dP/dE at each true total energy."""

    @abstractmethod
    def repulsion_left(self, energies: Reals, first: Reals, second: Reals) -> Reals:
        """Return by how much E1 + E2 falls short of the true total energy."""

    def sharing(self, share: Reals) -> Reals:
        """Return dP/dε at each share ε of the energy."""
        values = [
            weights @ self._density(pairs) for pairs, weights in map(self._ray, share.ravel())
        ]
        return np.maximum(values, 0).reshape(share.shape)

    def angular(self, share: float, first: Reals, second: Reals) -> Reals:
        """Return dP/dε dΩ1 dΩ2 at one share ε, for unit vectors in the input's axes."""
        pairs, weights = self._ray(share)
        # Only products of the amplitudes count, so the triangle of their QR decomposition stands in
        # for all the energies.
        triangle = np.linalg.qr(np.sqrt(weights)[:, None] * self._amplitudes(pairs).T, mode="r")
        return (np.abs(np.tensordot(triangle, self._harmonics(first, second), 1)) ** 2).sum(axis=0)

    def amplitude(self, energies: Reals, first: Reals, second: Reals) -> Complexes:
        """Return A for some pairs, and unit vectors in the input's axes.

        Far out, the repulsion adds Dollard's phase -ln(v² t)/v for the relative speed v. It grows
        without end, so it is taken off.
        """
        found = np.empty(len(first), complex)
        for start in range(0, len(found), BLOCK):
            own = slice(start, start + BLOCK)
            pairs, places = np.unique(energies[:, own], axis=1, return_inverse=True)
            angles = self._harmonics(first[own], second[own])
            found[own] = (self._amplitudes(pairs)[:, places.ravel()] * angles).sum(axis=0)
        k1, k2 = np.sqrt(2 * energies)[..., None]
        speed, age = lengths(k1 * first - k2 * second).clip(1e-12), self._age(energies)
        dollard = np.exp(1j * self._has_tail * np.log(speed**2 * age) / speed)
        return found * dollard * self._clock.to_start(energies.sum(axis=0), age)

    def along_axis(self, edges: Reals) -> Reals:
        """Return the probability in each pair of bins of the momenta along the frame's z."""
        return along_axis(self._channels, *self._samples(), edges)

    def _harmonics(self, first: Reals, second: Reals) -> Complexes:
        turn = self._channels.frame.matrix.T
        return coupled_harmonics(self._channels.members, first @ turn, second @ turn)

    @abstractmethod
    def _amplitudes(self, pairs: Reals) -> Complexes:
        """Return the factors of Y(L, M, l1, l2) in A at the run's end, as [channel, pair]."""

    @abstractmethod
    def _density(self, pairs: Reals) -> Reals:
        """Return dP/dE1 dE2 of each pair."""

    @abstractmethod
    def _ray(self, share: float) -> tuple[Reals, Reals]:
        """Return pairs with this share, and their weights in ∫ E dE."""

    @abstractmethod
    def _age(self, pairs: Reals) -> Reals:
        """Return for how long the run has followed each pair."""

    @abstractmethod
    def _samples(self) -> tuple[Reals, Iterator[Sample]]:
        """Return some momenta, and a rule of integration on them over one half of the pairs."""
