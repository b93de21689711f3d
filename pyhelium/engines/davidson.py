"""Preconditioned block Davidson for the lowest levels.

The vectors are real. The kernels are complex, so they take two vectors at a time.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.linalg

from pyhelium.arrays import Complexes, Reals, zero_vectors
from pyhelium.engines.base import EigenProblem, Engine, Map, T
from pyhelium.errors import CalculationError
from pyhelium.native.pool import in_threads

MAX_ITERATIONS = 300
_PART, _PIECES = 16384, 16


def davidson(problem: EigenProblem, engine: Engine) -> tuple[Reals, Reals]:
    """Return the lowest energies and their states.

    Each iteration adds the preconditioned residuals to a search space, and solves the problem
    within that space. A full space is restarted from its best vectors. Each of the engine's
    processes holds a part of every vector.
    """
    count, (keep, size) = problem.count, problem.guesses.shape
    room = keep + 2 * count + 12
    # These hold the S-orthonormal search vectors V, and S V and H V.
    basis, weighted, images = stores = zero_vectors(3, room, size, dtype=float)
    projected = np.zeros((room, room))
    used, added, worst = 0, keep, np.inf
    basis[:keep], previous = problem.guesses, np.zeros((0, 0))
    pending, room_for_residuals = np.arange(count), np.empty((count, size))

    for _ in range(MAX_ITERATIONS):
        added = _orthonormalise(basis, weighted, used, added, problem.overlap, engine)
        fresh = slice(used, used + added)
        used = fresh.stop
        _apply(problem.matrix, basis[fresh], images[fresh])
        projected[fresh, :used] = engine.sum(_dots(images[fresh], basis[:used]))
        energies, ritz = engine.on_first(partial(scipy.linalg.eigh, projected[:used, :used]))

        # Converged levels are left alone, but all are checked together before the end.
        for checked in (pending, np.arange(count)):
            residuals = _sums(ritz[:, checked].T, images[:used], room_for_residuals[: len(checked)])
            _subtract((ritz * energies)[:, checked].T, weighted[:used], residuals)
            errors = _lengths(residuals, engine)
            unconverged = ~(errors <= problem.tolerances[checked])
            if unconverged.any() or len(checked) == count:
                break
        if not unconverged.any():
            return energies[:count], _sums(ritz[:, :count].T, basis[:used], room_for_residuals)
        pending, worst = checked[unconverged], errors.max()
        if not np.isfinite(worst):
            break

        if used + (added := len(pending)) > room:
            # Keeping the last iteration's states too preserves most of the convergence rate.
            before = np.pad(previous, ((0, used - len(previous)), (0, 0)))[:, pending]
            kept, _ = engine.on_first(partial(np.linalg.qr, np.c_[ritz[:, :keep], before]))
            matrix = ritz @ (energies[:, None] * ritz.T)
            size_kept = kept.shape[1]
            for store in stores:
                _sums(kept.T, store[:used], store[:size_kept])
            projected[:size_kept, :size_kept] = kept.T @ matrix @ kept
            used, ritz = size_kept, kept.T @ ritz
        previous, new = ritz[:, :count], basis[used : used + added]
        for vector, place in zip(new, np.flatnonzero(unconverged), strict=True):
            np.divide(residuals[place], errors[place], out=vector)
        _precondition(problem, new, energies[pending])
    raise CalculationError(
        f"the levels did not converge: the residual is {worst:.1e}, "
        f"and must reach {problem.tolerances.min():.1e}"
    )


def _orthonormalise(
    basis: Reals, weighted: Reals, used: int, added: int, overlap: Map, engine: Engine
) -> int:
    """Make the vectors after the first `used` S-orthonormal to those and to each other, in place.

    The first pass only makes them independent. The second mends its rounding, and normalises.
    S times them goes into `weighted`. Return how many are left of the `added` ones.
    """
    new, total = basis[used : used + added], engine.sum
    new /= _lengths(new, engine)[:, None]
    _subtract(total(_dots(new, weighted[:used])), basis[:used], new)
    mixing = engine.on_first(partial(_normaliser, total(_dots(new, new)), 1e-14))
    new, new_weighted = _sums(mixing, new, new[: len(mixing)]), weighted[used:][: len(mixing)]
    _subtract(total(_dots(new, weighted[:used])), basis[:used], new)
    _apply(overlap, new, new_weighted)
    mixing = engine.on_first(partial(_normaliser, total(_dots(new_weighted, new)), 1e-8))
    for own in new, new_weighted:
        _sums(mixing, own, own[: len(mixing)])
    return len(mixing)


def _dots(x: Reals, y: Reals) -> Reals:
    """Return x @ y.T."""

    def on_part(own: slice) -> Reals:
        # NumPy lets other threads run during a product only if that has over 500 results, so the
        # part goes as a stack of pieces.
        a, b = x[:, own], y[:, own]
        length = a.shape[1] // _PIECES
        end = _PIECES * length
        left, right = (z[:, :end].reshape(len(z), _PIECES, length).swapaxes(0, 1) for z in (a, b))
        return (left @ right.swapaxes(1, 2)).sum(axis=0) + a[:, end:] @ b[:, end:].T

    return sum(_by_parts(on_part, x), np.zeros((len(x), len(y))))


def _sums(weights: Reals, x: Reals, y: Reals) -> Reals:
    """Set y = weights @ x, and return it. It may be part of x."""
    _by_parts(lambda own: np.copyto(y[:, own], weights @ x[:, own]), x)
    return y


def _subtract(weights: Reals, x: Reals, y: Reals) -> None:
    """Take weights @ x off y."""
    _by_parts(lambda own: np.subtract(y[:, own], weights @ x[:, own], out=y[:, own]), x)


def _by_parts(function: Callable[[slice], T], x: Reals) -> list[T]:
    """Share out parts of some long vectors among the threads."""
    parts = [slice(start, start + _PART) for start in range(0, x.shape[1], _PART)]
    return in_threads(function, parts, len(parts) > 3)


def _lengths(vectors: Reals, engine: Engine) -> Reals:
    return np.sqrt(engine.sum(np.einsum("ij,ij->i", vectors, vectors)))


def _normaliser(products: Reals, smallest: float) -> Reals:
    """Return the matrix that makes vectors with these inner products orthonormal.

    It leaves out the combinations whose squared length is not above `smallest`.
    """
    squares, mixing = np.linalg.eigh(products)
    independent = squares > smallest
    return (mixing[:, independent] / np.sqrt(squares[independent])).T


def _apply(product: Map, vectors: Reals, images: Reals) -> None:
    y = np.empty(vectors.shape[1], complex)

    def apply(x: Complexes, _: int) -> Complexes:
        product(x, y)
        return y

    _in_pairs(apply, vectors, images)


def _precondition(problem: EigenProblem, vectors: Reals, energies: Reals) -> None:
    energies = np.r_[energies, energies[-1]]
    _in_pairs(
        lambda x, i: problem.precondition(x, (energies[i], energies[i + 1])), vectors, vectors
    )


def _in_pairs(apply: Callable[[Complexes, int], Complexes], vectors: Reals, images: Reals) -> None:
    """Apply a real map to real vectors two at a time, as the two parts of a complex one."""
    x = np.empty(vectors.shape[1], complex)
    for i in range(0, len(vectors), 2):
        paired = i + 1 < len(vectors)
        x.real, x.imag = vectors[i], vectors[i + 1] if paired else 0
        y = apply(x, i)
        images[i] = y.real
        if paired:
            images[i + 1] = y.imag
