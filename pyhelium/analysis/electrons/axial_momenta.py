"""The momenta of two electrons along the axis of quantisation, with all else summed over.

The azimuths are integrated by adding the squares of each (m1, m2). What is left is a polynomial in
each cos θ, which a few nodes fix, and whose integral over a bin of k cos θ is exact.
"""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss, legint, legval, legvander
from scipy.sparse import csr_array, dok_array

from pyhelium.analysis.electrons.spherical_harmonics import harmonics, unit_vectors
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.basis.channels import Channels


class Sample(NamedTuple):
    """Some pairs in which the first electron has one momentum. A momentum is named by its place."""

    first: int
    second: Indices
    amplitudes: Complexes  # These are [channel, pair], and their squares are probabilities.


def along_axis(channels: Channels, k: Reals, samples: Iterable[Sample], edges: Reals) -> Reals:
    """Return [bin, bin]. The samples stand for their mirror images under exchange too."""
    ls, nodes = range(channels.l_max + 1), leggauss(2 * channels.l_max + 1)[0]
    # Each column is the integral of the Lagrange polynomial of one node.
    integrals = legint(np.linalg.inv(legvander(nodes, len(nodes) - 1)))
    bins = np.diff(legval(np.clip(edges / k[:, None], -1, 1), integrals))
    directions = unit_vectors(np.arccos(nodes), 0.0)
    polar = {
        m: np.sqrt(2 * np.pi) * harmonics([(l, m) for l in ls[abs(m) :]], directions).real.T
        for m in range(-ls[-1], len(ls))
    }
    total_ms = {symmetry.total_m for symmetry in channels.symmetries}
    couplings = {
        (m1, m2): _uncoupling(channels, m1, m2)
        for m1, m2 in product(polar, polar)
        if m1 + m2 in total_ms
    }
    found = np.zeros((len(edges) - 1,) * 2)
    for first, second, amplitudes in samples:
        planes = np.ascontiguousarray(amplitudes).view(float)
        density = np.zeros((len(nodes), len(nodes), planes.shape[1]))
        for (m1, m2), coupling in couplings.items():
            waves = (coupling @ planes).reshape(len(ls) - abs(m1), len(ls) - abs(m2), -1)
            density += np.tensordot(polar[m1], polar[m2] @ waves, 1) ** 2
        by_pair = density[..., ::2] + density[..., 1::2]
        found += bins[:, first].T @ np.tensordot(by_pair, bins[:, second], 2)
    return np.maximum(found + found.T, 0)


def _uncoupling(channels: Channels, m1: int, m2: int) -> csr_array:
    """Return the Clebsch-Gordan coefficients, as [(l1 from |m1|, l2 from |m2|), channel]."""
    one, two = (channels.l_max + 1 - abs(m) for m in (m1, m2))
    found = dok_array((one * two, len(channels)))
    for place, c in enumerate(channels.members):
        if c.symmetry.total_m == m1 + m2 and c.l1 >= abs(m1) and c.l2 >= abs(m2):
            found[(c.l1 - abs(m1)) * two + c.l2 - abs(m2), place] = clebsch_gordan(c, m1)
    return found.tocsr()
