"""The one-electron continuum with no edge error.

Counting a box's levels above zero misplaces the threshold by up to half a level spacing, which is
3π √(Z/2) / r_max^1.5. So the splines are continued far past the wall, and the levels are counted
there. Only slow waves need to be right in that part, and their wavelength grows as √r, so a few
hundred more splines make the spacing over a hundred times smaller.
"""

import math

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis.splines import Splines
from pyhelium.native.integrals import band_product

# A wave at threshold has turned through √(8 Z r) radians at the radius r.
_PHASE_PER_INTERVAL = 1.5
# A wave at threshold has gained at least this phase at the far wall.
_LEAST_PHASE = 250.0
# That phase is also at least this many times the one at the box's own wall.
_PHASE_RATIO = 5.0
_GROWTH = 1.3  # An interval is at most this much longer than the one before it.


def continue_past_wall(splines: Splines, charge: float) -> Reals:
    """Return the breakpoints of a far larger box, whose first splines are the given ones."""
    wall, width = splines.breakpoints[-1], np.diff(splines.breakpoints)[-1]
    # The box's last splines end at a multiple knot. Knots that all but coincide stand in for it.
    points = list(wall * (1 + 1e-12 * np.arange(splines.order - 1)))
    far = max(_LEAST_PHASE**2 / (8 * charge), _PHASE_RATIO**2 * wall)
    while points[-1] < far:
        width = min(_GROWTH * width, _PHASE_PER_INTERVAL * math.sqrt(points[-1] / (2 * charge)))
        points.append(points[-1] + width)
    return np.r_[splines.breakpoints[:-1], points]


def project(far: Splines, free: Reals, orbitals: Reals) -> Reals:
    """Return a matrix F, such that |F a|² is the weight of Σ a_n orbital_n on the `free` states."""
    overlaps = band_product(far.overlap, np.ascontiguousarray(free))[: len(orbitals)].T @ orbitals
    # Only lengths count, so the triangle of a QR decomposition stands in for all the rows.
    return np.asarray(np.linalg.qr(overlaps, mode="r"))
