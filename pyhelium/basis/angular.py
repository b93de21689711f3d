"""Angular factors between channels, by Racah algebra with Condon-Shortley phases."""

import math
from functools import cache

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis.channels import Channel
from pyhelium.basis.wigner import six_j, three_j


def multipole_factor(bra: Channel, ket: Channel, multipole: int) -> float:
    """Return ⟨bra| P_λ(cos θ12) |ket⟩. The operator is a scalar, so it conserves the symmetry."""
    reduced = _reduced(bra.l1, multipole, ket.l1) * _reduced(bra.l2, multipole, ket.l2)
    if not reduced or bra.symmetry != ket.symmetry:
        return 0.0
    total_l = ket.symmetry.total_l
    recoupling = six_j(total_l, bra.l2, bra.l1, multipole, ket.l1, ket.l2)
    return (-1) ** (ket.l1 + bra.l2 + total_l) * recoupling * reduced


def tensor_factor(
    bra: Channel, ket: Channel, electron: int, rank: int, component: int = 0
) -> float:
    """Return ⟨bra| C^k_q |ket⟩ of electron 1 or 2. C^k_0 is the Legendre polynomial P_k(cos θ)."""
    if electron == 2:
        swapped = tensor_factor(bra.swapped, ket.swapped, 1, rank, component)
        return bra.swap_sign * ket.swap_sign * swapped
    new, old = bra.symmetry, ket.symmetry
    if bra.l2 != ket.l2 or new.total_m != old.total_m + component:
        return 0.0
    # The Wigner-Eckart theorem splits off the dependence on M.
    geometry = three_j(new.total_l, rank, old.total_l, -new.total_m, component)
    recoupling = six_j(bra.l1, new.total_l, ket.l2, old.total_l, ket.l1, rank)
    sign = (-1) ** abs(new.total_l - new.total_m + bra.l1 + ket.l2 + old.total_l + rank)
    size = math.sqrt((2 * new.total_l + 1) * (2 * old.total_l + 1))
    return sign * size * geometry * recoupling * _reduced(bra.l1, rank, ket.l1)


def clebsch_gordan(channel: Channel, m1: int) -> float:
    """Return the Clebsch-Gordan coefficient ⟨l1 m1, l2 M - m1|L M⟩."""
    total_l, total_m = channel.symmetry.total_l, channel.symmetry.total_m
    symbol = three_j(channel.l1, channel.l2, total_l, m1, total_m - m1)
    return (-1) ** abs(channel.l1 - channel.l2 + total_m) * math.sqrt(2 * total_l + 1) * symbol


def cosine_matrix(m: int, l_max: int) -> Reals:
    """Return ⟨l' m|cos θ|l m⟩ of one electron, for every l from 0. It is zero where l < |m|."""
    l = np.arange(1, l_max + 1)
    raising = np.diag(np.sqrt(np.maximum(l**2 - m**2, 0) / (4 * l**2 - 1)), -1)
    return raising + raising.T


def cosine_points(m: int, l_max: int) -> tuple[Reals, Reals]:
    """Return the eigenvalues of cos θ among the Y_lm, and its eigenvectors as [l, point]."""
    points, vectors = np.linalg.eigh(cosine_matrix(m, l_max)[m:, m:])
    return points, np.pad(vectors, ((m, 0), (0, 0)))


@cache
def _reduced(bra: int, rank: int, ket: int) -> float:
    """Return the reduced matrix element ⟨l'‖C^λ‖l⟩."""
    return (-1) ** bra * math.sqrt((2 * bra + 1) * (2 * ket + 1)) * three_j(bra, rank, ket)
