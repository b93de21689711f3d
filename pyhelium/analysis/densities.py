"""Where the electrons are, and how much of the norm each symmetry has."""

import numpy as np

from pyhelium.analysis.projection import pair_density
from pyhelium.arrays import Reals
from pyhelium.basis.channels import Symmetry
from pyhelium.basis.terms import overlap_operator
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


def symmetry_weights(state: PackedState) -> dict[Symmetry, float]:
    """Return the part of the norm that has each symmetry."""
    space = state.space
    symmetries, (image,) = space.channels.symmetries, space.stack(1)
    space.product(overlap_operator(space.channels, space.splines.overlap))(state.vector, image)
    weights, slab, image = np.zeros(len(symmetries)), space.whole, space.to_whole(image)
    for index, symmetry in enumerate(symmetries):
        own = slab.with_channels(slab.channels.with_symmetry(symmetry).members)
        places = slab.places(own)
        weights[index] = np.vdot(state.whole[places], image[places]).real
    return dict(zip(symmetries, space.engine.sum(weights).tolist(), strict=True))
