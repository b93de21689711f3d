"""A time step's linear solve, by PETSc's KSP on shells of our product and preconditioner.

KSP gets M⁻¹ A as its operator, so that its residual is the preconditioned one for every method.
GCR has the iterates of GMRES, and keeps that residual, which is one more correction for free (as in
the local engine). GMRES does not, so it is run to a tighter tolerance instead.
"""

from typing import Any

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.engines.base import Map, NotConverged
from pyhelium.engines.gmres import MAX_ITERATIONS
from pyhelium.engines.petsc.library import PETSc, new_shell, new_view, set_defaults, wrap_array
from pyhelium.native.kernels import combine

# GCR takes two stacks of vectors for each iteration, and nearly all solves end before this.
GCR_RESTART = 3
_LAST_CORRECTION_GAINS = 10


class KrylovSolver:
    def __init__(self, shape: tuple[int, int], matrix: Map, precondition: Map, method: str) -> None:
        size = shape[0] * shape[1]
        self._operator = _Preconditioned(shape, matrix, precondition)
        self._precondition = precondition
        self._right_side, self._change = np.empty(shape, complex), np.empty(shape, complex)
        self._b, self._x = new_view(size), new_view(size)
        self._ksp = ksp = PETSc.KSP().create(PETSc.COMM_WORLD)
        ksp.setOperators(new_shell(size, self._operator))
        ksp.setType(method)
        ksp.getPC().setType("none")
        ksp.setTolerances(rtol=0, max_it=MAX_ITERATIONS)
        with set_defaults(ksp_gcr_restart=GCR_RESTART):
            ksp.setFromOptions()

    def __call__(self, residual: Complexes, x: Complexes, tolerance: float) -> None:
        ksp, keeps_residual = self._ksp, self._ksp.getType() == "gcr"
        tolerance /= 1 if keeps_residual else _LAST_CORRECTION_GAINS
        self._precondition(residual, self._right_side)
        self._operator.work, self._operator.starts_at_zero = residual, keeps_residual
        ksp.setTolerances(atol=tolerance)
        with wrap_array(self._b, self._right_side), wrap_array(self._x, self._change):
            # This call returns normally even when the solve fails.
            ksp.solve(self._b, self._x)
            if not (ksp.getConvergedReason() > 0 and ksp.getResidualNorm() <= tolerance):
                raise NotConverged(ksp.getIterationNumber(), ksp.getResidualNorm(), tolerance)
            if keeps_residual:
                self._x.axpy(1, ksp.buildResidual(self._b))
        combine(-np.ones((1, 1)), self._change.reshape(1, -1), x.reshape(1, -1), add=True)


class _Preconditioned:
    """The context of the shell matrix M⁻¹ A."""

    work: Complexes

    def __init__(self, shape: tuple[int, int], matrix: Map, precondition: Map) -> None:
        self._shape, self._matrix, self._precondition = shape, matrix, precondition
        self._events = PETSc.Log.Event("Product"), PETSc.Log.Event("Precondition")
        self.starts_at_zero = False

    def mult(self, _: Any, x: Any, y: Any) -> None:
        # GCR first multiplies its guess, even when that is zero.
        is_first, self.starts_at_zero = self.starts_at_zero, False
        if is_first and x.norm() == 0:
            y.zeroEntries()
            return
        with self._events[0]:
            self._matrix(x.array_r.reshape(self._shape), self.work)
        with self._events[1]:
            self._precondition(self.work, y.array.reshape(self._shape))
