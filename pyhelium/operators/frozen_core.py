"""A model of the singly excited levels, which gives the eigensolvers guesses and a preconditioner.

One electron is in the ion's 1s orbital, or in its 2p for unnatural parity. The other orbitals are
those of the field of the nucleus and that electron, so a pair (1s, nl) has nearly the energy of its
level, all the way up a Rydberg series. In products of these orbitals the model is diagonal.
"""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.basis.slab import Slab
from pyhelium.native import integrals
from pyhelium.native.pool import in_threads
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.repulsion import radial_tensors
from pyhelium.operators.separable import invert_channel
from pyhelium.operators.true_core import core_shift

Waves = tuple[Reals, Reals]  # These are the energies of one l, and the orbitals as columns.


class Pair(NamedTuple):
    """A product of two of the model's orbitals, each numbered from the lowest of its l."""

    energy: float
    channel: Channel
    first: int
    second: int


class SharedWaves:
    """The orbitals that the models of one atom and basis share, as most l serve several L."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[tuple[int, ...], tuple[threading.Lock, list[Waves]]] = {}

    def get(self, key: tuple[int, ...], find: Callable[[], Waves]) -> Waves:
        """Find some orbitals, unless they are known or being found. `key` ends with their size."""
        with self._lock:
            latest = self._latest
            latest[key] = lock, found = latest.pop(key, (threading.Lock(), []))
            while sum(8 * own[-1] ** 2 for own in latest) > calibration.SHARED_ORBITAL_BYTES:
                del latest[next(iter(latest))]
        with lock:
            if not found:
                found.append(find())
        return found[0]


class FrozenCore:
    def __init__(self, hamiltonian: Hamiltonian, shared: SharedWaves | None = None) -> None:
        self._hamiltonian, self._channels = hamiltonian, hamiltonian.channels
        self._size = hamiltonian.splines.size
        self._width = min(self._size, self._channels.width)  # This many splines hold the core.
        self._core_l = min(symmetry.lowest_l for symmetry in self._channels.symmetries)
        waves = hamiltonian.ion.orbitals(self._core_l, self._width)
        self._core, self._ground = waves.states[:, 0], float(waves.energies[0])
        self._ground += 0 if self._core_l else core_shift(hamiltonian)
        self._field = hamiltonian.atom.repulsion * _field_of(hamiltonian, self._core)
        needed = list({(c.l1, size) for c in self._channels.members for size in self._sizes(c)})
        self._is_large = hamiltonian.splines.is_large
        shared = shared or SharedWaves()

        def find(key: tuple[int, int]) -> Waves:
            return shared.get((self._core_l, self._width, *key), partial(self._find_waves, *key))

        # These are the energies and the orbitals, by l and by the number of splines that they have.
        self._waves = dict(zip(needed, in_threads(find, needed, self._is_large), strict=True))
        # The model is not good to better than this, so no denominator may be smaller.
        self._min_denominator = calibration.FROZEN_CORE_LEAST_DENOMINATOR * self._scale(hamiltonian)

    def _scale(self, hamiltonian: Hamiltonian) -> float:
        """A potential of the user's may put its lowest level at any energy."""
        atom = hamiltonian.atom
        return atom.energy_scale if atom.potential.is_sampled else abs(self._ground)

    def lowest(self, count: int) -> list[Pair]:
        """List the lowest pairs that exchange symmetry allows."""
        return sorted(self._pairs(count))[:count]

    def count_below(self, threshold: float) -> int:
        bound_orbitals = max(int(np.sum(energies < 0)) for energies, _ in self._waves.values())
        return sum(pair.energy < threshold for pair in self._pairs(bound_orbitals + 1))

    def state(self, pair: Pair, whole: Slab) -> Complexes:
        """Return the part of a pair's state that lies in a slab of whole channels, unnormalised."""
        x = np.zeros(whole.size, complex)
        channel = pair.channel
        if channel in whole.channels.index:
            (_, u1), (_, u2) = self._waves_of(channel)
            outer, inner = u1[:, pair.first], u2[:, pair.second]
            matrix = np.zeros((self._size, len(inner)), complex)
            matrix[: len(outer)] = np.outer(outer, inner)
            if channel.l1 == channel.l2:
                mirrored = np.outer(inner, outer[: len(inner)])
                matrix[: len(inner)] += whole.channels.sign(channel) * mirrored
            whole.set_matrix(x, channel, matrix)
        return x

    def invert(self, whole: Slab, x: Complexes, energies: tuple[float, float]) -> Complexes:
        """Return (model - E)⁻¹ x, with one E for the real part of x and one for the imaginary part.

        This is fast diagonalisation. If U1 and U2 hold the orbitals of a channel's two electrons,
        and e1 and e2 their energies, its matrix X becomes U1 [U1ᵀ X U2 / (e1 + e2 - E)] U2ᵀ.
        """
        y, at = np.empty_like(x), np.reshape(energies, (2, 1, 1))

        def solve(channel: Channel, planes: Reals) -> Reals:
            _, rows, columns = planes.shape
            (e1, u1), (e2, u2) = self._waves[channel.l1, rows], self._waves[channel.l2, columns]
            # The planes go side by side, so that U1 is read once for both.
            modes = (planes @ u2).swapaxes(1, 2).reshape(-1, rows) @ u1
            modes /= self._kept_from_zero(e2[:, None] + e1 - at).reshape(-1, rows)
            return (modes @ u1.T).reshape(2, columns, rows).swapaxes(1, 2) @ u2.T

        each = partial(invert_channel, solve, whole, x, y)
        in_threads(each, whole.channels.leading, self._is_large)
        return y

    def _kept_from_zero(self, denominators: Reals) -> Reals:
        return denominators + np.copysign(self._min_denominator, denominators)

    def _sizes(self, channel: Channel) -> set[int]:
        """Return the numbers of splines on which a channel needs the orbitals of electron 1."""
        return {self._width, self._size if self._channels.is_far(channel) else self._width}

    def _waves_of(self, channel: Channel) -> tuple[Waves, Waves]:
        outer = self._waves[channel.l1, max(self._sizes(channel))]
        return outer, self._waves[channel.l2, self._width]

    def _find_waves(self, l: int, size: int) -> Waves:
        splines, band = self._hamiltonian.splines, self._hamiltonian.one_electron[l] + self._field
        if l != self._core_l:
            return splines.eigenstates(band, 0, size)
        # The others of this l are sought among the ion's excited states, to stay orthogonal to it.
        ion = self._hamiltonian.ion.orbitals(l, size).states
        rest = ion[:, 1:]
        energies, mixing = np.linalg.eigh(rest.T @ integrals.band_product(band, rest))
        return np.r_[self._ground, energies], np.c_[ion[:, 0], rest @ mixing][:size]

    def _pairs(self, count: int) -> Iterator[Pair]:
        """Yield the lowest `count` pairs of each leading channel."""
        for channel in self._channels.leading:
            first, second = (own[: count + 1] for own, _ in self._waves_of(channel))
            energies = first[:, None] + second
            if channel.l1 == channel.l2:
                # With equal l, (a, b) and (b, a) are one state, and exchange may forbid a = b.
                gap = 1 if channel in self._channels.diagonal else 0
                energies[np.triu_indices(len(first), gap, len(second))] = np.inf
            for place in np.argsort(energies, axis=None, kind="stable")[:count]:
                a, b = divmod(int(place), len(second))
                if np.isfinite(energies[a, b]):
                    yield Pair(float(energies[a, b]), channel, a, b)


def _field_of(hamiltonian: Hamiltonian, orbital: Reals) -> Reals:
    """Return the band of an orbital's potential, ∫ |u(r')|² / max(r, r') dr'.

    It is the monopole's tensor of 1/r12, summed over one electron with that orbital's density.
    """
    n, k = hamiltonian.splines.size, hamiltonian.splines.order
    tensors, _ = radial_tensors(hamiltonian.splines, 1, hamiltonian.atom.debye_length)
    outer, inner, near = (tensor[0] for tensor in tensors)
    density = orbital[:, None] * np.lib.stride_tricks.sliding_window_view(
        np.pad(orbital, k - 1), 2 * k - 1
    )
    # Splines that are k or more apart do not overlap, so there the tensor is a product.
    inside = np.cumsum((inner * density).sum(axis=1))
    outside = np.cumsum((outer * density).sum(axis=1)[::-1])[::-1]
    band = np.zeros_like(outer)
    band[k:] += outer[k:] * inside[:-k, None]
    band[:-k] += inner[:-k] * outside[k:, None]
    # Closer to the diagonal, the full four-index tensor is needed.
    for offset in range(min(k, n)):
        tensor = near[offset:, offset]
        band[offset:] += np.einsum("iab,ib->ia", tensor, density[: n - offset])
        if offset:
            band[: n - offset] += np.einsum("iab,ia->ib", tensor, density[offset:])
    return band
