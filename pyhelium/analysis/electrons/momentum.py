"""The electrons' momenta in a plane."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebval, chebvander
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from pyhelium.analysis import arguments
from pyhelium.analysis.distributions import AxialMomenta, MomentumMap
from pyhelium.analysis.electrons.energies import energy_weights
from pyhelium.analysis.electrons.moments import Moments
from pyhelium.analysis.electrons.outgoing import OutgoingWave
from pyhelium.analysis.electrons.spherical_harmonics import unit_vectors
from pyhelium.arrays import NEGLIGIBLE, Reals, lengths
from pyhelium.errors import InputError
from pyhelium.quantities import MOMENTUM

# The default map holds all but this share of the electrons, and then has this margin.
_LEFT_OUT, _MARGIN = 1e-3, 1.15
# A spectrum is gathered into this many spheres for each pixel.
_SPHERES_PER_PIXEL = 4
_MOST_PIXELS = 1000


def pixel_edges(highest: float | str, pixels: int) -> Reals:
    if arguments.whole("pixels", pixels, 2) > _MOST_PIXELS:
        raise InputError(f"pixels: must be at most {_MOST_PIXELS}, not {pixels}")
    return np.linspace(-1, 1, pixels + 1) * arguments.positive("highest", highest, MOMENTUM)


def momentum_map(
    energy: Reals,
    wave: OutgoingWave | Moments,
    highest: float | str | None,
    pixels: int,
    projected: bool,
    plane: str | Sequence[ArrayLike] | None,
) -> MomentumMap:
    """The arguments are those of `Observables.momentum_map`."""
    if plane is None:
        arguments.check_round(wave.axis, "plane", 'name one, as in "xy"')
    axes = arguments.plane("xz" if plane is None else plane)
    edges = pixel_edges(map_radius(energy, wave.density()) if highest is None else highest, pixels)
    centres = (edges[1:] + edges[:-1]) / 2
    found = project(energy, wave, axes, edges) if projected else cut(energy, wave, axes, centres)
    return MomentumMap(centres, found, axes)


def recoil(pairs: AxialMomenta) -> AxialMomenta:
    """The bare ion has -(p1 + p2)."""
    count, step = len(pairs.momentum), pairs.momentum[1] - pairs.momentum[0]
    sums = np.add.outer(np.arange(count), np.arange(count)).ravel()
    density = step * np.bincount(sums, pairs.density.ravel())[::-1]
    return AxialMomenta(step * np.arange(1 - count, count), density)


def map_radius(energy: Reals, density: Reals) -> float:
    below = np.cumsum(density * energy_weights(energy))
    last = max(1, np.count_nonzero(below < (1 - _LEFT_OUT) * below[-1]))
    return _MARGIN * float(np.sqrt(2 * energy[last]))


def project(energy: Reals, wave: OutgoingWave | Moments, plane: Reals, edges: Reals) -> Reals:
    """Return dP/dpx dpz, summed over py, as the mean over each pixel. `plane` has that x and z.

    The electrons of one momentum lie on a sphere, and each pixel takes the part of it that lies
    behind the pixel. So a line narrower than a pixel keeps its weight.
    """
    width, known = edges[1] - edges[0], np.sqrt(2 * energy)
    limits = np.arange(0, np.sqrt(2) * edges[-1] + width, width / _SPHERES_PER_PIXEL)
    below = cumulative_trapezoid(_series(wave, plane), energy, axis=0, initial=0)
    shells = np.diff(_interpolate(known, below, limits), axis=0)
    image = np.zeros((len(edges) - 1,) * 2)
    for radius, series in zip((limits[1:] + limits[:-1]) / 2, shells, strict=True):
        first = max(0, int(np.searchsorted(edges, -radius)) - 1)  # The sphere ends in this pixel.
        own, x = slice(first, len(image) - first), edges[first : len(edges) - first] / radius
        x = np.clip(x, -1, 1)
        area, x = (
            np.diff(np.diff(_area_behind(x[:, None], x), axis=0), axis=1),
            (x[1:] + x[:-1]) / 2,
        )
        cos_phi = np.clip(x[:, None] / np.sqrt(np.maximum(1 - x**2, NEGLIGIBLE)), -1, 1)
        by_row = _waves_in_theta(np.arccos(x), len(series)) @ series
        image[own, own] += area * chebval(cos_phi, by_row.T, tensor=False)
    return 2 * np.maximum(image, 0) / width**2


def cut(energy: Reals, wave: OutgoingWave | Moments, plane: Reals, centres: Reals) -> Reals:
    """Return dP/d³p = (dP/dE dΩ)/p at py = 0, as [x, z]."""
    # The ion's pull makes the density infinite at p = 0, so half a pixel stands in for that.
    momentum = np.maximum(np.hypot(centres[:, None], centres), (centres[1] - centres[0]) / 2)
    known, series = np.sqrt(2 * energy), _series(wave, plane).sum(axis=2)
    density = [
        _interpolate(known, series, row) * _waves_in_theta(np.arctan2(x, centres), series.shape[1])
        for x, row in zip(centres, momentum, strict=True)
    ]
    image: Reals = np.maximum(np.sum(density, axis=2), 0) / momentum
    image[momentum > known[-1]] = 0
    return image


def _series(wave: OutgoingWave | Moments, plane: Reals) -> Reals:
    """Return the mean of dP/dE dΩ at ±φ as [energy, j, m], for Σ `_waves_in_theta`[j] cos mφ.

    θ goes round the whole circle from the plane's second axis, and φ = 0 is towards its first.
    """
    axes, degree = np.array([plane[0], np.cross(plane[1], plane[0]), plane[1]]), 2 * wave.l_max
    is_round = wave.axis is not None and lengths(np.cross(wave.axis, plane[1])) < NEGLIGIBLE
    theta = np.linspace(0, 2 * np.pi, 2 * degree + 1, endpoint=False)
    cos_phi = chebpts1(1 if is_round else degree + 1)
    phi = np.multiply.outer([1, -1], np.arccos(cos_phi))
    values = wave.angular(unit_vectors(theta[:, None, None], phi) @ axes).mean(axis=2)
    in_theta, in_phi = _waves_in_theta(theta, len(theta)), chebvander(cos_phi, len(cos_phi) - 1)
    return np.linalg.inv(in_theta) @ values @ np.linalg.inv(in_phi).T


def _waves_in_theta(theta: Reals, count: int) -> Reals:
    """Return cos jθ + sin jθ as [θ, j], for so many j around zero."""
    return np.sqrt(2) * np.cos(np.outer(theta, np.arange(count) - count // 2) - np.pi / 4)


def _interpolate(known: Reals, values: Reals, wanted: Reals) -> Reals:
    """Interpolate linearly along the first axis, and keep the end values beyond the ends."""
    place = np.interp(wanted, known, np.arange(len(known)))
    low = np.minimum(place.astype(int), len(known) - 2)
    return (values[low].T + (values[low + 1] - values[low]).T * (place - low)).T


def _area_behind(x: Reals, z: Reals) -> Reals:
    """Return the area of half a unit sphere behind the rectangle from (0, 0) to (x, z)."""
    y = np.sqrt(np.maximum(1 - x**2 - z**2, 0))
    return x * np.arctan2(z, y) + z * np.arctan2(x, y) - np.arctan2(x * z, y)
