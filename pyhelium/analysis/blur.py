"""A spectrum as it is seen with a Gaussian resolution."""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

from pyhelium.arrays import Reals

Width = Callable[[Reals], Reals]  # This gives the FWHM at each place.

_SIGMA = 1 / math.sqrt(8 * math.log(2))
# Each interval is taken as so many cells of a constant height.
_CELLS = 6
# A value is given only if the data cover this share of its Gaussian.
_COVERED = 0.99
_BLOCK = 2**21


def widened(energy: Reals, fwhm: Width) -> Reals:
    """Add energies at the top, to hold what is blurred beyond it."""
    reach = 2 * float(fwhm(energy[-1:])[0])
    step = max(energy[-1] - energy[-2], reach / 40)
    return np.r_[energy, energy[-1] + step * np.arange(1, math.ceil(reach / step) + 1)]


def blurred_electrons(energy: Reals, values: Reals, fwhm: Width, at: Reals) -> Reals:
    """Blur along the last axis. What would fall below zero is folded back, so no yield is lost."""
    edges = _cell_edges(np.sqrt(energy)) ** 2
    heights = CubicSpline(np.sqrt(energy), values, -1)(np.sqrt((edges[1:] + edges[:-1]) / 2))
    return _spread(edges, heights, fwhm, at) + _spread(edges, heights, fwhm, -at)


def blurred_stretch(places: Reals, values: Reals, fwhm: Width) -> Reals:
    """Blur along the last axis a signal that goes on beyond the data. Near their ends it is NaN."""
    edges = _cell_edges(places)
    heights = CubicSpline(places, values, -1)((edges[1:] + edges[:-1]) / 2)
    covered = _spread(edges, np.ones(len(edges) - 1), fwhm, places)
    return _spread(edges, heights, fwhm, places) / np.where(covered > _COVERED, covered, np.nan)


def _cell_edges(places: Reals) -> Reals:
    count = len(places)
    return np.interp(np.arange(_CELLS * (count - 1) + 1) / _CELLS, np.arange(count), places)


def _spread(edges: Reals, heights: Reals, fwhm: Width, at: Reals) -> Reals:
    sigma = _SIGMA * fwhm((edges[1:] + edges[:-1]) / 2)[:, None]
    parts = (
        heights @ (ndtr((edges[1:, None] - own) / sigma) - ndtr((edges[:-1, None] - own) / sigma))
        for own in np.array_split(at, 1 + len(at) * len(edges) // _BLOCK)
    )
    return np.concatenate(list(parts), axis=-1)
