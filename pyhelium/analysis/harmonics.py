"""Spherical harmonics at given directions, with Condon-Shortley phases."""

import math

import numpy as np
from scipy.special import lpmv

from pyhelium.arrays import Reals
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.basis.channels import Channel


def harmonic(l: int, m: int, theta: Reals) -> Reals:
    """Evaluate Y_lm(θ, 0). A θ outside [0, π] goes on round the circle, into the plane φ = π."""
    order = abs(m)
    norm = math.sqrt((2 * l + 1) / (4 * math.pi * math.perm(l + order, 2 * order)))
    side = np.copysign(1, np.sin(theta)) * (-1 if m < 0 else 1)
    return norm * side**order * lpmv(order, l, np.cos(theta))


def coupled_harmonic(channel: Channel, theta1: Reals, theta2: Reals, phi: Reals) -> Reals:
    """Evaluate Y(L, l1, l2), where φ = φ2 - φ1. With natural parity, ±m add up to a cosine."""
    l1, l2 = channel.l1, channel.l2
    terms = [
        (2 if m else 1)
        * clebsch_gordan(channel, m)
        * harmonic(l1, m, theta1)
        * harmonic(l2, -m, theta2)
        * np.cos(m * phi)
        for m in range(min(l1, l2) + 1)
    ]
    return np.sum(terms, axis=0)
