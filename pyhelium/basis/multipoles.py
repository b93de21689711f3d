"""The radial tensors of exp(-r12/D)/r12 = Σ_λ f_λ(r<) g_λ(r>) P_λ(cos θ12), along a contour.

f and g are the modified spherical Bessel functions i_λ and k_λ of r/D, scaled to go as r^λ and
r^(-λ-1) near zero. The tensors have the layout of those of 1/r12. D may be complex or infinite.
"""

from itertools import product

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import hyp0f1

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.splines import Splines
from pyhelium.errors import InputError
from pyhelium.model.contour import Contour, smooth_step
from pyhelium.native.integrals import Multipoles, gauss_legendre

# Gauss's rule has so many points beyond those that the polynomials need.
_SPARE_POINTS = 8
# The repulsion fades out once both electrons are between so many Debye lengths from the centre.
_FADE = 20, 30


@np.errstate(over="ignore", invalid="ignore")
def screened_multipoles(
    splines: Splines, count: int, length: complex, contour: Contour | None = None
) -> tuple[Multipoles, Multipoles]:
    """Return the real and the imaginary parts of the tensors, for λ below `count`."""
    k, edges = splines.order, splines.breakpoints
    x, w = gauss_legendre(k + count // 2 + _SPARE_POINTS)
    left, width = edges[:-1, None], np.diff(edges)[:, None]
    r, weights = left + width * x, width * w
    # These points lie between a cell's start and each of those.
    below, below_weights = left[..., None] + (r - left)[..., None] * x, (r - left)[..., None] * w
    pairs, below_pairs = _pairs(splines, r), _pairs(splines, below)
    rho, rho_below = (contour(own) if contour else own for own in (r, below))
    # Only the product of f and g counts, and this radius keeps both within range.
    middle, found = np.sqrt(edges[1] * edges[-1]), []
    for rank in range(count):
        outward = (weights * outer_part(rank, rho, length, middle))[..., None] * pairs
        inward = ((weights * inner_part(rank, rho, length, middle))[..., None] * pairs).sum(axis=1)
        so_far = (
            (below_weights * inner_part(rank, rho_below, length, middle))[..., None, :]
            @ below_pairs
        )[:, :, 0]
        triangle = outward.swapaxes(1, 2) @ so_far
        found.append((outward.sum(axis=1), inward, triangle + triangle.swapaxes(1, 2)))
    outer, inner, same = (np.array(own) for own in zip(*found, strict=True))
    shape = count, len(r), k, k
    tensors = _assembled(outer.reshape(shape), inner.reshape(shape), same.reshape(*shape, k, k))
    if not all(np.isfinite(own).all() for own in tensors):
        raise InputError("basis.l_max: the multipoles overflow; lower it, or basis.r_max")
    real, imaginary = (
        [np.array(part(own), order="C") for own in tensors] for part in (np.real, np.imag)
    )
    return Multipoles(*real), Multipoles(*imaginary)


def inner_part(rank: int, r: Reals | Complexes, length: complex, middle: float = 1.0) -> Complexes:
    """A screened one fades out where it would swamp the rounding, and no pair is still close."""
    if length == np.inf:
        return np.asarray((r / middle) ** rank)
    first, last = (count * abs(length) for count in _FADE)
    growth = hyp0f1(rank + 1.5, (np.minimum(r, last) / length) ** 2 / 4)
    return np.asarray((r / middle) ** rank * growth * smooth_step((last - r.real) / (last - first)))


def outer_part(rank: int, r: Reals | Complexes, length: complex, middle: float = 1.0) -> Complexes:
    """The polynomial is Bessel's, with its constant term scaled to 1."""
    factors = [(2 * (rank - j)) / ((2 * rank - j) * (j + 1)) for j in range(rank)]
    polynomial = np.polynomial.polynomial.polyval(r / length, np.cumprod([1.0, *factors]))
    return polynomial * np.exp(-r / length) * (middle / r) ** rank / r


def _pairs(splines: Splines, r: Reals) -> Reals:
    """Return B_u B_v at some radii, as [..., (u, v)] for the splines that their cell has."""
    k = splines.order
    values = BSpline.design_matrix(r.ravel(), np.pad(splines.breakpoints, k - 1, "edge"), k - 1)
    own = (values.data * np.pad(splines.scale, 1)[values.indices]).reshape(*r.shape, k)
    return (own[..., None] * own[..., None, :]).reshape(*r.shape, k * k)


def _assembled(outer: Complexes, inner: Complexes, same: Complexes) -> list[Complexes]:
    """Add up the cells. The first two are [λ, cell, u, v], and `same` has both electrons in one."""
    count, cells, k, _ = outer.shape
    bands = np.zeros((2, count, cells + k - 1, 2 * k - 1), complex)
    near = np.zeros((count, cells + k - 1, k, 2 * k - 1, 2 * k - 1), complex)
    # Electron 1 is outside the other in the first cell only within that cell's own triangle.
    outer = np.concatenate([0 * outer[:, :1], outer[:, 1:]], axis=1)
    places = [slice(k - 1 - u, 2 * k - 1 - u) for u in range(k)]
    for u in range(k):
        bands[:, :, u : u + cells, places[u]] += [outer[:, :, u], inner[:, :, u]]
    for u, v, offset in product(range(k), repeat=3):
        # The cell of electron 1 lies this many beyond that of electron 2.
        apart = offset - u + v
        one = np.arange(max(apart, 0), cells + min(apart, 0))
        first, second = (outer, inner) if apart > 0 else (inner, outer)
        part = first[:, one, u, :, None] * second[:, one - apart, v, None, :]
        near[:, one + u, offset, places[u], places[v]] += part if apart else same[:, :, u, :, v]
    return [*bands[:, :, 1:-1], near[:, 1:-1]]
