"""Spherical harmonics at given directions, with Condon-Shortley phases."""

import math

import numpy as np
from scipy.special import lpmv

from pyhelium.arrays import Reals
from pyhelium.basis.angular import three_j
from pyhelium.basis.channels import Channel


def harmonic(l: int, m: int, theta: Reals) -> Reals:
    """Y_lm(θ, 0). A θ outside [0, π] carries on round the circle, into the half plane φ = π."""
    order = abs(m)
    norm = math.sqrt((2 * l + 1) / (4 * math.pi * math.perm(l + order, 2 * order)))
    side = np.copysign(1, np.sin(theta)) * (-1 if m < 0 else 1)
    return norm * side**order * lpmv(order, l, np.cos(theta))


def coupling(channel: Channel, m: int) -> float:
    """⟨l1 m, l2 -m|L 0⟩"""
    total_l, l1, l2 = channel
    return (-1) ** (l1 + l2) * math.sqrt(2 * total_l + 1) * three_j(l1, l2, total_l, m, -m)


def coupled_harmonic(channel: Channel, theta1: Reals, theta2: Reals, phi: Reals) -> Reals:
    """Y(L, l1, l2), where φ = φ2 - φ1. With natural parity, m and -m add up to a cosine."""
    _, l1, l2 = channel
    terms = [
        (2 if m else 1)
        * coupling(channel, m)
        * harmonic(l1, m, theta1)
        * harmonic(l2, -m, theta2)
        * np.cos(m * phi)
        for m in range(min(l1, l2) + 1)
    ]
    return np.sum(terms, axis=0)
