"""Levels through SLEPc: generalised Davidson, or Arnoldi on (H - σ S)⁻¹ S.

SLEPc's vectors are handed to our block Davidson, beside the first guesses. That makes them real and
tests their true residuals. It iterates only if an option has made SLEPc stop early, or seek other
levels than the lowest.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from pyhelium.arrays import Complexes, Reals
from pyhelium.engines.base import EigenProblem, Map, Space
from pyhelium.engines.davidson import davidson
from pyhelium.engines.petsc.library import (
    MAX_INDEX,
    PETSc,
    SLEPc,
    current,
    given_options,
    new_shell,
    new_view,
    refusal,
    set_defaults,
    wrap_array,
)
from pyhelium.errors import CalculationError

# SLEPc finds levels one by one, so for this many or more our block Davidson is much quicker.
MANY_LEVELS = 6
INNER_RESTART = 400


def solve(space: Space, problem: EigenProblem) -> tuple[Reals, Reals]:
    total = sum(space.engine.from_all(problem.guesses.shape[1]))
    # SLEPc needs room for its search space.
    if total < 4 * len(problem.guesses) + 64:
        return _solve_dense(space, problem, total)
    by_davidson = space.engine.methods.eigensolver == "davidson"
    if by_davidson and problem.count >= MANY_LEVELS and not given_options("eps_", "st_"):
        return davidson(problem, space.engine)
    guesses = np.concatenate([_by_slepc(space, problem, by_davidson), problem.guesses])
    return davidson(replace(problem, guesses=guesses), space.engine)


def _by_slepc(space: Space, problem: EigenProblem, by_davidson: bool) -> Reals:
    size = problem.guesses.shape[1]
    eps = SLEPc.EPS().create(current())
    h, s = (new_shell(size, _Shell(product)) for product in (problem.matrix, problem.overlap))
    eps.setOperators(h, s)
    eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    guesses = [new_view(size).duplicate() for _ in problem.guesses]
    for vector, guess in zip(guesses, problem.guesses, strict=True):
        vector.array[:] = guess
    inverse = _Inverse(problem)
    if by_davidson:
        _use_davidson(eps, problem, inverse, guesses)
    else:
        _use_shift_invert(eps, problem, inverse, guesses)
    try:
        with set_defaults(**_storage(eps, space.engine.from_all(size))):
            eps.setFromOptions()
        # By default each rank would solve the small eigenproblems for itself.
        eps.getDS().setParallel(SLEPc.DS.ParallelType.SYNCHRONIZED)
        eps.solve()
        return _real_parts(space, problem, eps)
    except (PETSc.Error, SystemError) as raised:
        # An error of slepc4py 3.26 comes wrapped in a SystemError.
        error = raised.__cause__ if isinstance(raised, SystemError) else raised
        if not isinstance(error, PETSc.Error):
            raise
        if eps.getST().getKSP().getConvergedReason() >= 0:
            raise refusal(error, "eps_", "st_", "bv_", "ds_") from None
        raise CalculationError("the shifted solve did not converge") from error
    finally:
        for item in (eps, h, s, *guesses):
            item.destroy()


def _storage(eps: Any, sizes: list[int]) -> dict[str, str]:
    """Keep the search vectors apart if PETSc's integers cannot index them as one array.

    Up to SLEPc 3.19 that array is one parallel vector. Since then only a rank's own part counts.
    """
    rows = sum(sizes) if SLEPc.Sys.getVersion() < (3, 20) else max(sizes)
    # The solvers add a few vectors to those that are asked for, so this allows twice as many.
    vectors = 2 * PETSc.Options().getInt("eps_ncv", eps.getDimensions()[1])
    return {"bv_type": "vecs"} if vectors * rows > MAX_INDEX else {}


def _solve_dense(space: Space, problem: EigenProblem, total: int) -> tuple[Reals, Reals]:
    size = problem.guesses.shape[1]
    first = sum(space.engine.from_all(size)[: space.engine.rank])
    own, matrices = slice(first, first + size), np.zeros((2, total, total))
    image = np.empty(size, complex)
    for matrix, product in zip(matrices, (problem.matrix, problem.overlap), strict=True):
        for row, unit in zip(matrix, np.eye(total, dtype=complex), strict=True):
            product(unit[own], image)
            row[own] = image.real
    matrices = space.engine.sum(matrices)
    energies, states = space.engine.on_first(lambda: scipy.linalg.eigh(*matrices))
    return energies[: problem.count], np.ascontiguousarray(states[own, : problem.count].T)


def _use_davidson(eps: Any, problem: EigenProblem, inverse: "_Inverse", guesses: list[Any]) -> None:
    def follow(_: Any, __: int, converged: int, energies: list[complex], ___: Any) -> None:
        if converged < len(energies):
            inverse.energy = energies[converged].real

    eps.setType(SLEPc.EPS.Type.GD)
    eps.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_REAL)
    eps.setDimensions(problem.count, 2 * len(guesses) + 16, len(guesses) + 16)
    eps.setGDRestart(len(guesses) + 2, 1)
    eps.setGDInitialSize(len(guesses))
    eps.setInitialSpace(guesses)
    eps.setConvergenceTest(SLEPc.EPS.Conv.ABS)
    eps.setTolerances(problem.tolerances.min(), 300 * problem.count)
    eps.setMonitor(follow)
    inverse.attach(eps, SLEPc.ST.Type.PRECOND)


def _use_shift_invert(
    eps: Any, problem: EigenProblem, inverse: "_Inverse", guesses: list[Any]
) -> None:
    # This is Arnoldi's method, with restarts that equal the implicit ones.
    eps.setType(SLEPc.EPS.Type.KRYLOVSCHUR)
    eps.setTarget(inverse.energy)
    eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    eps.setDimensions(problem.count, 2 * problem.count + 12)
    eps.setTolerances(problem.tolerances.min() / 10, 300)
    for guess in guesses[1:]:
        guesses[0].axpy(1, guess)
    eps.setInitialSpace(guesses[:1])
    ksp = inverse.attach(eps, SLEPc.ST.Type.SINVERT)
    ksp.setType("gmres")
    ksp.setGMRESRestart(INNER_RESTART)
    ksp.setTolerances(rtol=max(1e-12, problem.tolerances.min() / 1000), max_it=5 * INNER_RESTART)


def _real_parts(space: Space, problem: EigenProblem, eps: Any) -> Reals:
    """SLEPc's vectors have any phase. Real ones lie in the span of their two parts."""
    found, size = min(eps.getConverged(), problem.count), problem.guesses.shape[1]
    if eps.getConvergedReason() <= 0:
        raise CalculationError(f"the levels did not converge: {found} of {problem.count} did")
    vectors, view = np.empty((found, size), complex), new_view(size)
    for index, vector in enumerate(vectors):
        with wrap_array(view, vector):
            eps.getEigenvector(index, view)
    parts = np.concatenate([vectors.real, vectors.imag])
    return parts[space.engine.sum(np.einsum("ij,ij->i", parts, parts)) > 0]


class _Shell:
    def __init__(self, product: Map) -> None:
        self._product = product

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self._product(x.array_r, y.array)


class _Inverse:
    """The context of the shell preconditioner, which is near (H - energy S)⁻¹."""

    def __init__(self, problem: EigenProblem) -> None:
        self._precondition = problem.precondition
        self.energy = problem.floor

    def attach(self, eps: Any, transform_type: str) -> Any:
        """Precondition a solver's spectral transform. Returns that transform's KSP."""
        transform = eps.getST()
        transform.setType(transform_type)
        transform.setMatMode(SLEPc.ST.MatMode.SHELL)
        ksp = transform.getKSP()
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(self)
        return ksp

    def apply(self, _: Any, x: Any, y: Any) -> None:
        solution: Complexes = self._precondition(x.array_r, (self.energy, self.energy))
        y.array[:] = solution
