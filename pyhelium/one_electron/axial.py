"""One electron in a potential that is round only about an axis, as that of H₂⁺ is.

Its states of each m are found among the orbitals of the potential's round part. Each is named by
the n and l of the orbital that it is most like, which is its name in the united atom.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pyhelium.arrays import Reals
from pyhelium.basis.angular import legendre_matrices
from pyhelium.native.integrals import band_product
from pyhelium.one_electron.orbitals import Orbitals


class AxialState(NamedTuple):
    energy: float
    amplitudes: Reals  # These are by the l and the number of the round orbitals.


class AxialIon:
    def __init__(self, orbitals: Sequence[Orbitals], multipoles: Mapping[int, Reals]) -> None:
        """There are orbitals of each l from 0, and the band of each rank of the potential."""
        self.orbitals, self._multipoles = orbitals, multipoles
        self._states: dict[tuple[int, int], dict[tuple[int, int], AxialState]] = {}

    def states(self, m: int, shells: int) -> dict[tuple[int, int], AxialState]:
        """Return the states of an m from 0 up by their (n, l), for each n up to `shells`."""
        if (m, shells) not in self._states:
            self._states[m, shells] = self._find_states(m, shells)
        return self._states[m, shells]

    def lowest(self, m: int) -> float:
        return min(state.energy for state in self.states(m, m + 1).values())

    def _find_states(self, m: int, shells: int) -> dict[tuple[int, int], AxialState]:
        from scipy.optimize import linear_sum_assignment  # It is slow to import.

        count, size, found = len(self.orbitals), len(self.orbitals[0].energies), {}
        step = 1 if any(rank % 2 for rank in self._multipoles) else 2
        for ls in (range(first, count, step) for first in range(m, m + step)):
            # A state may lie above those of the next shell, so these get their names too.
            names = [(n, l) for l in ls for n in range(l + 1, min(shells + 1, l + size) + 1)]
            if not any(n <= shells for n, _ in names):
                continue
            wanted = [0, min(2 * len(names), len(ls) * size) - 1]
            energies, vectors = scipy.linalg.eigh(self._matrix(m, ls), subset_by_index=wanted)
            likeness = vectors[[ls.index(l) * size + n - l - 1 for n, l in names]]
            _, places = linear_sum_assignment(-(likeness**2))
            # The levels of one l rise with n, however far the nuclei are apart.
            order = sorted(zip([l for _, l in names], places.tolist(), strict=True))
            for name, like, (_, place) in zip(names, likeness, order, strict=True):
                amplitudes = np.zeros((count, size))
                amplitudes[ls] = np.copysign(1, like[place]) * vectors[:, place].reshape(-1, size)
                found[name] = AxialState(float(energies[place]), amplitudes)
        return {name: state for name, state in found.items() if name[0] <= shells}

    def _matrix(self, m: int, ls: range) -> Reals:
        """Return the lower triangle of h."""
        own, l_max = [self.orbitals[l] for l in ls], len(self.orbitals) - 1
        size, factors = len(own[0].energies), legendre_matrices(l_max, m)
        matrix = np.diag(np.concatenate([each.energies for each in own]))
        blocks = matrix.reshape(len(ls), size, len(ls), size)
        for a, b in zip(*np.tril_indices(len(ls)), strict=True):
            ranks = (rank for rank in self._multipoles if rank <= 2 * l_max)
            if parts := [factors[rank, ls[a], ls[b]] * self._multipoles[rank] for rank in ranks]:
                image = band_product(np.sum(parts, axis=0), own[b].states)
                blocks[a, :, b] += own[a].states.T @ image
        return matrix
