"""The initial level, kept apart from the linear solver's error.

A weak field leaves nearly everything in the initial level ψ0, so an error of the size of the
tolerance there would swamp the depletion. But the field-free part of H gives zero on ψ0, so
⟨ψ0| H(t) is just Σ f_g(t) ⟨ψ0| O_g over the other groups. That one row of a step's equations can
then be solved exactly, at the cost of a few short inner products.
"""

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.engines.base import Space
from pyhelium.operators.hamiltonian import Hamiltonian

# The level is cut off where all its further coefficients are below this.
_TAIL = 1e-9


class Deflation:
    def __init__(self, space: Space, hamiltonian: Hamiltonian, level: Complexes) -> None:
        """`level` is an eigenstate at the Hamiltonian's zero."""
        count = 1 + len(hamiltonian.groups)
        images = space.stack(count)  # These are S ψ0, and then O_g ψ0 for each further group.
        space.product(hamiltonian.overlap)(level, images[0])
        for image, coefficients in zip(images[1:], np.eye(count)[1:], strict=True):
            space.product(hamiltonian.operator)(level, image, coefficients)
        self._engine = space.engine
        length = np.flatnonzero((np.abs(images) > _TAIL).any(axis=0)).max(initial=-1) + 1
        self._level, self._bras = level[:length].copy(), images[:, :length].conj()

    def correct(
        self, stages: Complexes, state: Complexes, coupling: Complexes, coefficients: Complexes
    ) -> None:
        """Make ⟨ψ0| S k_i + H(t_i) (Σ_j coupling_ij k_j - c)⟩ vanish, by changing the stages k."""
        length = len(self._level)
        sums = self._engine.sum(
            np.c_[self._bras @ stages[:, :length].T, self._bras @ state[:length]]
        )
        by_group = sums[1:, :-1] @ coupling.T - sums[1:, -1:]
        residual = sums[0, :-1] + (coefficients.T[1:] * by_group).sum(axis=0)
        stages[:, :length] -= np.outer(residual, self._level)
