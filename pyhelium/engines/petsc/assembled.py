"""Operators as distributed sparse matrices, each rank holding those of its own rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.basis.slab import Slab
from pyhelium.basis.terms import Operator
from pyhelium.engines.petsc.library import PETSc, check_index, new_view, wrap_array
from pyhelium.native import kernels


class FortranMatrix:
    """Real entries, multiplied by threaded Fortran after a scatter has brought the halo."""

    def __init__(
        self,
        operator: Operator,
        held: Slab,
        rows: Slab,
        with_halo: Callable[[Complexes], Complexes],
    ) -> None:
        self._with_halo = with_halo
        self._static, *self._driven = (
            kernels.assemble(part.table(), held, rows) for part in operator.parts()
        )

    def __call__(
        self, x: Complexes, y: Complexes, strength: float = 0.0, add: bool = False
    ) -> None:
        x = self._with_halo(x)
        kernels.sparse_product(self._static, 1.0, x, y, add)
        for matrix in self._driven if strength else ():
            kernels.sparse_product(matrix, strength, x, y, add=True)


class PetscMatrix:
    """PETSc's own complex AIJ format and its product, which has no threads."""

    def __init__(self, operator: Operator, held: Slab, rows: Slab) -> None:
        self._static, *self._driven = (aij(part, held, rows) for part in operator.parts())
        self._x, self._y = new_view(rows.size), new_view(rows.size)
        self._work = self._static.createVecLeft()

    def __call__(
        self, x: Complexes, y: Complexes, strength: float = 0.0, add: bool = False
    ) -> None:
        with wrap_array(self._x, x), wrap_array(self._y, y):
            if add:
                self._static.multAdd(self._x, self._y, self._y)
            else:
                self._static.mult(self._x, self._y)
            for matrix in self._driven if strength else ():
                matrix.mult(self._x, self._work)
                self._y.axpy(strength, self._work)


def aij(operator: Operator, held: Slab, rows: Slab) -> Any:
    """Given whole compressed rows, PETSc preallocates exactly."""
    pointers, columns, values = kernels.assemble(operator.table(), held, rows)
    entries = pointers[-1]
    check_index(int(entries), "matrix entries on one rank")
    csr = (
        pointers.astype(PETSc.IntType),
        np.add(columns[:entries], held.first_index, dtype=PETSc.IntType),
        values[:entries].astype(complex),
    )
    sizes = ((rows.size, PETSc.DECIDE),) * 2
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=PETSc.COMM_WORLD)
