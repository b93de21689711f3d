"""The one solver of (H - E S) x = b, for a complex symmetric H and an E that may lie anywhere.

A rough solve gives a new direction, and the directions are kept in a `SearchSpace`. Answers come
from projecting on that space and are judged by their true residuals. So nearby energies share their
work, and a poor solve costs time but never accuracy.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
import scipy.linalg

from pyhelium import calibration
from pyhelium.arrays import Complexes, Indices, zero_vectors
from pyhelium.engines.base import Engine
from pyhelium.errors import CalculationError


class Shifted(Protocol):
    """H - E S. A process holds `size` numbers of each vector."""

    engine: Engine
    size: int

    def apply(self, x: Complexes, energy: complex) -> Complexes:
        """Return (H - E S) x."""

    def precondition(self, x: Complexes, energy: complex) -> Complexes:
        """Approximate (H - E S)⁻¹ x, by a map that is symmetric too."""


class Pencil(Shifted, Protocol):
    def overlap(self, x: Complexes) -> Complexes:
        """Return S x."""


def length(engine: Engine, x: Complexes) -> float:
    return float(np.sqrt(engine.sum(np.array(np.vdot(x, x).real))))


def solve_roughly(pencil: Shifted, b: Complexes, energy: complex, share: float) -> Complexes:
    """Bring the residual down to a share of b, or as far as the iterations allow.

    This is the conjugate orthogonal gradient method of van der Vorst and Melissen, which keeps no
    basis. Its residuals jump about, so the answer is their smoothed mean, after Zhou and Walker.
    """
    total, goal = pencil.engine.sum, (share * length(pencil.engine, b)) ** 2
    x, mean, direction = np.zeros((3, len(b)), complex)
    residual, left, before = b.copy(), b.copy(), np.ones((), complex)
    for _ in range(calibration.SHIFTED_ITERATIONS):
        correction = pencil.precondition(residual, energy)
        square = total(np.array(residual @ correction, complex))
        direction = correction + square / before * direction
        image = pencil.apply(direction, energy)
        curvature = total(np.array(direction @ image))
        if not (abs(square) > 0 and abs(curvature) > 0):
            break
        x += square / curvature * direction
        residual -= square / curvature * image
        change, before = residual - left, square
        pairs = (change, left), (change, change), (left, left)
        along, moved, old = total(np.array([np.vdot(*pair) for pair in pairs]))
        mean -= along / moved * (x - mean)
        left -= along / moved * change
        if not old.real - (along.real**2 + along.imag**2) / moved.real > goal:
            break
    return mean


class SearchSpace:
    """Orthonormal vectors V, with H V and S V, and the projections Vᵀ H V and Vᵀ S V.

    With `conjugate` they are V† H V and V† S V. Those give poorer eigenvalues, but far fewer false
    ones near the real axis, which would spoil a solve there.
    """

    def __init__(self, pencil: Pencil, room: int, conjugate: bool = False) -> None:
        self.pencil, self.room, self.used, self._conjugate = pencil, room, 0, conjugate
        self._stores = zero_vectors(3, room, pencil.size)
        self._projected = np.zeros((2, room, room), complex)

    @property
    def vectors(self) -> Complexes:
        return self._stores[0, : self.used]

    @property
    def images(self) -> Complexes:
        """H V and S V."""
        return self._stores[1:, : self.used]

    def add(self, vector: Complexes) -> bool:
        """Add a direction. Tell whether there was anything new in it, and room for that."""
        pencil, new, engine = self.pencil, self.used, self.pencil.engine
        if not np.isfinite(before := length(engine, vector)):
            raise CalculationError("a shifted solve gave values that are not numbers")
        for _ in range(2):
            vector = vector - engine.sum(self.vectors @ vector.conj()).conj() @ self.vectors
        if new == self.room or not (size := length(engine, vector)) > 1e-14 * before:
            return False
        vector /= size
        self._stores[:, new] = vector, pencil.apply(vector, 0), pencil.overlap(vector)
        self.used += 1
        for matrix, images in zip(self._projected, self.images, strict=True):
            if self._conjugate:
                pair = (self.vectors @ images[new].conj()).conj(), images @ vector.conj()
                matrix[: new + 1, new], matrix[new, : new + 1] = engine.sum(np.array(pair))
            else:
                matrix[: new + 1, new] = matrix[new, : new + 1] = engine.sum(
                    self.vectors @ images[new]
                )
        return True

    @property
    def projected(self) -> Complexes:
        return self._projected[:, : self.used, : self.used]

    def eigenpairs(
        self, pick: Callable[[Complexes, Complexes], Sequence[int] | Indices]
    ) -> tuple[Complexes, Complexes]:
        """Return some Ritz values, and as rows the weights of their vectors, of unit length.

        `pick` is shown all of both, and lists those that are wanted, in their order.
        """

        def solve() -> tuple[Complexes, Complexes]:
            values, weights = scipy.linalg.eig(*self.projected)
            finite = np.isfinite(values)
            values, weights = values[finite], (weights / np.linalg.norm(weights, axis=0)).T[finite]
            wanted = list(pick(values, weights))
            return values[wanted], weights[wanted]

        return self.pencil.engine.on_first(solve)

    def image(self, weights: Complexes, energy: complex) -> Complexes:
        """Return (H - E S) V weights."""
        h, s = self.images
        return weights @ h - energy * weights @ s
