"""The paper's preconditioner: each channel's own block of S + τ H, factorised by PETSc.

The factors are incomplete (`ilu`) or exact (`lu`). Their PETSc options have the prefix -block_.
"""

from typing import Any

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.basis.channel_block import channel_block
from pyhelium.basis.slab import Slab
from pyhelium.basis.terms import Operator
from pyhelium.engines.petsc.library import PETSc, check_index, new_view, wrap_array
from pyhelium.native.kernels import Modes
from pyhelium.native.vectors import combine


class BlockInverse:
    def __init__(
        self, overlap: Operator, operator: Operator, coupling: Complexes, whole: Slab, kind: str
    ) -> None:
        self._whole, self._modes = whole, Modes.of(coupling)
        taus = self._modes.taus
        self._x, self._y = (new_view(whole.stop**2, PETSc.COMM_SELF) for _ in range(2))
        # Only leading channels are factorised, as a partner's block is the mirror image.
        self._factors = {}
        for channel in whole.channels.leading:
            s = channel_block(overlap, channel)
            h = channel_block(operator, channel)
            check_index(s.nnz, "entries in a channel's block")
            pattern = s.indptr.astype(PETSc.IntType), s.indices.astype(PETSc.IntType)
            self._factors[channel] = [
                _factorise((*pattern, s.data + tau * h.data), s.shape, kind) for tau in taus
            ]

    def apply(self, stack: Complexes) -> None:
        """Apply the inverse in place, to a stack of one vector for each stage."""
        combine(self._modes.to_modes, stack, stack)
        for channel, by_mode in self._factors.items():
            for factors, x in zip(by_mode, stack, strict=True):
                matrix = self._whole.matrix(x, channel)
                solution = np.empty_like(matrix)
                with wrap_array(self._x, matrix), wrap_array(self._y, solution):
                    factors.apply(self._x, self._y)
                self._whole.set_matrix(x, channel, solution)
        combine(self._modes.modes, stack, stack)


def _factorise(csr: tuple[Any, ...], shape: tuple[int, int], kind: str) -> Any:
    factors = PETSc.PC().create(PETSc.COMM_SELF)
    factors.setOptionsPrefix("block_")
    factors.setOperators(PETSc.Mat().createAIJ(shape, csr=csr, comm=PETSc.COMM_SELF))
    factors.setType(kind)
    factors.setFromOptions()
    factors.setUp()
    return factors
