"""Operators as distributed sparse matrices, each rank holding those of its own rows."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.basis.slab import Slab
from pyhelium.basis.terms import Coefficients, Operator
from pyhelium.engines.petsc.library import PETSc, check_index, current, new_view, wrap_array
from pyhelium.native import kernels

T = TypeVar("T")


class FortranMatrix:
    """An operator with real entries, which threaded Fortran applies once the halo has come."""

    def __init__(
        self,
        operator: Operator,
        held: Slab,
        rows: Slab,
        with_halo: Callable[[Complexes], Complexes],
    ) -> None:
        self._with_halo = with_halo
        self._parts = [
            (group, unit, kernels.assemble(part.table(), held, rows))
            for group, unit, part in operator.real_parts()
        ]

    def __call__(
        self, x: Complexes, y: Complexes, coefficients: Coefficients = (1,), add: bool = False
    ) -> None:
        x = self._with_halo(x)
        for index, (factor, matrix) in enumerate(_active(self._parts, coefficients)):
            kernels.sparse_product(matrix, factor, x, y, add or index > 0)


class PetscMatrix:
    """An operator in PETSc's own complex AIJ format, whose product has no threads."""

    def __init__(self, operator: Operator, held: Slab, rows: Slab) -> None:
        self._parts = [(g, unit, aij(part, held, rows)) for g, unit, part in operator.real_parts()]
        self._x, self._y = new_view(rows.size), new_view(rows.size)
        self._work = self._parts[0][2].createVecLeft()

    def __call__(
        self, x: Complexes, y: Complexes, coefficients: Coefficients = (1,), add: bool = False
    ) -> None:
        with wrap_array(self._x, x), wrap_array(self._y, y):
            if not add:
                self._y.zeroEntries()
            for factor, matrix in _active(self._parts, coefficients):
                matrix.mult(self._x, self._work)
                self._y.axpy(factor, self._work)


def _active(
    parts: list[tuple[int, complex, T]], coefficients: Coefficients
) -> list[tuple[complex, T]]:
    """Pair the matrices with their factors. Those with a zero are left out, except the first."""
    factors = dict(enumerate(coefficients))
    scaled = [(complex(unit * factors.get(group, 0)), matrix) for group, unit, matrix in parts]
    return [pair for index, pair in enumerate(scaled) if pair[0] or index == 0]


def aij(operator: Operator, held: Slab, rows: Slab) -> Any:
    """Make a matrix from whole compressed rows, for which PETSc preallocates exactly."""
    pointers, columns, values = kernels.assemble(operator.table(), held, rows)
    entries = pointers[-1]
    check_index(int(entries), "matrix entries on one rank")
    csr = (
        pointers.astype(PETSc.IntType),
        np.add(columns[:entries], held.first_index, dtype=PETSc.IntType),
        values[:entries].astype(complex),
    )
    sizes = ((rows.size, PETSc.DECIDE),) * 2
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=current())
