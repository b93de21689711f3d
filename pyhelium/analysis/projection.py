"""A state's channels, one at a time, so that no rank holds the whole state."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyhelium.analysis.state import State
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel

Bras = Reals | Complexes  # one-electron states, as rows of overlaps with the splines


def leading_matrices(state: State) -> Iterator[tuple[Channel, Complexes]]:
    """This rank's channels with l1 >= l2, on the splines of unit norm. It is collective."""
    slab, whole = state._space.whole, state._whole
    return ((channel, slab.matrix(whole, channel)) for channel in slab.channels.leading)


def matrices(state: State) -> Iterator[tuple[Channel, Complexes]]:
    """The same, each followed by its partner under exchange."""
    for channel, matrix in leading_matrices(state):
        yield channel, matrix
        if channel.l1 != channel.l2:
            yield channel.swapped, state._space.channels.sign(channel) * matrix.T


def squared_overlaps(first: Bras, matrix: Complexes, second: Bras) -> Reals:
    amplitudes = first @ matrix @ second.T
    return amplitudes.real**2 + amplitudes.imag**2


def pair_density(state: State, bras: Sequence[Bras]) -> Reals:
    """Σ |⟨a, b|c⟩|² over the channels c, as [a, b], given equally many bras for each l."""
    half = np.zeros((len(bras[0]),) * 2)
    for (_, l1, l2), matrix in leading_matrices(state):
        half += squared_overlaps(bras[l1], matrix, bras[l2]) / (2 if l1 == l2 else 1)
    return state._space.engine.sum(half + half.T)  # a partner's density is the transpose
