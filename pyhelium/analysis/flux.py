"""The amplitudes of the electrons that have crossed the surface, after arXiv:1109.4053.

The overlap of the wave beyond the surface with a solution χ of the equation out there grows only by
the current through the surface:

    b(k) = ∫ dt ∮ (χ* (u' + 2iA cos θ u) - χ*' u) / 2i.

That paper takes Volkov waves for χ, and cuts the Coulomb tail off. Here the tail stays, and χ is
the Coulomb wave of the final projection, which the field moves by α(t):

    χ = ψ_k(r) exp(-iEt - iκ α(t) cos θ_k),     κ² = k² + 2Z/R.

Without a field that is exact. In one it leaves out the potential Z α cos θ / r² beyond the surface.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.special import jv

from pyhelium.analysis.fourier import FourierSum
from pyhelium.analysis.surface import Flux
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import clebsch_gordan, tensor_factor
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.engines.base import Space
from pyhelium.one_electron.ion import IonState

_INTERPOLATION_ERROR = 1e-7


def flux_amplitudes(
    flux: Flux,
    space: Space,
    states: Sequence[IonState],
    energy: Reals,
    bras: Complexes,
    charge: float,
) -> Complexes:
    """Return b[state, l, energy], wound back to t = 0. Each level of the ion must have all its m.

    `bras` has the value and the slope of each ψ_k* on the surface, as [(u, u'), l, energy].
    """
    recorded = [IonState(*row) for row in flux.states.tolist()]
    momentum = np.sqrt(np.maximum(2 * energy + 2 * charge / flux.radius, 0))
    nodes, weights = _interpolation(flux.excursion, momentum.max())
    amplitudes = np.zeros((len(states), bras.shape[1], len(energy)), complex)
    value, slope = (bras * _current_ratio(space.splines, flux.radius, momentum) / 2j).swapaxes(
        1, 2
    )[:, :, None]
    for n, l in {(state.n, state.l) for state in states}:
        level = [IonState(n, l, m) for m in range(l + 1)]
        cosine, from_points = _directions(space.channels, level)
        to_points = from_points * np.array([state.copies + 0j for state in level])[:, None, None]
        waves = flux.waves[:, :, [recorded.index(state) for state in level]]
        transform = FourierSum(flux.time, waves.reshape(len(waves), -1), energy)
        total = np.zeros((len(energy), len(cosine)), complex)
        for excursion, weight in zip(nodes, weights, strict=True):
            sums = transform(flux.weight * weight).reshape(len(energy), *waves.shape[1:])
            current = np.tensordot(value * sums[:, 1] - slope * sums[:, 0], to_points)
            total += current * np.exp(1j * excursion * np.outer(momentum, cosine))
        amplitudes[[states.index(state) for state in level]] = from_points @ total.T
    return amplitudes


def _current_ratio(splines: Splines, radius: float, momentum: Reals) -> Reals:
    """Return the current that a wave on the splines carries, over Im u* u' at the surface.

    On an even grid such a wave is Σ exp(iqx)/q^order over q = θ + 2πm, with x in intervals. Its
    current is its norm N times dE/dθ, with E = T/N.
    """
    index = np.searchsorted(splines.breakpoints, radius)
    start, stop = splines.breakpoints[index - 1 : index + 1]
    theta, power = np.linspace(1e-3, 3.1, 400), 2 * splines.order
    q = theta + 2 * np.pi * np.arange(-9, 10)[:, None]
    norm, kinetic = (q**-power).sum(axis=0), (q ** (2 - power)).sum(axis=0) / 2
    current = (1 - power / 2) * q ** (1 - power) + power * kinetic / norm * q ** (-1 - power)
    wave = np.exp(1j * q * (radius - start) / (stop - start)) / q**splines.order
    ratio = current.sum(axis=0) / (wave.sum(axis=0).conj() * (q * wave).sum(axis=0)).real
    return np.interp(momentum * (stop - start), np.sqrt(2 * kinetic / norm), ratio)


def _directions(channels: Channels, level: Sequence[IonState]) -> tuple[Reals, Reals]:
    """Diagonalise the outer electron's cos θ, and return its values and vectors [m, l, value].

    It is taken in the run's own channels. The run moved the wave with this same cut matrix, so the
    cut's error is undone as the field swings back.
    """
    own = [channel for channel in channels.far if channel.l2 == level[0].l]
    cosine, vectors = np.linalg.eigh([[tensor_factor(a, b, 1, 1) for b in own] for a in own])
    uncoupled = np.zeros((len(level), channels.l_max + 1, len(own)))
    for channel, row in zip(own, vectors, strict=True):
        uncoupled[:, channel.l1] += np.outer([clebsch_gordan(channel, -s.m) for s in level], row)
    return cosine, uncoupled


def _interpolation(excursion: Reals, momentum: float) -> tuple[Reals, Reals]:
    """Return some α_j and weights L[j, t], such that exp(ikα(t)) = Σ L[j, t] exp(ikα_j).

    So the time integral is a few plain Fourier sums, whose cost grows only as the run's length. The
    error of n Chebyshev points is about J_n(k × half the range of α).
    """
    middle, half = (excursion.max() + excursion.min()) / 2, np.ptp(excursion) / 2
    count = int(momentum * half) + 1
    while abs(jv(count, momentum * half)) > _INTERPOLATION_ERROR:
        count += 1
    points = chebpts1(count)
    at_times = chebvander((excursion - middle) / (half or 1), count - 1)
    return middle + half * points, np.linalg.solve(chebvander(points, count - 1).T, at_times.T)
