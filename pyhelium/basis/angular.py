"""Angular factors between channels, by Racah algebra with Condon-Shortley phases."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.basis.wigner import six_j, three_j


class Tensor(NamedTuple):
    """A function of one electron's direction: Σ_q weights[q] C^rank_q."""

    rank: int
    weights: Mapping[int, complex]


ROUND = Tensor(0, {0: 1})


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


def direction(axis: int) -> Tensor:
    """Return the x, y or z component of the unit vector r/r, for an axis of 0, 1 or 2."""
    half = math.sqrt(0.5)
    weights: list[dict[int, complex]] = [
        {-1: half, 1: -half},
        {-1: 1j * half, 1: 1j * half},
        {0: 1},
    ]
    return Tensor(1, weights[axis])


def spherical_weights(vector: Sequence[complex]) -> dict[int, complex]:
    """Return the weights of C^1_q in vector·r/r."""
    parts = [(component, direction(axis).weights) for axis, component in enumerate(vector)]
    return {q: sum(part * weights.get(q, 0) for part, weights in parts) for q in (-1, 0, 1)}


def quadrupole(a: int, b: int) -> Tensor:
    """Return (3 r_a r_b/r² - δ_ab)/2 of two axes. For z and z it is P_2(cos θ)."""
    weights: dict[int, complex] = {}
    for (q1, u1), (q2, u2) in product(direction(a).weights.items(), direction(b).weights.items()):
        coupling = clebsch_gordan(Channel.labelled(2, 1, 1, q1 + q2), q1)
        weights[q1 + q2] = weights.get(q1 + q2, 0) + math.sqrt(1.5) * coupling * u1 * u2
    return Tensor(2, {q: weight for q, weight in weights.items() if abs(weight) > 1e-12})


def tensor_matrix(tensor: Tensor, waves: Sequence[tuple[int, int]]) -> Complexes:
    """Return ⟨l' m'|tensor|l m⟩ of one electron among some (l, m)."""
    (rank, weights), matrix = tensor, np.zeros((len(waves), len(waves)), complex)
    for (bra, (new_l, new_m)), (ket, (l, m)) in product(enumerate(waves), repeat=2):
        if new_m - m in weights and abs(new_l - l) <= rank <= new_l + l:
            geometry = (-1) ** abs(new_l - new_m) * three_j(new_l, rank, l, -new_m, new_m - m)
            matrix[bra, ket] = weights[new_m - m] * geometry * _reduced(new_l, rank, l)
    return matrix


@cache
def _reduced(bra: int, rank: int, ket: int) -> float:
    """Return the reduced matrix element ⟨l'‖C^λ‖l⟩."""
    return (-1) ** bra * math.sqrt((2 * bra + 1) * (2 * ket + 1)) * three_j(bra, rank, ket)


@cache
def legendre_matrices(l_max: int, m: int) -> Reals:
    """Return ⟨l' m|P_λ|l m⟩ as [λ, l', l], for λ up to 2 l_max. It is zero for an l below |m|."""
    x, weights = leggauss(2 * l_max + 1)
    waves, m = np.zeros((l_max + 2, len(x))), abs(m)

    def step(l: int) -> float:
        return math.sqrt((l**2 - m**2) / abs(4 * l**2 - 1))

    if m <= l_max:
        first = (1 - x**2) ** (m / 2)
        waves[m] = first / math.sqrt(weights @ first**2)
    for l in range(m, l_max):
        waves[l + 1] = (x * waves[l] - step(l) * waves[l - 1]) / step(l + 1)
    found = (legvander(x, 2 * l_max).T * weights)[:, None] * waves[:-1] @ waves[:-1].T
    return found * (abs(found) > 1e-12)
