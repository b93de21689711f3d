"""The initial level, kept apart from the linear solver's error.

A weak field leaves nearly everything in the initial level ψ0, so an error of the size of the
tolerance there would swamp the depletion. But ⟨ψ0| H(t) is just f(t) ⟨ψ0| D - i ⟨ψ0| W, so that one
row of a step's equations can be solved exactly, at the cost of a few short inner products.
"""

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.engines.base import Space
from pyhelium.operators.hamiltonian import Hamiltonian

_TAIL = 1e-9  # The level ends where its coefficients are below this for good.


class Deflation:
    def __init__(self, space: Space, hamiltonian: Hamiltonian, level: Complexes) -> None:
        """`level` is an eigenstate at the Hamiltonian's zero."""
        overlap, static, driven, absorbed = images = space.stack(4)
        space.product(hamiltonian.overlap)(level, overlap)
        space.product(hamiltonian.operator)(level, static)
        space.product(hamiltonian.operator)(level, driven, 1.0)
        driven -= static
        if hamiltonian.absorption is not None:
            space.product(hamiltonian.absorption)(level, absorbed)
        self._engine = space.engine
        length = np.flatnonzero((np.abs(images) > _TAIL).any(axis=0)).max(initial=-1) + 1
        self._level, self._bras = level[:length].copy(), images[[0, 2, 3], :length].conj()

    def correct(
        self, stages: Complexes, state: Complexes, coupling: Complexes, strengths: Reals
    ) -> None:
        """Make ⟨ψ0| S k_i + H(t_i) (Σ_j coupling_ij k_j - c)⟩ vanish, by changing the stages k."""
        length = len(self._level)
        sums = self._engine.sum(
            np.c_[self._bras @ stages[:, :length].T, self._bras @ state[:length]]
        )
        driven, absorbed = sums[1:, :-1] @ coupling.T - sums[1:, -1:]
        residual = sums[0, :-1] + strengths * driven - 1j * absorbed
        stages[:, :length] -= np.outer(residual, self._level)
