"""Restarted GMRES, preconditioned from the left."""

import math

import numpy as np
from numpy.typing import DTypeLike

from pyhelium.arrays import Complexes, Reals
from pyhelium.engines.base import Engine, Map, Matrix, NotConverged
from pyhelium.engines.kernels import HOST, Kernels

RESTART = 12
MAX_ITERATIONS = 300
# In single precision, a solve is trusted to lower its residual by no more than this factor.
SINGLE_PRECISION_GAIN = 3e-5


class Gmres:
    """A solver for A x = b, which minimises the preconditioned residual M⁻¹ (A x - b).

    The last preconditioned residual is known without a product, so it is also taken off the
    solution. That is one more Richardson step for free, which matters when a solve takes only one
    or two iterations. To save passes over memory, the basis vectors are not normalised, and the
    newest is orthogonalised only if the solve goes on.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        matrix: Matrix,
        precondition: Map,
        engine: Engine | None = None,
        dtype: DTypeLike = complex,
        kernels: Kernels = HOST,
    ) -> None:
        """With an engine, each of its processes holds a part of every vector."""
        self._matrix, self._precondition, self._engine = matrix, precondition, engine
        self._combine, self._inner_products = kernels.combine, kernels.inner_products
        self.most_iterations = MAX_ITERATIONS
        self.history: list[float] = []  # This has the last solve's residual after each iteration.
        self.residual = kernels.zeros(*shape, dtype=dtype)
        # On the host a stack takes memory only once it is used, and most solves use few.
        self._stacks = kernels.zeros(RESTART + 1, *shape, dtype=dtype)
        self._basis = self._stacks.reshape(RESTART + 1, -1)
        first = self._stacks.reshape(-1).view(np.int8)[: 16 * math.prod(shape)]
        self.spare = first.view(complex).reshape(shape)

    def __call__(self, x: Complexes, tolerance: float) -> float:
        """Improve x in place, given A x - b in `residual`, which is overwritten.

        Return the residual's length. That is above the tolerance if the precision allows no more.
        """
        self._precondition(self.residual, self._stacks[0])
        solution, error = x.reshape(1, -1), self._length(0)
        floor = SINGLE_PRECISION_GAIN * error if self.residual.dtype == np.complex64 else 0
        goal, self.history = max(tolerance, floor), [error]
        while True:
            most = min(RESTART, self.most_iterations + 1 - len(self.history))
            step, left, error = self._cycle(self.residual, error, goal, most)
            used, iterations = self._basis[: len(step)], len(self.history) - 1
            if error <= goal and math.isfinite(error):
                self._combine(-(step + left)[None], used, solution, add=True)
                return max(error, floor)
            if iterations >= self.most_iterations or not math.isfinite(error):
                raise NotConverged(iterations, error, tolerance)
            # The solve restarts, with what is left of the residual as the first basis vector.
            self._combine(-step[None], used, solution, add=True)
            self._combine(left[None], used, self._basis[:1])
            error = self._length(0)

    def close(self) -> None:
        """It holds only arrays, which need no freeing."""

    def _cycle(
        self, work: Complexes, error: float, tolerance: float, most: int
    ) -> tuple[Complexes, Complexes, float]:
        """Take up to `most` Arnoldi iterations, from the first basis vector, of length `error`.

        Return the correction and the residual that is left, both as weights of the basis vectors,
        and the length of that residual. `work` is overwritten.
        """
        basis, lengths = self._basis, [error]
        # Column j holds M⁻¹ A times basis vector j, as weights of the orthogonal basis vectors.
        hessenberg = np.zeros((RESTART + 1, RESTART), complex)
        step, left = np.zeros(0, complex), np.ones(1, complex)
        projections = np.zeros(0, complex)  # These are the newest vector's parts along the others.
        for m in range(1, most + 1):
            if not error > tolerance:  # A NaN ends the cycle too.
                break
            if m > 1:
                # The solve goes on, so the newest vector must now be made orthogonal.
                lengths[-1] = self._orthogonalise(projections)
                if lengths[-1] == 0:  # The basis already holds the exact solution.
                    return np.r_[step, 0], np.zeros(m, complex), 0.0

            # The next vector is M⁻¹ A times the newest. One pass gives all its inner products.
            self._matrix(self._stacks[m - 1], work, self._stacks[m])
            self._precondition(work, self._stacks[m])
            products = self._dot(basis[: m + 1], basis[m : m + 1])[:, 0]
            if not np.isfinite(products).all():
                return np.r_[step, 0], left, np.nan
            projections, square = products[:m] / np.square(lengths), products[m].real
            hessenberg[: m + 1, m - 1] = np.r_[projections, 1]

            # Pythagoras gives the length that it will have once it is orthogonal. The small term
            # allows for the rounding of the difference.
            rest = square - np.sum(np.abs(projections * lengths) ** 2)
            lengths.append(math.sqrt(abs(rest) + 1e-14 * square))
            fit = _least_residual(hessenberg[: m + 1, :m], np.array(lengths))
            step, left, error = self._engine.agreed(fit) if self._engine else fit
            self.history.append(error)

        # The weights assume that the newest vector is orthogonal, but the stored one is not yet.
        left[:-1] -= left[-1] * projections
        return np.r_[step, 0], left, error

    def _orthogonalise(self, projections: Complexes) -> float:
        """Take the newest vector's parts along the others off it, and return its new length."""
        m = len(projections)
        self._combine(-projections[None], self._basis[:m], self._basis[m : m + 1], add=True)
        return self._length(m)

    def _dot(self, x: Complexes, y: Complexes) -> Complexes:
        own = self._inner_products(x, y)
        return self._engine.sum(own) if self._engine else own

    def _length(self, index: int) -> float:
        vector = self._basis[index : index + 1]
        return float(np.sqrt(self._dot(vector, vector)[0, 0].real))


def _least_residual(hessenberg: Complexes, lengths: Reals) -> tuple[Complexes, Complexes, float]:
    """Find the weights y that make the residual, e_1 - hessenberg @ y, shortest.

    The basis vectors are orthogonal and have these lengths, so scaling by those gives an ordinary
    least-squares problem. Return y, the residual's weights and the residual's length.
    """
    first = np.eye(len(lengths))[0]
    scaled = lengths[:, None] * hessenberg / lengths[:-1]
    step = np.linalg.lstsq(scaled, lengths * first, rcond=None)[0] / lengths[:-1]
    left = first - hessenberg @ step
    return step, left, float(np.linalg.norm(lengths * left))
