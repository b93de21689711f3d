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

# The level is cut off where each further piece of it is shorter than this.
_TAIL = 1e-8


class Deflation:
    def __init__(
        self,
        space: Space,
        hamiltonian: Hamiltonian,
        level: Complexes,
        residual: Complexes,
        work: Complexes,
    ) -> None:
        """`level` is an eigenstate at the Hamiltonian's zero, and H times it is `residual`.

        The stack `work` may be overwritten.
        """
        count = 1 + len(hamiltonian.groups)
        # These are S ψ0, and then O_g ψ0 for each further group.
        images = work[:count] if count <= len(work) else space.stack(count)
        space.product(hamiltonian.overlap)(level, images[0])
        for image, coefficients in zip(images[1:], np.eye(count)[1:], strict=True):
            space.product(hamiltonian.operator)(level, image, coefficients)
        self._images, self._extent = space.front_part(images, _TAIL)
        self._space, self._level = space, space.copy(level[None, : self._images.shape[1]])
        self._residual, self._residual_extent = space.front_part(residual[None])

    def add_own_residual(self, stack: Complexes) -> None:
        weights = np.full((1, len(stack), 1), 1 + 0j)
        self._space.combine(weights, self._residual, stack, add=True, parts=self._residual_extent)

    def correct(
        self, stages: Complexes, state: Complexes, coupling: Complexes, coefficients: Complexes
    ) -> None:
        """Make ⟨ψ0| S k_i + H(t_i) (Σ_j coupling_ij k_j - c)⟩ vanish, by changing the stages k."""
        space = self._space
        parts = (
            space.own_products(self._images, x, self._extent)[0] for x in (stages, state[None])
        )
        sums = space.engine.sum(np.concatenate([*parts], axis=1))
        by_group = sums[1:, :-1] @ coupling.T - sums[1:, -1:]
        residual = sums[0, :-1] + (coefficients.T[1:] * by_group).sum(axis=0)
        space.combine(-residual[None, :, None], self._level, stages, add=True, parts=self._extent)
