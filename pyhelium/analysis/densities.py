"""Where the electrons are, and how the norm is shared among the values of L."""

import numpy as np

from pyhelium.analysis.projection import matrices, pair_density
from pyhelium.analysis.state import State
from pyhelium.arrays import Reals
from pyhelium.native.integrals import band_product
from pyhelium.one_electron.orbitals import spline_values


def radial_density(state: State, radius: Reals) -> Reals:
    """dP/dr1 dr2 = Σ |Σ c[i, j] B_i(r1) B_j(r2)|², summed over the channels."""
    space = state._space
    values = spline_values(space.splines, radius).toarray()
    return pair_density(state, [values] * (space.channels.l_max + 1))


def radial_grid(state: State) -> Reals:
    """The breakpoints, with each interval cut into two or more equal parts."""
    intervals = len(state.breakpoints) - 1
    places = np.linspace(0, intervals, intervals * max(2, 300 // intervals) + 1)
    return np.interp(places, np.arange(intervals + 1), state.breakpoints)


def l_shares(state: State) -> dict[int, float]:
    """⟨Ψ_L|Ψ_L⟩"""
    space = state._space
    overlap, total_ls = space.splines.overlap, space.channels.total_ls
    shares = np.zeros(max(total_ls) + 1)
    for channel, matrix in matrices(state):
        for c in matrix.real, matrix.imag:
            left, right = (band_product(overlap, np.ascontiguousarray(x)) for x in (c, c.T))
            shares[channel.total_l] += np.sum(left * right.T)  # tr(cᵀ S c S)
    shares = space.engine.sum(shares)
    return {total_l: float(shares[total_l]) for total_l in total_ls}
