"""Coulomb waves in closed form, for an electron of momentum k that a charge Z attracts.

The scattering state with incoming waves, which belongs to an electron that leaves along k, is

    ψ(r) = Σ i^l exp(-iσ_l) Y*_lm(k̂) Y_lm(r̂) u_l(r)/r,    u_l = sqrt(2/πk) F_l(-Z/k, kr),

normalised to δ(E - E') δ(k̂ - k̂').
"""

import numpy as np
from scipy.special import exprel, loggamma

from pyhelium.arrays import Complexes, Reals

# This energy stands in for E = 0, where every observable has a limit but σ_l has none.
_THRESHOLD = 1e-14


def momentum(energy: Reals) -> Reals:
    return np.sqrt(2 * np.maximum(energy, _THRESHOLD))


def coulomb_phase(charge: float, l: int, energy: Reals) -> Reals:
    """Return the Coulomb phase σ_l = arg Γ(l + 1 - iZ/k)."""
    return loggamma(l + 1 - 1j * charge / momentum(energy)).imag


def outgoing_phase(charge: float, l: int, energy: Reals) -> Complexes:
    """Return (-i)^l exp(iσ_l), which turns ⟨u_l|χ⟩ into a term of ⟨ψ|χ⟩."""
    return (-1j) ** l * np.exp(1j * coulomb_phase(charge, l, energy))


def first_lobe(charge: float, l: int, energy: Reals) -> Reals:
    """Return a radius near the first maximum of u_l, where k²r² + 2|Z|r = (l + 2)².

    For a high l the radius is smaller, as the power series would lose too many digits there.
    """
    size = min((l + 2) ** 2, 18 * (l + 1))
    return size / (abs(charge) + np.sqrt(charge**2 + size * momentum(energy) ** 2))


def inner_wave(charge: float, l: int, energy: Reals, radius: Reals, x: Reals) -> Reals:
    """Evaluate u_l[e, p] at r = radius[e] x[p] by its power series, within the first lobe."""
    k = momentum(energy)
    leading = radius * np.sqrt(2 * k / (np.pi * exprel(-2 * np.pi * charge / k)))
    for s in range(1, l + 1):
        leading *= radius * np.hypot(s * k, charge) / (s * (2 * s + 1))

    # The radial equation gives j (j + 2l + 1) a_j = -2Z a_(j-1) - k² a_(j-2).
    terms = [np.zeros_like(k), leading]
    for j in range(1, 2 * l + 30):
        pull = 2 * charge * radius * terms[-1] + (k * radius) ** 2 * terms[-2]
        terms.append(-pull / (j * (j + 2 * l + 1)))
    return np.transpose(terms) @ x ** (l + np.arange(len(terms)))[:, None]
