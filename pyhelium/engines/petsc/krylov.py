"""A time step's linear solve, as a KSP of PETSc's.

Its default method is the GMRES of `engines/gmres.py`, as a KSP of the type `python`. That works on
all threads and in single precision, where PETSc's own methods have one thread and double precision.
PETSc's monitors, its log and -ksp_max_it see it like any other.

Any option that steers the solve, such as -ksp_type, chooses a method of PETSc's, which gets M⁻¹ A
as its operator. An option can make that report a convergence which it never measured, or stop
early. So the true residual then decides when the solve ends.
"""

import atexit
import logging
from functools import cache, cached_property
from typing import Any
from weakref import WeakSet

import numpy as np
from numpy.typing import DTypeLike

from pyhelium.arrays import Complexes
from pyhelium.engines.base import Engine, Map, Matrix, NotConverged
from pyhelium.engines.gmres import MAX_ITERATIONS, Gmres
from pyhelium.engines.petsc.library import (
    COMM,
    PETSc,
    current,
    describe_options,
    given_options,
    new_shell,
    new_view,
    refusal,
    set_options,
    wrap_array,
)
from pyhelium.native.vectors import combine

# Options that start like this only watch or limit the solve, so they keep the default method.
_WATCHING = "ksp_monitor", "ksp_view", "ksp_converged_r", "ksp_max_it", "ksp_error_if_not_converged"
# These ask for the solution or the right-hand side, which the default method keeps to itself.
_READING = "ksp_monitor_", "ksp_view_"
# The user's method is given up if a solve by it leaves more than this share of the residual.
_STALLED = 0.9
# A method that tests nothing takes this many iterations at a time.
_BLIND_ITERATIONS = 4


def is_steered() -> bool:
    """Tell whether PETSc's options ask for one of its own methods."""
    names = given_options("ksp_")
    return any(name.startswith(_READING) or not name.startswith(_WATCHING) for name in names)


class KrylovSolver:
    def __init__(
        self,
        shape: tuple[int, int],
        matrix: Matrix,
        precondition: Map,
        engine: Engine,
        dtype: DTypeLike,
    ) -> None:
        self._shape, self._is_steered = shape, is_steered()
        self._matrix, self._precondition = (
            _logged("MatMult", matrix),
            _logged("PCApply", precondition),
        )
        dtype = complex if self._is_steered else dtype
        self._gmres = Gmres(shape, self._matrix, self._precondition, engine, dtype)
        self.residual, self.spare = self._gmres.residual, self._gmres.spare
        self.objects: list[Any] = []  # These are the KSPs that have been made.
        _LIVE.add(self)
        if given_options("pc_type").get("pc_type", "none") != "none":
            _warn("-pc_type is ignored, as solver.preconditioner chooses that of the time step")

    def __call__(self, x: Complexes, tolerance: float) -> float:
        if self._is_steered:
            return self._as_steered(x, tolerance)
        ksp, method, nothing = self._default
        ksp.setTolerances(atol=tolerance)
        method.x, method.failure = x, None
        ksp.solve(*nothing)
        if method.failure is not None:
            raise method.failure
        return method.error

    def close(self) -> None:
        """A KSP with a Python context keeps its work vectors if it is only dropped."""
        while self.objects:
            self.objects.pop().destroy()

    def _as_steered(self, x: Complexes, tolerance: float) -> float:
        """Refine x by the user's KSP until the true residual is small, or else go over to ours."""
        (ksp, operator, b, solution), iterations = self._steered, 0
        left, image, change = self._stacks
        self._precondition(self.residual, left)
        error, is_capped = _length(b, left), bool(given_options("ksp_max_it"))
        while not error <= tolerance:
            if is_capped and iterations >= ksp.max_it:
                raise NotConverged(iterations, error, tolerance)
            change[:] = 0
            ksp.setTolerances(atol=tolerance)
            try:
                with wrap_array(b, left), wrap_array(solution, change):
                    ksp.solve(b, solution)  # This returns normally even when the solve fails.
            except PETSc.Error as failure:
                raise refusal(failure, "ksp_") from None
            iterations += max(1, ksp.getIterationNumber())
            operator.apply_to(change, image)
            before, error = error, _length(b, np.subtract(left, image, out=image))
            if not error <= _STALLED * before:
                self._is_steered = False
                _warn(f"the default method takes over, as {describe_options('ksp_')} stalls")
                return np.inf  # The step then finds its residual again, and calls that method.
            _subtract(x, change)
            left, image = image, left
        _subtract(x, left)
        return error

    @cached_property
    def _stacks(self) -> Complexes:
        return np.empty((3, *self._shape), complex)

    @cached_property
    def _default(self) -> tuple[Any, "_OwnMethod", Any]:
        """The method has its own vectors, so the KSP gets stand-ins of one number on each rank."""
        # Options that made a method stall must not reach this one.
        ksp = self._new_ksp("python", 1, _Identity(), "pyhelium_" * is_steered())
        ksp.setPythonContext(method := _OwnMethod(self._gmres))
        return ksp, method, ksp.getOperators()[0].createVecs()

    @cached_property
    def _steered(self) -> tuple[Any, "_Preconditioned", Any, Any]:
        size = self.residual.size
        operator = _Preconditioned(self._matrix, self._precondition, self.residual, self.spare)
        ksp = self._new_ksp("gcr" if given_options("ksp_gcr") else "gmres", size, operator)
        is_blind = ksp.getNormType() == PETSc.KSP.NormType.NONE
        if (is_blind or given_options("ksp_convergence_test")) and not given_options("ksp_max_it"):
            ksp.setTolerances(max_it=_BLIND_ITERATIONS)
        return ksp, operator, new_view(size), new_view(size)

    def _new_ksp(self, method: str, size: int, context: object, prefix: str = "") -> Any:
        ksp = PETSc.KSP().create(current())
        self.objects.append(ksp)
        ksp.setOptionsPrefix(prefix or None)
        ksp.setOperators(new_shell(size, context))
        ksp.setType(method)
        ksp.getPC().setType("none")
        ksp.setTolerances(rtol=0, max_it=MAX_ITERATIONS)
        try:
            # A solve that has failed raises our own error.
            with set_options(pc_type="none", ksp_error_if_not_converged=False):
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


def _logged(name: str, function: Any) -> Any:
    """Have a map count in PETSc's log as the event of that name."""
    event = PETSc.Log.Event(name)

    def call(*stacks: Complexes) -> None:
        with event:
            function(*stacks)

    return call


def _length(view: Any, stack: Complexes) -> float:
    with wrap_array(view, stack):
        return float(view.norm())


def _subtract(x: Complexes, change: Complexes) -> None:
    combine(-np.ones((1, 1)), change.reshape(1, -1), x.reshape(1, -1), add=True)


class _OwnMethod:
    """The context of the KSP of the type `python`."""

    x: Complexes
    error: float
    failure: BaseException | None

    def __init__(self, gmres: Gmres) -> None:
        self._gmres = gmres

    def solve(self, ksp: Any, *_: Any) -> None:
        gmres, reasons = self._gmres, PETSc.KSP.ConvergedReason
        gmres.most_iterations, gmres.history = ksp.max_it, []
        try:
            self.error = gmres(self.x, ksp.atol)
        except BaseException as failure:  # PETSc would wrap it in an error of its own.
            self.failure = failure
        for iteration, norm in enumerate(gmres.history):
            ksp.setIterationNumber(iteration)
            ksp.setResidualNorm(norm)
            ksp.monitor(iteration, norm)
        reason = reasons.CONVERGED_ATOL if self.failure is None else reasons.DIVERGED_MAX_IT
        ksp.setConvergedReason(reason)


class _Identity:
    def mult(self, _: Any, x: Any, y: Any) -> None:
        x.copy(y)


class _Preconditioned:
    """The context of the shell matrix M⁻¹ A."""

    def __init__(
        self, matrix: Matrix, precondition: Map, image: Complexes, work: Complexes
    ) -> None:
        self._matrix, self._precondition, self._image, self._work = (
            matrix,
            precondition,
            image,
            work,
        )

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self.apply_to(x.array_r.reshape(self._image.shape), y.array.reshape(self._image.shape))

    def apply_to(self, x: Complexes, y: Complexes) -> None:
        self._matrix(x, self._image, self._work)
        self._precondition(self._image, y)
