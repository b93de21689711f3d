"""A model of the singly excited levels, which gives the eigensolvers guesses and a preconditioner.

One electron is in the ion's 1s orbital. The other orbitals are those of the field of the nucleus
and that electron, so a pair (1s, nl) has nearly the energy of its level, all the way up a Rydberg
series. In products of these orbitals the model is diagonal.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pyhelium import calibration
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel, Channels
from pyhelium.basis.slab import Slab
from pyhelium.basis.splines import Splines
from pyhelium.native import integrals, kernels
from pyhelium.native.library import set_thread_count, thread_count
from pyhelium.operators.hamiltonian import Hamiltonian


class Pair(NamedTuple):
    energy: float
    channel: Channel
    first: int
    second: int


def worker_count(splines: int, channels: Channels) -> int:
    """The Python threads that share the channels out. A small basis is quicker with none."""
    is_large = splines > calibration.FROZEN_CORE_THREADS_ABOVE
    return min(thread_count(), len(channels.leading)) if is_large else 0


class FrozenCore:
    def __init__(self, hamiltonian: Hamiltonian) -> None:
        splines, h = hamiltonian.splines, hamiltonian.one_electron
        self._channels = hamiltonian.channels
        s_waves = hamiltonian.ion.orbitals(0)
        ion, ground = s_waves.states, float(s_waves.energies[0])
        field = hamiltonian.atom.repulsion * _field_of(splines, ion[:, 0])

        rest = ion[:, 1:]  # the other s orbitals stay orthogonal to 1s
        energies, mixing = scipy.linalg.eigh(rest.T @ integrals.band_product(h[0] + field, rest))
        s_wave = np.r_[ground, energies], np.c_[ion[:, 0], rest @ mixing]
        waves = [s_wave, *(splines.eigenstates(band + field) for band in h[1:])]
        self._energies, self._orbitals = zip(*waves, strict=True)
        # The model is not good to better than this, so no denominator may be smaller.
        self._min_denominator = calibration.FROZEN_CORE_LEAST_DENOMINATOR * abs(ground)

    def lowest(self, count: int) -> list[Pair]:
        """The lowest pairs that exchange symmetry allows."""
        return sorted(self._pairs(count))[:count]

    def count_below(self, threshold: float) -> int:
        bound_orbitals = max(int(np.sum(energies < 0)) for energies in self._energies)
        return sum(pair.energy < threshold for pair in self.lowest(bound_orbitals + 1))

    def state(self, pair: Pair, whole: Slab) -> Complexes:
        """The part of a pair's state that lies in a slab of whole channels. Not normalised."""
        x = np.zeros(whole.size, complex)
        channel = pair.channel
        if channel in whole.channels.index:
            matrix = np.outer(
                self._orbitals[channel.l1][:, pair.first],
                self._orbitals[channel.l2][:, pair.second],
            )
            if channel.l1 == channel.l2:
                matrix = matrix + whole.channels.sign(channel) * matrix.T
            whole.set_matrix(x, channel, matrix)
        return x

    def invert(
        self, whole: Slab, x: Complexes, energies: tuple[float, float], width: int
    ) -> Complexes:
        """(model - E)⁻¹ x, with one E for the real part of x and one for the imaginary part.

        Both x and the answer are zero where neither electron is in the first `width` splines.
        """
        y, m = np.empty_like(x), width

        def solve(channel: Channel) -> None:
            u1, u2 = self._orbitals[channel.l1], self._orbitals[channel.l2]
            index = whole.channels.index[channel]
            gap = self._energies[channel.l1][:, None] + self._energies[channel.l2]
            planes = kernels.unfold(whole, x, index)
            for plane, energy in zip(planes, energies, strict=True):
                left = np.c_[u1.T @ plane[:, :m], u1[:m].T] if m < len(u1) else u1.T @ plane
                amplitudes = left @ (np.r_[u2[:m], plane[:m, m:] @ u2[m:]] if m < len(u1) else u2)
                shifted = gap - energy
                shifted += np.copysign(self._min_denominator, shifted)
                amplitudes /= shifted
                plane[:, :m] = u1 @ (amplitudes @ u2[:m].T)
                if m < len(u1):
                    plane[:m, m:] = u1[:m] @ amplitudes @ u2[m:].T
            kernels.fold(whole, planes, index, y)

        workers = worker_count(whole.stop, whole.channels)
        # A BLAS that is built with OpenMP would otherwise start a whole team in each worker.
        with ThreadPoolExecutor(workers or 1, initializer=set_thread_count, initargs=(1,)) as pool:
            list((pool.map if workers else map)(solve, whole.channels.leading))
        return y

    def _pairs(self, count: int) -> Iterator[Pair]:
        for channel in self._channels.leading:
            first, second = (self._energies[l][: count + 1] for l in (channel.l1, channel.l2))
            energies = first[:, None] + second
            if channel.l1 == channel.l2:
                gap = 1 if channel in self._channels.diagonal else 0
                energies[np.triu_indices(len(first), gap)] = np.inf
            for place in np.argsort(energies, axis=None, kind="stable")[:count]:
                a, b = divmod(int(place), len(second))
                if np.isfinite(energies[a, b]):
                    yield Pair(float(energies[a, b]), channel, a, b)


def _field_of(splines: Splines, orbital: Reals) -> Reals:
    """The band of ∫ |u(r')|²/r> dr': the monopole tensor, summed over one electron."""
    n, k = splines.size, splines.order
    outer, inner, near = (tensor[0] for tensor in splines.multipoles(1))
    density = orbital[:, None] * np.lib.stride_tricks.sliding_window_view(
        np.pad(orbital, k - 1), 2 * k - 1
    )
    inside = np.cumsum((inner * density).sum(axis=1))
    outside = np.cumsum((outer * density).sum(axis=1)[::-1])[::-1]
    band = np.zeros_like(outer)
    band[k:] += outer[k:] * inside[:-k, None]
    band[:-k] += inner[:-k] * outside[k:, None]
    for offset in range(min(k, n)):
        tensor = near[offset:, offset]
        band[offset:] += np.einsum("iab,ib->ia", tensor, density[: n - offset])
        if offset:
            band[: n - offset] += np.einsum("iab,ia->ib", tensor, density[offset:])
    return band
