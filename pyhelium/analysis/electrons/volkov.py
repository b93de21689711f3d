"""Directions in which exp(i a·r/r) is diagonal, for the moves and the gauges of the outer wave."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.sparse import csr_array
from scipy.special import jv

from pyhelium.analysis.electrons.spherical_harmonics import Wave, harmonics, sphere_rule
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import direction, tensor_matrix

_INTERPOLATION_ERROR = 1e-7
_NO_TURN = np.ones((1, 1), complex)


class Directions:
    """Some points on rings about z, at which a sum of waves has its values.

    Going to the rings first, and then round each, takes l³ operations where one matrix takes l⁴.
    """

    def __init__(self, vectors: Reals, to_rings: Any, turns: Complexes = _NO_TURN) -> None:
        """`vectors` is [point, axis of the frame]. `to_rings` is [wave, (ring, m)], and may be
        sparse. `turns` is [m, point of a ring].
        """
        self.vectors, self._to_rings, self._turns = vectors, to_rings, turns
        self._from_rings = to_rings.conj().T

    @classmethod
    def along_z(cls, cosine: Reals | Complexes, states: Reals | None = None) -> "Directions":
        """Diagonalise a matrix of cos θ. That serves only light along z, but is exact for it.

        `states` is [wave, state], if the matrix is among other states than the waves.
        """
        values, vectors = np.linalg.eigh(cosine.real)
        vectors = vectors if states is None else states @ vectors
        return cls(np.outer(values, [0, 0, 1]), vectors + 0j)

    @classmethod
    def of(cls, waves: Sequence[Wave], is_along_z: bool, spare: int = 0) -> "Directions":
        """On the whole sphere, a factor with no l above `spare` + 1 is exact among the waves."""
        if is_along_z:
            return cls.along_z(tensor_matrix(direction(2), waves))
        degree = 2 * max(l for l, _ in waves) + 1 + spare
        (vectors, weights), firsts = sphere_rule(degree), slice(None, None, degree + 1)
        ms, places = np.unique([m for _, m in waves], return_inverse=True)
        values = harmonics(waves, vectors[firsts]).real * np.sqrt(weights[firsts])
        rows, rings = np.indices(values.shape)
        where = rows.ravel(), (len(ms) * rings + places[:, None]).ravel()
        to_rings = csr_array((values.ravel(), where), (len(waves), len(ms) * values.shape[1]))
        phi = 2 * np.pi * np.arange(degree + 1) / (degree + 1)
        return cls(vectors, to_rings, np.exp(1j * np.outer(ms, phi)))

    def at_points(self, waves: Complexes) -> Complexes:
        """Turn [..., wave] into [..., point]."""
        rings = waves.reshape(-1, waves.shape[-1]) @ self._to_rings
        return (rings.reshape(-1, len(self._turns)) @ self._turns).reshape(*waves.shape[:-1], -1)

    def as_waves(self, values: Complexes) -> Complexes:
        """Apply the adjoint of `at_points`, which undoes it."""
        rings = values.reshape(-1, self._turns.shape[1]) @ self._turns.conj().T
        waves = rings.reshape(-1, self._from_rings.shape[0]) @ self._from_rings
        return waves.reshape(*values.shape[:-1], -1)

    @cached_property
    def matrix(self) -> Complexes:
        """That of `at_points`, as [wave, point]."""
        return self.at_points(np.eye(self._to_rings.shape[0], dtype=complex))


def interpolation(
    excursion: Reals, momentum: float, error: float = _INTERPOLATION_ERROR
) -> Iterator[tuple[Reals, Reals]]:
    """Yield vectors α_j and weights L_j(t), such that exp(ik·α(t)) = Σ L_j(t) exp(ik·α_j).

    So the time integral is a few plain Fourier sums, whose cost grows only as the run's length. The
    α_j are a grid along the principal axes of α.
    """
    axes = np.linalg.eigh(excursion.T @ excursion)[1].T
    by_axis = [zip(*_chebyshev(excursion @ axis, momentum, error), strict=True) for axis in axes]
    for nodes in product(*by_axis):
        places, weights = zip(*nodes, strict=True)
        yield np.array(places) @ axes, np.prod(weights, axis=0)


def _chebyshev(values: Reals, momentum: float, error: float) -> tuple[Reals, Reals]:
    """Return the points and L[j, t]. The error of n points is about J_n(k × half the range)."""
    middle, half = (values.max() + values.min()) / 2, np.ptp(values) / 2
    count = int(momentum * half) + 1
    while abs(jv(count, momentum * half)) > error:
        count += 1
    points = chebpts1(count)
    at_times = chebvander((values - middle) / (half or 1), count - 1)
    return middle + half * points, np.linalg.solve(chebvander(points, count - 1).T, at_times.T)
