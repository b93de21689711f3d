"""Where the electrons are, and how much of the norm each symmetry has."""

import numpy as np

from pyhelium.analysis.projection import pair_density
from pyhelium.arrays import Reals
from pyhelium.basis.channels import Symmetry
from pyhelium.engines.packed_state import PackedState
from pyhelium.native.integrals import band_product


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


def symmetry_weights(state: PackedState) -> dict[Symmetry, float]:
    """Return the part of the norm that has each symmetry."""
    space = state.space
    overlap, symmetries = space.splines.overlap, space.channels.symmetries
    weights = np.zeros(len(symmetries))
    for channel, matrix in state.matrices():
        for c in matrix.real, matrix.imag:
            left, right = (band_product(overlap, np.ascontiguousarray(x)) for x in (c, c.T))
            # The squared norm of a real matrix c is tr(cᵀ S c S).
            weights[symmetries.index(channel.symmetry)] += np.sum(left * right.T)
    return dict(zip(symmetries, space.engine.sum(weights).tolist(), strict=True))
