"""Ionization probabilities. Nothing is renormalised.

The atom's bound states are taken out. `double` is the weight of the rest on products of two
positive-energy eigenstates of h, and `single` is the rest of the rest.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.engines.base import Space
from pyhelium.native.integrals import band_product
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.levels import Eigenstates


@dataclass(frozen=True)
class Probability:
    initial: float  # still in the initial state
    bound: float  # in any bound level, the initial one included
    single: float
    double: float


def find_yields(
    space: Space,
    hamiltonian: Hamiltonian,
    bound: Mapping[int, Eigenstates],
    initial: Complexes,
    state: Complexes,
) -> tuple[Probability, float]:
    """The probabilities, and the state's norm ⟨ψ|ψ⟩."""
    weighted = np.empty_like(state)
    space.product(hamiltonian.overlap)(state, weighted)
    survival, norm = space.inner_products(np.array([initial, state]), weighted[None])[:, 0]

    rest, in_bound = state.copy(), 0.0
    for levels in bound.values():
        places = space.rows.places(levels.rows)
        amplitudes = space.engine.sum(_times(levels.states, weighted[places]))
        rest[places] -= _times(levels.states.T, amplitudes)
        in_bound += float(np.sum(np.abs(amplitudes) ** 2))

    single, double = _continuum_weights(space, hamiltonian, rest)
    probability = Probability(float(abs(survival) ** 2), in_bound, float(single), float(double))
    return probability, float(norm.real)


def _continuum_weights(space: Space, hamiltonian: Hamiltonian, rest: Complexes) -> Reals:
    splines, projectors, is_free = space.splines, [], []
    for l in range(space.channels.l_max + 1):
        energies, orbitals = splines.eigenstates(splines.hydrogenic(hamiltonian.atom.charge, l))
        projectors.append(band_product(splines.overlap, orbitals).T)
        is_free.append(energies > 0)

    whole, weights = space.to_whole(rest), np.zeros(2)
    for channel in space.whole.channels.leading:
        _, l1, l2 = channel
        matrix = space.whole.matrix(whole, channel)
        planes = projectors[l1] @ np.array([matrix.real, matrix.imag]) @ projectors[l2].T
        density = (planes**2).sum(axis=0) * (1 if l1 == l2 else 2)  # the partner has as much
        both_free = np.outer(is_free[l1], is_free[l2])
        weights += density[~both_free].sum(), density[both_free].sum()
    return space.engine.sum(weights)


def _times(matrix: Reals, vector: Complexes) -> Complexes:
    """matrix @ vector, without a complex copy of the matrix."""
    return matrix @ vector.real.copy() + 1j * (matrix @ vector.imag.copy())
