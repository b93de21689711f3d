"""Where the electrons are."""

import numpy as np

from pyhelium.analysis.electrons.projection import pair_density
from pyhelium.arrays import Reals
from pyhelium.engines.packed_state import PackedState


def radial_density(state: PackedState, radius: Reals) -> Reals:
    """Return dP/dr1 dr2 = Σ |Σ c[i, j] B_i(r1) B_j(r2)|², summed over the channels."""
    space = state.space
    values = space.splines.values(radius).toarray()
    return pair_density(state, [values] * (space.channels.l_max + 1))


def radial_grid(breakpoints: Reals) -> Reals:
    """Return the breakpoints, with each interval cut into two or more equal parts."""
    intervals = len(breakpoints) - 1
    places = np.linspace(0, intervals, intervals * max(2, 300 // intervals) + 1)
    return np.interp(places, np.arange(intervals + 1), breakpoints)
