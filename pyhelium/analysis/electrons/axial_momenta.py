"""The momenta of two electrons along the axis of quantisation, with all else summed over.

The azimuths are integrated by adding the squares of each (m1, m2). What is left is a polynomial in
each cos θ, which a few nodes fix, and whose integral over a bin of k cos θ is exact.
"""

from itertools import product

import numpy as np
from numpy.polynomial.legendre import leggauss, legint, legval, legvander

from pyhelium.analysis.electrons.spherical_harmonics import harmonics, unit_vectors
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.basis.channels import Channels

# The first electron's momenta are taken in blocks, each with about this many amplitudes.
_BLOCK = 2**20


def along_axis(channels: Channels, amplitudes: Complexes, k: Reals, edges: Reals) -> Reals:
    """Return [bin, bin] from amplitudes [channel, k1, k2], whose squares are probabilities."""
    ls, nodes = range(channels.l_max + 1), leggauss(2 * channels.l_max + 1)[0]
    # Each column is the integral of the Lagrange polynomial of one node.
    integrals = legint(np.linalg.inv(legvander(nodes, len(nodes) - 1)))
    bins = np.diff(legval(np.clip(edges / k[:, None], -1, 1), integrals)).reshape(
        -1, len(edges) - 1
    )
    directions = unit_vectors(np.arccos(nodes), 0.0)
    polar = {
        m: np.sqrt(2 * np.pi) * harmonics([(l, m) for l in ls[abs(m) :]], directions).real.T
        for m in range(-ls[-1], len(ls))
    }
    total_ms = {symmetry.total_m for symmetry in channels.symmetries}
    pairs = [(m1, m2) for m1, m2 in product(polar, polar) if m1 + m2 in total_ms]
    found, step = np.zeros((len(edges) - 1,) * 2), max(1, _BLOCK // (len(nodes) * len(bins)))
    for start in range(0, len(k), step):
        block = amplitudes[:, start : start + step]
        density = np.zeros((len(nodes), block.shape[1], len(bins)))
        for m1, m2 in pairs:
            waves = np.zeros(
                (len(ls) - abs(m1), block.shape[1], len(ls) - abs(m2), len(k)), complex
            )
            for c, own in zip(channels.members, block, strict=True):
                if c.symmetry.total_m == m1 + m2 and c.l1 >= abs(m1) and c.l2 >= abs(m2):
                    waves[c.l1 - abs(m1), :, c.l2 - abs(m2)] += clebsch_gordan(c, m1) * own
            for part in (waves.real, waves.imag):
                density += np.tensordot(polar[m1], polar[m2] @ part, 1).reshape(density.shape) ** 2
        first = bins.reshape(len(nodes), len(k), -1)[:, start : start + step]
        found += np.tensordot(first, density, ((0, 1), (0, 1))) @ bins
    return np.maximum(found, 0)
