"""The axes in which M is counted, chosen so that the light reaches as few symmetries as it can."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from pyhelium.arrays import NEGLIGIBLE, Complexes, Reals, span

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Frame:
    """A right-handed frame. Each of `axes` is its x, y or z, in the input's axes."""

    axes: tuple[Vector, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))

    @classmethod
    def of(cls, axes: Reals) -> Self:
        return cls(tuple((x, y, z) for x, y, z in (axes + 0.0).tolist()))

    @classmethod
    def suited_to(cls, vectors: Reals) -> Self:
        """Put z along some vectors if they are parallel, or across them if they share a plane.

        The first conserves M. The second conserves the mirror symmetry, the parity times (-1)^M.
        """
        rank, directions = span(vectors)
        if rank not in (1, 2):
            return cls()
        z = directions[0 if rank == 1 else 2]
        z = z * (np.abs(z) > NEGLIGIBLE) * np.sign(z[np.abs(z).round(6).argmax()])
        z /= np.linalg.norm(z)
        x = np.eye(3)[np.abs(z).round(6).argmin()]
        x = (x - (x @ z) * z) / np.sqrt(1 - (x @ z) ** 2)
        return cls.of(np.array([x, np.cross(z, x), z]))

    @classmethod
    def about(cls, axis: Vector, vectors: Reals) -> Self:
        """Put z along a target's axis, and x towards the first of some vectors that leaves it."""
        z = np.array(axis) / np.linalg.norm(axis)
        across = (own - (own @ z) * z for own in [*vectors, *np.eye(3)])
        x = next(own for own in across if np.linalg.norm(own) > NEGLIGIBLE)
        x = x - (x @ z) * z  # This mends the rounding of a vector that lay all but along z.
        x /= np.linalg.norm(x)
        return cls.of(np.array([x, np.cross(z, x), z]))

    @property
    def matrix(self) -> Reals:
        """The matrix that turns a vector's components in the input's axes into the frame's."""
        return np.array(self.axes)

    @property
    def is_turned(self) -> bool:
        return self != Frame()

    def lit_axes(self, vectors: Reals) -> list[int]:
        """List the axes, from 0 for x, along which any of some unit vectors has a part."""
        return np.flatnonzero((np.abs(vectors @ self.matrix.T) > NEGLIGIBLE).any(axis=0)).tolist()

    def is_along_z(self, vectors: Reals) -> bool:
        return self.lit_axes(vectors) in ([], [2])

    def wigner(self, l: int) -> Complexes:
        """Return D[l + m, l + m'], which turns amplitudes of the frame's m' into the input's m."""
        return _wigner(self, l)


@cache
def _wigner(frame: Frame, l: int) -> Complexes:
    """D = exp(-i θ·L), for the rotation θ that takes the input's axes to the frame's."""
    if not frame.is_turned:
        return np.eye(2 * l + 1, dtype=complex)
    from scipy.spatial.transform import Rotation  # It is slow to import.

    x, y, z = Rotation.from_matrix(frame.matrix.T).as_rotvec()
    m = np.arange(-l, l + 1)
    raising = np.diag(np.sqrt(l * (l + 1) - m[:-1] * (m[:-1] + 1)), -1) * (x - 1j * y) / 2
    angles, vectors = np.linalg.eigh(raising + raising.conj().T + np.diag(z * m))
    matrix = vectors * np.exp(-1j * angles) @ vectors.conj().T
    return matrix * (np.abs(matrix) > 1e-13)  # What a symmetry forbids is then exactly zero.
