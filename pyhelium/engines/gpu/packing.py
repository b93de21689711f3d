"""The tables by which a kernel finds an element of a packed state. See `Packing` in common.cuh."""

import math

import numpy as np

from pyhelium.engines.gpu.card import Array, Card, Precision
from pyhelium.native.kernels import Packing

_SIDES = 6


def packing_of(card: Card, slab: Packing, precision: Precision) -> tuple[Array, Array, Array]:
    """Return the arguments that a kernel takes for a slab's channels."""
    if slab.start or slab.left:
        raise ValueError("a slab on the card must begin at the nucleus")

    def make() -> tuple[Array, Array, Array]:
        partner, sign, is_far, (width, *_) = slab.layout
        partner, own = partner - 1, np.arange(len(sign))
        is_alone = partner == own
        has_diagonal = (partner < own) | (is_alone & (sign > 0))
        slot, far = np.cumsum(has_diagonal) - 1, np.cumsum(is_far) - 1
        on_diagonal = np.where(
            is_alone, math.sqrt(2) * has_diagonal, np.where(has_diagonal, 1, sign)
        )

        numbers, factors = np.zeros((len(own), _SIDES), int), np.zeros((len(own), _SIDES, 2))
        numbers.T[:-1] = own, partner, slot[np.maximum(own, partner)], far, far[partner]
        reading, writing = factors.T[:, :-1]
        reading[:] = np.ones(len(own)), sign, on_diagonal, is_far, sign * is_far[partner]
        np.divide(1, reading, out=writing, where=reading != 0)
        # A number that two elements share is written for only one of them.
        writing[[1, 4]] *= ~is_alone
        writing[2] *= has_diagonal
        sizes = width, len(own), has_diagonal.sum(), is_far.sum()
        tables = (sizes, np.int32), (numbers, np.int32), (factors, precision.real)
        first, second, third = (card.upload(*table) for table in tables)
        return first, second, third

    return card.kept(slab.layout, precision, make)
