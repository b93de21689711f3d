"""Restarted GMRES, preconditioned from the left, for the local engine."""

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.engines.base import Map
from pyhelium.errors import CalculationError
from pyhelium.native.kernels import combine, inner_products

RESTART = 12
MAX_ITERATIONS = 300


class Gmres:
    """The last preconditioned residual is known without a product, and corrects the solution.

    That is one more Richardson step for free, which matters when a solve takes one or two.
    """

    def __init__(self, shape: tuple[int, int], matrix: Map, precondition: Map) -> None:
        self._matrix, self._precondition = matrix, precondition
        self._stacks = np.zeros((RESTART + 1, *shape), complex)  # pages are taken as they are used
        self._basis = self._stacks.reshape(RESTART + 1, -1)

    def __call__(self, residual: Complexes, x: Complexes, tolerance: float) -> None:
        basis, solution = self._basis, x.reshape(1, -1)
        self._precondition(residual, self._stacks[0])
        iterations = 0
        while True:
            # To save passes over memory, the basis vectors are orthogonal but keep their lengths.
            lengths = np.array([self._length(0)])
            hessenberg = np.zeros((RESTART + 1, RESTART), complex)
            step, left = np.zeros(0, complex), lengths.astype(complex)
            while not (error := float(np.linalg.norm(left))) <= tolerance and len(step) < RESTART:
                if iterations == MAX_ITERATIONS or not np.isfinite(error):
                    raise not_converged(iterations, error, tolerance)
                iterations += 1
                m = len(lengths)
                self._matrix(self._stacks[m - 1], residual)
                self._precondition(residual, self._stacks[m])
                overlaps = inner_products(basis[:m], basis[m : m + 1])[:, 0] / lengths
                combine((-overlaps / lengths)[None], basis[:m], basis[m : m + 1], add=True)
                lengths = np.r_[lengths, self._length(m)]
                hessenberg[: m + 1, m - 1] = np.r_[overlaps, lengths[m]] / lengths[m - 1]
                if not np.isfinite(lengths[m]):
                    raise not_converged(iterations, lengths[m], tolerance)
                start = np.r_[lengths[0], np.zeros(m)]
                step = np.linalg.lstsq(hessenberg[: m + 1, :m], start, rcond=None)[0]
                left = start - hessenberg[: m + 1, :m] @ step

            used, lengths = basis[: len(lengths)], np.where(lengths > 0, lengths, 1)
            if error <= tolerance:
                combine((-(np.r_[step, 0] + left) / lengths)[None], used, solution, add=True)
                return
            combine((-np.r_[step, 0] / lengths)[None], used, solution, add=True)
            combine((left / lengths)[None], used, basis[:1])

    def _length(self, index: int) -> float:
        vector = self._basis[index : index + 1]
        return float(np.sqrt(inner_products(vector, vector)[0, 0].real))


def not_converged(iterations: int, residual: float, tolerance: float) -> CalculationError:
    return CalculationError(
        f"a time step did not converge: the residual is {residual:.1e} after {iterations} "
        f"iterations, and must reach {tolerance:.1e}. Shorten propagation.step, or raise "
        "propagation.tolerance if it is near rounding"
    )
