"""A time step's linear solve, by PETSc's KSP on shells of our product and preconditioner.

Most solves end after one or two sweeps, and then Richardson's method is the cheapest, as it makes
the fewest passes over the vectors. A solve that takes more is handed on to a Krylov method. That
gets M⁻¹ A as its operator, so that its residual is the preconditioned one for every method.

Richardson and GCR keep that residual, which is one more correction for free (as in the local
engine). GMRES does not, so it is run to a tighter tolerance instead.
"""

import atexit
from functools import cached_property
from typing import Any
from weakref import WeakSet

import numpy as np
from numpy.typing import DTypeLike

from pyhelium.arrays import Complexes, zero_vectors
from pyhelium.engines.base import Map, Matrix, NotConverged
from pyhelium.engines.gmres import MAX_ITERATIONS
from pyhelium.engines.petsc.library import (
    PETSc,
    has_options,
    new_shell,
    new_view,
    set_defaults,
    wrap_array,
)
from pyhelium.native.vectors import combine

SWEEPS = 4
# GCR takes two stacks of vectors for each iteration, and most solves end before this.
GCR_RESTART = 3
_LAST_CORRECTION_GAINS = 10


class KrylovSolver:
    def __init__(
        self,
        shape: tuple[int, int],
        matrix: Matrix,
        precondition: Map,
        method: str,
        dtype: DTypeLike,
    ) -> None:
        size = shape[0] * shape[1]
        self._shape, self._method = shape, method
        # PETSc has only one precision, but the product's work space need not have it.
        self.residual, self.spare, self._change = (zero_vectors(*shape) for _ in range(3))
        work = self.spare.reshape(-1).view(dtype)[:size].reshape(shape)

        def product(x: Complexes, y: Complexes) -> None:
            matrix(x, y, work)

        self._matrix, self._precondition = _Shell(shape, product), _Shell(shape, precondition)
        self._operator = _Preconditioned(product, precondition, self.residual)
        self._b, self._x = new_view(size), new_view(size)
        self.objects: list[Any] = []  # These are the KSPs that have been made.
        _LIVE.add(self)
        self._has_sweeps = method == "gcr" and not has_options("ksp_type")

    def __call__(self, x: Complexes, tolerance: float) -> None:
        if not self._has_sweeps:
            self._precondition.map(self.residual, self._right_side)
            return self._by_krylov(self._right_side, x, tolerance)
        is_done = self._solve(self._richardson, self.residual, tolerance)
        left = self._precondition.latest.array.reshape(self._shape)
        if is_done:
            return _subtract(x, self._change, left)
        _subtract(x, self._change)
        return self._by_krylov(left, x, tolerance)

    def close(self) -> None:
        """A KSP with a Python preconditioner keeps its work vectors if it is only dropped."""
        while self.objects:
            self.objects.pop().destroy()

    def _by_krylov(self, left: Complexes, x: Complexes, tolerance: float) -> None:
        """`left` is the preconditioned residual."""
        ksp, keeps_residual = self._krylov, self._krylov.getType() == "gcr"
        tolerance /= 1 if keeps_residual else _LAST_CORRECTION_GAINS
        self._operator.starts_at_zero = keeps_residual
        if not self._solve(ksp, left, tolerance):
            raise NotConverged(ksp.getIterationNumber(), ksp.getResidualNorm(), tolerance)
        if not keeps_residual:
            return _subtract(x, self._change)
        with wrap_array(self._b, left):
            ksp.buildResidual(self._b)
        return _subtract(x, self._change, left)

    def _solve(self, ksp: Any, right_side: Complexes, tolerance: float) -> bool:
        ksp.setTolerances(atol=tolerance)
        with wrap_array(self._b, right_side), wrap_array(self._x, self._change):
            # This call returns normally even when the solve fails.
            ksp.solve(self._b, self._x)
        return bool(ksp.getConvergedReason() > 0 and ksp.getResidualNorm() <= tolerance)

    @cached_property
    def _right_side(self) -> Complexes:
        return np.empty(self._shape, complex)

    @cached_property
    def _richardson(self) -> Any:
        ksp = self._new_ksp("richardson", self._matrix, SWEEPS)
        # The handing on needs the latest preconditioned residual, whatever the options say.
        ksp.setNormType(PETSc.KSP.NormType.PRECONDITIONED)
        ksp.setTolerances(max_it=min(SWEEPS, ksp.max_it))
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(self._precondition)
        return ksp

    @cached_property
    def _krylov(self) -> Any:
        return self._new_ksp(self._method, self._operator, MAX_ITERATIONS)

    def _new_ksp(self, method: str, context: object, iterations: int) -> Any:
        ksp = PETSc.KSP().create(PETSc.COMM_WORLD)
        ksp.setOperators(new_shell(self._change.size, context))
        ksp.setType(method)
        ksp.getPC().setType("none")
        ksp.setTolerances(rtol=0, max_it=iterations)
        with set_defaults(ksp_gcr_restart=GCR_RESTART):
            ksp.setFromOptions()
        self.objects.append(ksp)
        return ksp


_LIVE: WeakSet[KrylovSolver] = WeakSet()


@atexit.register
def _keep_to_the_end() -> None:
    """PETSc would free an unfinished run's shells after Python has ended, and crash in them."""
    for solver in _LIVE:
        for ksp in solver.objects:
            ksp.incRef()


def _subtract(x: Complexes, change: Complexes, more: Complexes | None = None) -> None:
    weights, extra = -np.ones((1, 1 + (more is not None))), None if more is None else more.ravel()
    combine(weights, change.reshape(1, -1), x.reshape(1, -1), add=True, extra=extra)


class _Shell:
    """The context of a shell matrix, or of a shell preconditioner."""

    latest: Any  # This is the vector that it wrote last.

    def __init__(self, shape: tuple[int, int], function: Map) -> None:
        self._shape, self.map = shape, function

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self.map(x.array_r.reshape(self._shape), y.array.reshape(self._shape))
        self.latest = y

    apply = mult


class _Preconditioned:
    """The context of the shell matrix M⁻¹ A."""

    def __init__(self, matrix: Map, precondition: Map, work: Complexes) -> None:
        self._shape, self._matrix, self._precondition = work.shape, matrix, precondition
        self._work = work
        self._events = PETSc.Log.Event("Product"), PETSc.Log.Event("Precondition")
        self.starts_at_zero = False

    def mult(self, _: Any, x: Any, y: Any) -> None:
        # GCR first multiplies its guess, even when that is zero.
        is_first, self.starts_at_zero = self.starts_at_zero, False
        if is_first and x.norm() == 0:
            y.zeroEntries()
            return
        with self._events[0]:
            self._matrix(x.array_r.reshape(self._shape), self._work)
        with self._events[1]:
            self._precondition(self._work, y.array.reshape(self._shape))
