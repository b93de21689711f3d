"""Directions, and spherical harmonics at them with Condon-Shortley phases."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import lpmv, roots_legendre

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.basis.channels import Channel

Wave = tuple[int, int]  # These are one electron's l and m.


def unit_vectors(theta: Reals | float, phi: Reals | float) -> Reals:
    """Return [..., axis]. A θ outside [0, π] goes on round the circle."""
    parts = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def polar_angles(vectors: Reals) -> tuple[Reals, Reals]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def sphere_rule(degree: int) -> tuple[Reals, Reals]:
    """Return directions and weights that integrate every harmonic up to this l exactly."""
    cosine, weights = roots_legendre(degree // 2 + 1)
    phi, step = np.linspace(0, 2 * np.pi, degree + 1, endpoint=False, retstep=True)
    vectors = unit_vectors(np.arccos(cosine)[:, None], phi)
    return vectors.reshape(-1, 3), np.repeat(weights * step, len(phi))


def harmonics(waves: Sequence[Wave], vectors: Reals) -> Complexes:
    """Evaluate each Y_lm at some unit vectors, as [wave, ...]."""
    theta, phi = polar_angles(vectors)
    cosine, turns = np.cos(theta), {m: np.exp(1j * m * phi) for _, m in waves}
    return np.array([_norm(l, m) * lpmv(abs(m), l, cosine) * turns[m] for l, m in waves])


def coupled_harmonics(channels: Sequence[Channel], first: Reals, second: Reals) -> Complexes:
    """Evaluate each Y(L, M, l1, l2) at the two electrons' directions, as [channel, ...]."""
    waves = [(l, m) for l in range(max(c.l1 for c in channels) + 1) for m in range(-l, l + 1)]
    one, two = (dict(zip(waves, harmonics(waves, v), strict=True)) for v in (first, second))

    def coupled(channel: Channel) -> Complexes:
        l1, l2, total_m = channel.l1, channel.l2, channel.symmetry.total_m
        ms = range(max(-l1, total_m - l2), min(l1, total_m + l2) + 1)
        terms = [clebsch_gordan(channel, m) * one[l1, m] * two[l2, total_m - m] for m in ms]
        return np.sum(terms, axis=0)

    return np.array(list(map(coupled, channels)))


def _norm(l: int, m: int) -> float:
    size = math.sqrt((2 * l + 1) / (4 * math.pi * math.perm(l + abs(m), 2 * abs(m))))
    return size * (-1) ** max(0, -m)
