"""Projections on products of one-electron states, made one channel at a time."""

from collections.abc import Sequence

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.engines.packed_state import PackedState

# These are one-electron states, each as a row of overlaps with the splines.
Bras = Reals | Complexes


def squared_overlaps(first: Bras, matrix: Complexes, second: Bras) -> Reals:
    amplitudes = first @ matrix @ second.T
    return amplitudes.real**2 + amplitudes.imag**2


def pair_density(state: PackedState, bras: Sequence[Bras]) -> Reals:
    """Return Σ |⟨a, b|c⟩|² over the channels c, as [a, b], given equally many bras for each l."""
    half = np.zeros((len(bras[0]),) * 2)
    for channel, matrix in state.leading_matrices():
        l1, l2 = channel.l1, channel.l2
        half += squared_overlaps(bras[l1], matrix, bras[l2]) / (2 if l1 == l2 else 1)
    # The density of a channel's partner is the transpose of its own.
    return state.space.engine.sum(half + half.T)
