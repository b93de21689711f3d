"""Where the electrons are."""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cholesky_banded
from scipy.sparse import diags, eye, hstack

from pyhelium.analysis.electrons.projection import pair_density
from pyhelium.analysis.electrons.spherical_harmonics import Wave, harmonics
from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.basis.channels import Channel
from pyhelium.engines.packed_state import PackedState


def radial_density(state: PackedState, radius: Reals) -> Reals:
    """Return dP/dr1 dr2 = Σ |Σ c[i, j] B_i(r1) B_j(r2)|², summed over the channels."""
    space = state.space
    values = space.splines.values(radius).toarray()
    return pair_density(state, [values] * (space.channels.l_max + 1))


def electron_density(state: PackedState, points: Reals) -> Reals:
    """Return twice the density of electron 1 at some points [..., axis] in the input's axes."""
    splines, channels = state.space.splines, state.space.channels
    inside = points.reshape(-1, 3) @ channels.frame.matrix.T
    # Only the limit at the nucleus is defined, and every spline is zero at the wall.
    radii, places = np.unique(
        lengths(inside).clip(1e-8, splines.breakpoints[-1]), return_inverse=True
    )
    values, reach = splines.values(radii), splines.order - 1
    shifted = (values @ eye(splines.size, k=-offset) for offset in range(-reach, reach + 1))
    products = hstack([values.multiply(own) for own in shifted], format="csr")
    bands, density = _density_matrix(state), np.zeros(len(inside))
    waves = sorted({wave for pair in bands for wave in pair})
    at = dict(zip(waves, harmonics(waves, inside), strict=True))
    for (one, two), band in bands.items():
        density += ((products @ band.ravel())[places] * at[one] * at[two].conj()).real
    return (2 * np.maximum(density, 0) / radii[places] ** 2).reshape(points.shape[:-1])


def _density_matrix(state: PackedState) -> dict[tuple[Wave, Wave], Complexes]:
    """Trace electron 2 out. Return ρ[i, i + offset] as [offset, i], for each pair of (l, m)."""
    splines, channels = state.space.splines, state.space.channels
    reach, scale = splines.order - 1, splines.scale
    # From this row on, electron 2 is within the inner region.
    split = min(channels.width + reach, splines.size)
    columns = min(split + reach, splines.size)
    root = cholesky_banded(splines.overlap[:, reach:].T, lower=True)
    factor = diags(list(root), -np.arange(len(root)), shape=(splines.size,) * 2, format="csr")

    def halves(channel: Channel) -> list[Complexes]:
        """Return the first rows and the first columns, with electron 2 in an orthonormal basis."""
        tall, partner = (
            state.coefficients(c, columns) / np.outer(scale, scale[:columns])
            for c in (channel, channel.swapped)
        )
        return [channels.sign(channel) * partner.T @ factor, tall @ factor[:columns, :columns]]

    found: dict[tuple[Wave, Wave], Complexes] = {}
    for l2 in range(channels.l_max + 1):
        own = {c: halves(c) for c in channels.members if c.l2 == l2}
        for (a, first), (b, second) in product(own.items(), repeat=2):
            band = _band(first[1], second[1], reach)
            band[:, :split] = _band(first[0], second[0], reach)[:, :split]
            for m2 in range(-l2, l2 + 1):
                one, two = ((c.l1, c.symmetry.total_m - m2) for c in (a, b))
                if abs(one[1]) <= a.l1 and abs(two[1]) <= b.l1:
                    weight = clebsch_gordan(a, one[1]) * clebsch_gordan(b, two[1])
                    found[one, two] = found.get((one, two), 0) + weight * band
    return found


def _band(first: Complexes, second: Complexes, reach: int) -> Complexes:
    """Return the band of first @ second†, as [offset, row]."""
    padded = np.pad(second.conj(), ((reach, reach), (0, 0)))
    rows = sliding_window_view(padded, 2 * reach + 1, axis=0)
    return (first[:, None] @ rows)[:, 0].T


def radial_grid(breakpoints: Reals) -> Reals:
    """Return the breakpoints, with each interval cut into two or more equal parts."""
    intervals = len(breakpoints) - 1
    places = np.linspace(0, intervals, intervals * max(2, 300 // intervals) + 1)
    return np.interp(places, np.arange(intervals + 1), breakpoints)
