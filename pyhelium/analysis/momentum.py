"""The electrons' momenta in a plane that holds the polarization."""

import numpy as np
from numpy.polynomial.legendre import legval
from scipy.integrate import cumulative_trapezoid

from pyhelium.analysis.distributions import Photoelectrons
from pyhelium.analysis.energies import energy_weights
from pyhelium.arrays import Reals

# The default map holds all but this share of the electrons, and then has this margin.
_LEFT_OUT, _MARGIN = 1e-3, 1.15
# A spectrum is gathered into this many spheres for each pixel.
_SPHERES_PER_PIXEL = 4


def map_radius(spectrum: Photoelectrons) -> float:
    below = np.cumsum(spectrum.density * energy_weights(spectrum.energy))
    last = max(1, np.count_nonzero(below < (1 - _LEFT_OUT) * below[-1]))
    return _MARGIN * float(np.sqrt(2 * spectrum.energy[last]))


def project(spectrum: Photoelectrons, edges: Reals) -> Reals:
    """Return dP/dpx dpz, summed over py, as the mean over each pixel [x, z].

    The electrons of one momentum lie on a sphere, and each pixel takes the part of it that lies
    behind the pixel. So a line narrower than a pixel keeps its weight.
    """
    width, known = edges[1] - edges[0], np.sqrt(2 * spectrum.energy)
    limits = np.arange(0, np.sqrt(2) * edges[-1] + width, width / _SPHERES_PER_PIXEL)
    below = cumulative_trapezoid(spectrum.beta * spectrum.density, spectrum.energy, initial=0)
    shells = np.diff([np.interp(limits, known, moment) for moment in below]).T
    image = np.zeros((len(edges) - 1,) * 2)
    for radius, moments in zip((limits[1:] + limits[:-1]) / 2, shells, strict=True):
        first = max(0, int(np.searchsorted(edges, -radius)) - 1)  # The sphere ends in this pixel.
        own, x = slice(first, len(image) - first), edges[first : len(edges) - first] / radius
        x = np.clip(x, -1, 1)
        area = np.diff(np.diff(_area_behind(x[:, None], x), axis=0), axis=1)
        image[own, own] += area * legval((x[1:] + x[:-1]) / 2, moments)
    return np.maximum(image, 0) / (2 * np.pi * width**2)


def cut(spectrum: Photoelectrons, centres: Reals) -> Reals:
    """Return dP/d³p = (dP/dE dΩ)/p at py = 0, as [x, z]."""
    # The ion's pull makes the density infinite at p = 0, so half a pixel stands in for that.
    momentum = np.maximum(np.hypot(centres[:, None], centres), (centres[1] - centres[0]) / 2)
    density = legval(centres / momentum, _moments_at(spectrum, momentum), tensor=False)
    return np.maximum(density, 0) / (4 * np.pi * momentum)


def _area_behind(x: Reals, z: Reals) -> Reals:
    """Return the area of half a unit sphere behind the rectangle from (0, 0) to (x, z)."""
    y = np.sqrt(np.maximum(1 - x**2 - z**2, 0))
    return x * np.arctan2(z, y) + z * np.arctan2(x, y) - np.arctan2(x * z, y)


def _moments_at(spectrum: Photoelectrons, momentum: Reals) -> Reals:
    known, moments = np.sqrt(2 * spectrum.energy), spectrum.beta * spectrum.density
    return np.array([np.interp(momentum, known, moment, right=0) for moment in moments])
