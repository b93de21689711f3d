"""A time step's linear solve, by PETSc's KSP on shells of our product and preconditioner.

Most solves end after one or two sweeps, and then Richardson's method is the cheapest, as it makes
the fewest passes over the vectors. A solve that takes more is handed on to a Krylov method. That
gets M⁻¹ A as its operator, so that its residual is the preconditioned one for every method.

Richardson and GCR keep that residual, which is one more correction for free (as in the local
engine). GMRES does not, so it is run to a tighter tolerance instead.

An option can make KSP report a convergence that it never measured, or stop early. So under any
option that steers the solve, the true residual decides when it ends.
"""

import atexit
import logging
from functools import cache, cached_property
from typing import Any
from weakref import WeakSet

import numpy as np
from numpy.typing import DTypeLike

from pyhelium.arrays import Complexes, zero_vectors
from pyhelium.engines.base import Map, Matrix, NotConverged
from pyhelium.engines.gmres import MAX_ITERATIONS
from pyhelium.engines.petsc.library import (
    COMM,
    PETSc,
    describe_options,
    given_options,
    new_shell,
    new_view,
    refusal,
    set_defaults,
    set_options,
    wrap_array,
)
from pyhelium.native.vectors import combine

SWEEPS = 4
# GCR takes two stacks of vectors for each iteration, and most solves end before this.
GCR_RESTART = 3
_LAST_CORRECTION_GAINS = 10
# Options that start like this leave KSP's own test of convergence sound.
_HARMLESS = (
    *("ksp_monitor", "ksp_view", "ksp_converged_reason", "ksp_converged_rate", "ksp_max_it"),
    *("ksp_error_if_not_converged", "ksp_gcr_restart", "ksp_gmres_restart"),
)
# The user's method is given up if a solve by it leaves more than this share of the residual.
_STALLED = 0.9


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
        self._is_steered = any(not name.startswith(_HARMLESS) for name in given_options("ksp_"))
        # Our own methods then take their options from under a prefix, where there are none.
        self._prefix = "pyhelium_" * self._is_steered
        if given_options("pc_type").get("pc_type", "none") != "none":
            _warn("-pc_type is ignored, as solver.preconditioner chooses that of the time step")

    def __call__(self, x: Complexes, tolerance: float) -> float:
        if self._is_steered:
            return self._as_steered(x, tolerance)
        if self._method != "gcr":
            self._precondition.map(self.residual, self._right_side)
            return self._by_krylov(self._right_side, x, tolerance)
        is_done = self._solve(self._richardson, self.residual, tolerance)
        left = self._precondition.latest.array.reshape(self._shape)
        if is_done:
            _subtract(x, self._change, left)
            return float(self._richardson.getResidualNorm())
        _subtract(x, self._change)
        return self._by_krylov(left, x, tolerance)

    def close(self) -> None:
        """A KSP with a Python preconditioner keeps its work vectors if it is only dropped."""
        while self.objects:
            self.objects.pop().destroy()

    def _as_steered(self, x: Complexes, tolerance: float) -> float:
        """Refine x by the user's KSP until the true residual is small, or else go over to ours."""
        ksp, left, image, iterations = self._steered, self._right_side, self._image, 0
        self._precondition.map(self.residual, left)
        error, is_capped = self._length(left), bool(given_options("ksp_max_it"))
        while not error <= tolerance:
            if is_capped and iterations >= ksp.max_it:
                raise NotConverged(iterations, error, tolerance)
            self._change[:] = 0
            try:
                self._solve(ksp, left, tolerance)
            except PETSc.Error as failure:
                raise refusal(failure, "ksp_") from None
            iterations += max(1, ksp.getIterationNumber())
            self._operator.apply_to(self._change, image)
            before, error = error, self._length(np.subtract(left, image, out=image))
            if not error <= _STALLED * before:
                self._is_steered = False
                _warn(f"the default method takes over, as {describe_options('ksp_')} stalls")
                return self._by_krylov(left, x, tolerance)
            _subtract(x, self._change)
            left, image = image, left
        _subtract(x, left)
        return error

    def _length(self, stack: Complexes) -> float:
        with wrap_array(self._b, stack):
            return float(self._b.norm())

    def _by_krylov(self, left: Complexes, x: Complexes, tolerance: float) -> float:
        """`left` is the preconditioned residual."""
        ksp, keeps_residual = self._krylov, self._krylov.getType() == "gcr"
        tolerance /= 1 if keeps_residual else _LAST_CORRECTION_GAINS
        self._operator.starts_at_zero = keeps_residual
        if not self._solve(ksp, left, tolerance):
            raise NotConverged(ksp.getIterationNumber(), ksp.getResidualNorm(), tolerance)
        if keeps_residual:
            with wrap_array(self._b, left):
                ksp.buildResidual(self._b)
        _subtract(x, self._change, left if keeps_residual else None)
        return float(ksp.getResidualNorm()) * (1 if keeps_residual else _LAST_CORRECTION_GAINS)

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
    def _image(self) -> Complexes:
        return np.empty(self._shape, complex)

    @cached_property
    def _steered(self) -> Any:
        ksp = self._new_ksp(self._method, self._operator, MAX_ITERATIONS)
        is_blind = ksp.getNormType() == PETSc.KSP.NormType.NONE
        if (is_blind or given_options("ksp_convergence_test")) and not given_options("ksp_max_it"):
            ksp.setTolerances(max_it=SWEEPS)  # It would take all its iterations, in every solve.
        return ksp

    @cached_property
    def _richardson(self) -> Any:
        ksp = self._new_ksp("richardson", self._matrix, SWEEPS, self._prefix)
        # GCR takes over from the latest preconditioned residual.
        ksp.setNormType(PETSc.KSP.NormType.PRECONDITIONED)
        ksp.setTolerances(max_it=min(SWEEPS, ksp.max_it))
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(self._precondition)
        return ksp

    @cached_property
    def _krylov(self) -> Any:
        return self._new_ksp(self._method, self._operator, MAX_ITERATIONS, self._prefix)

    def _new_ksp(self, method: str, context: object, iterations: int, prefix: str = "") -> Any:
        ksp = PETSc.KSP().create(PETSc.COMM_WORLD)
        self.objects.append(ksp)
        ksp.setOptionsPrefix(prefix or None)
        ksp.setOperators(new_shell(self._change.size, context))
        ksp.setType(method)
        ksp.getPC().setType("none")
        ksp.setTolerances(rtol=0, max_it=iterations)
        # A solve that GCR takes over has not failed. One that has failed raises our own error.
        fixed = set_options(pc_type="none", ksp_error_if_not_converged=False)
        try:
            with set_defaults(**{f"{prefix}ksp_gcr_restart": GCR_RESTART}), fixed:
                ksp.setFromOptions()
        except PETSc.Error as failure:
            raise refusal(failure, "ksp_") from None
        return ksp


_LIVE: WeakSet[KrylovSolver] = WeakSet()


@atexit.register
def _keep_to_the_end() -> None:
    """PETSc would free an unfinished run's shells after Python has ended, and crash in them."""
    for solver in _LIVE:
        for ksp in solver.objects:
            ksp.incRef()


@cache
def _warn(message: str) -> None:
    """Each message is given once, though a run makes many solvers."""
    if COMM.rank == 0:
        logging.getLogger("pyhelium").warning(message)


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
        else:
            self.apply_to(x.array_r.reshape(self._shape), y.array.reshape(self._shape))

    def apply_to(self, x: Complexes, y: Complexes) -> None:
        with self._events[0]:
            self._matrix(x, self._work)
        with self._events[1]:
            self._precondition(self._work, y)
