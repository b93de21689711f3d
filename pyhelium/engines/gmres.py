"""Restarted GMRES, preconditioned from the left."""

import math
from collections.abc import Callable

import numpy as np

from pyhelium.arrays import Complexes, zero_vectors
from pyhelium.engines.base import Map, NotConverged
from pyhelium.native.kernels import combine, inner_products

Dot = Callable[[Complexes, Complexes], Complexes]

RESTART = 12
MAX_ITERATIONS = 300


class Gmres:
    """The last preconditioned residual is known without a product, and corrects the solution.

    That is one more Richardson step for free, which matters when a solve takes one or two. To save
    passes over memory, the basis vectors keep their lengths, and the newest is orthogonalised only
    if the solve goes on.
    """

    def __init__(
        self, shape: tuple[int, int], matrix: Map, precondition: Map, dot: Dot = inner_products
    ) -> None:
        self._matrix, self._precondition, self._dot = matrix, precondition, dot
        self._stacks = zero_vectors(RESTART + 1, *shape)  # pages are taken as they are used
        self._basis = self._stacks.reshape(RESTART + 1, -1)

    def __call__(self, residual: Complexes, x: Complexes, tolerance: float) -> None:
        self._precondition(residual, self._stacks[0])
        solution, iterations = x.reshape(1, -1), 0
        while True:
            step, left, error = self._cycle(
                residual, tolerance, min(RESTART, MAX_ITERATIONS - iterations)
            )
            used, iterations = self._basis[: len(step)], iterations + len(step) - 1
            if error <= tolerance:
                combine(-(step + left)[None], used, solution, add=True)
                return
            if iterations >= MAX_ITERATIONS or not np.isfinite(error):
                raise NotConverged(iterations, error, tolerance)
            combine(-step[None], used, solution, add=True)
            combine(left[None], used, self._basis[:1])

    def _cycle(
        self, work: Complexes, tolerance: float, most: int
    ) -> tuple[Complexes, Complexes, float]:
        """The correction and what is left, as weights of the basis; and the latter's length."""
        basis, error = self._basis, self._length(0)
        lengths, hessenberg = [error], np.zeros((RESTART + 1, RESTART), complex)
        step, left, shares = np.zeros(0, complex), np.ones(1, complex), np.zeros(0, complex)
        for m in range(1, most + 1):
            if not error > tolerance:
                break
            if m > 1:
                lengths[-1] = self._orthogonalise(shares)
                if lengths[-1] == 0:
                    return np.r_[step, 0], np.zeros(m, complex), 0.0
            self._matrix(self._stacks[m - 1], work)
            self._precondition(work, self._stacks[m])
            products = self._dot(basis[: m + 1], basis[m : m + 1])[:, 0]
            if not np.isfinite(products).all():
                return np.r_[step, 0], left, np.nan
            shares, square = products[:m] / np.square(lengths), products[m].real
            # Pythagoras, with room for its rounding.
            rest = square - np.sum(np.abs(shares * lengths) ** 2)
            lengths.append(math.sqrt(abs(rest) + 1e-14 * square))
            hessenberg[: m + 1, m - 1] = np.r_[shares, 1]
            start, scale = np.eye(m + 1)[0], np.array(lengths)
            scaled = scale[:, None] * hessenberg[: m + 1, :m] / scale[:m]
            step = np.linalg.lstsq(scaled, scale * start, rcond=None)[0] / scale[:m]
            left = start - hessenberg[: m + 1, :m] @ step
            error = float(np.linalg.norm(scale * left))
        left[:-1] -= left[-1] * shares  # the newest vector is not yet orthogonal
        return np.r_[step, 0], left, error

    def _orthogonalise(self, shares: Complexes) -> float:
        m = len(shares)
        combine(-shares[None], self._basis[:m], self._basis[m : m + 1], add=True)
        return self._length(m)

    def _length(self, index: int) -> float:
        vector = self._basis[index : index + 1]
        return float(np.sqrt(self._dot(vector, vector)[0, 0].real))
