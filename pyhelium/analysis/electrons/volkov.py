"""Directions in which exp(i a·r/r) is diagonal, for the moves and the gauges of the outer wave."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.special import jv

from pyhelium.analysis.electrons.spherical_harmonics import Wave, harmonics, sphere_rule
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import direction, tensor_matrix

_INTERPOLATION_ERROR = 1e-7


class Directions(NamedTuple):
    """A wave c has the values c @ to_points, and these give it back through the adjoint."""

    vectors: Reals  # This is [point, axis of the frame].
    to_points: Complexes  # This is [wave, point].

    @classmethod
    def along_z(cls, cosine: Reals | Complexes) -> "Directions":
        """Diagonalise a matrix of cos θ. That serves only light along z, but is exact for it."""
        values, vectors = np.linalg.eigh(cosine.real)
        return cls(np.outer(values, [0, 0, 1]), vectors + 0j)

    @classmethod
    def of(cls, waves: Sequence[Wave], is_along_z: bool, spare: int = 0) -> "Directions":
        """On the whole sphere, a factor with no l above `spare` + 1 is exact among the waves."""
        if is_along_z:
            return cls.along_z(tensor_matrix(direction(2), waves))
        vectors, weights = sphere_rule(2 * max(l for l, _ in waves) + 1 + spare)
        return cls(vectors, harmonics(waves, vectors) * np.sqrt(weights))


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
