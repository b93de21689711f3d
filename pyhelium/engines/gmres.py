"""Restarted GMRES, preconditioned from the left."""

import math

import numpy as np
from numpy.typing import DTypeLike

from pyhelium.arrays import Complexes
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
        solution, error = x.reshape(1, -1), math.sqrt(self._squared_length(0))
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
            error = math.sqrt(self._squared_length(0))

    def close(self) -> None:
        """It holds only arrays, which need no freeing."""

    def _cycle(
        self, work: Complexes, error: float, tolerance: float, most: int
    ) -> tuple[Complexes, Complexes, float]:
        """Take up to `most` Arnoldi iterations, from the first basis vector, of length `error`.

        Return the correction and the residual that is left, both as weights of the basis vectors,
        and the length of that residual. `work` is overwritten.
        """
        basis, squares = self._basis, [error * error]
        # Column j holds M⁻¹ A times basis vector j, as weights of the orthogonal basis vectors.
        # Its last weight is 1, and is left out.
        hessenberg: list[list[complex]] = []
        left = [1 + 0j]
        for m in range(1, most + 1):
            if not error > tolerance:  # A NaN ends the cycle too.
                break
            if m > 1:
                # The solve goes on, so the newest vector must now be made orthogonal.
                squares[-1] = self._orthogonalise(np.array(hessenberg[-1]))
                if squares[-1] == 0:  # The basis already holds the exact solution.
                    return _correction(hessenberg, left), np.zeros(m, complex), 0.0

            # The next vector is M⁻¹ A times the newest. One pass gives all its inner products.
            self._matrix(self._stacks[m - 1], work, self._stacks[m])
            self._precondition(work, self._stacks[m])
            *products, square = self._dot(basis[: m + 1], basis[m : m + 1])[:, 0].tolist()
            if not math.isfinite(square.real):
                return _correction(hessenberg, left), np.array(left), math.nan
            hessenberg.append([x / own for x, own in zip(products, squares, strict=True)])

            # Pythagoras gives the length that it will have once it is orthogonal. The small term
            # allows for the rounding of the difference.
            along = sum(_square(x) * own for x, own in zip(hessenberg[-1], squares, strict=True))
            squares.append(abs(square.real - along) + 1e-14 * square.real)
            left, error = _least_residual(hessenberg, squares)
            self.history.append(error)

        # The weights assume that the newest vector is orthogonal, but the stored one is not yet.
        stored = np.array(left)
        if hessenberg:
            stored[:-1] -= left[-1] * np.array(hessenberg[-1])
        return _correction(hessenberg, left), stored, error

    def _orthogonalise(self, projections: Complexes) -> float:
        """Take the newest vector's parts along the others off it, and return its new square."""
        m = len(projections)
        self._combine(-projections[None], self._basis[:m], self._basis[m : m + 1], add=True)
        return self._squared_length(m)

    def _dot(self, x: Complexes, y: Complexes) -> Complexes:
        own = self._inner_products(x, y)
        return self._engine.sum(own) if self._engine else own

    def _squared_length(self, index: int) -> float:
        vector = self._basis[index : index + 1]
        return float(self._dot(vector, vector)[0, 0].real)


# The rest is plain arithmetic on a few numbers. It is quicker than NumPy, and alike on all ranks.


def _square(x: complex) -> float:
    return x.real * x.real + x.imag * x.imag


def _least_residual(
    hessenberg: list[list[complex]], squares: list[float]
) -> tuple[list[complex], float]:
    """Return the weights and the length of the shortest residual r = e_1 - hessenberg @ y.

    The basis vectors are orthogonal, and have these squared lengths. If q @ hessenberg = 0 and
    q_1 = 1, the possible r are those with q @ r = 1. The shortest is along conj(q) / squares.
    """
    q = [1 + 0j]
    for column in hessenberg:
        q.append(-sum(a * b for a, b in zip(q, column, strict=True)))
    gains = [own and squares[0] / own for own in squares]
    total = sum(_square(own) * gain for own, gain in zip(q, gains, strict=True))
    left = [own.conjugate() * (gain / total) for own, gain in zip(q, gains, strict=True)]
    return left, math.sqrt(squares[0] / total)


def _correction(hessenberg: list[list[complex]], left: list[complex]) -> Complexes:
    """Solve hessenberg @ y = e_1 - left from the last row up. The newest vector gets no weight."""
    y = [0j] * len(left)
    for row in range(len(hessenberg), 0, -1):
        later = sum(hessenberg[j][row] * y[j] for j in range(row, len(hessenberg)))
        y[row - 1] = -left[row] - later
    return np.array(y)
