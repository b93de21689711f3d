"""The complex unit vector ε of a pulse, with A = Re ε exp(-iθ) times its amplitude."""

import math
from collections.abc import Sequence

import numpy as np

from pyhelium.arrays import NEGLIGIBLE, Reals, span

Polarization = tuple[complex, complex, complex]

ALONG_Z: Polarization = (0j, 0j, 1 + 0j)


def unit(vector: Sequence[float] | Reals) -> Reals:
    scaled = np.divide(vector, np.abs(vector).max())
    return scaled / np.linalg.norm(scaled)


def polarization_vector(
    major: Sequence[float] | Reals,
    direction: Sequence[float] | None = None,
    ellipticity: float = 0.0,
) -> Polarization:
    """Return ε = (e1 + iη e2)/√(1 + η²), with e1 along `major` and e2 along direction × e1."""
    first = unit(major)
    second = 0 * first if direction is None else unit(np.cross(unit(direction), first))
    x, y, z = ((first + 1j * ellipticity * second) / math.hypot(1, ellipticity)).tolist()
    return x, y, z


def independent_columns(samples: Reals, axis: Reals) -> dict[int, Reals]:
    """Return columns of a table and a vector for each, such that its field is their products' sum.

    The rows have the time, and then x, y and z, or else one value along `axis`. The columns are the
    table's own, so that their last digits can still be judged. The strongest comes first.
    """
    values = samples[:, 1:]
    if values.shape[1] == 1:
        return {1: axis}
    from scipy.linalg import qr

    order = qr(values, mode="r", pivoting=True)[1][: span(values)[0]]
    vectors = np.linalg.lstsq(values[:, order], values, rcond=None)[0]
    vectors[:, order] = np.eye(len(order))
    return dict(zip((order + 1).tolist(), vectors * (np.abs(vectors) > NEGLIGIBLE), strict=True))
