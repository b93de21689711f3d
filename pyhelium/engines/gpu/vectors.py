"""Sums and inner products of long vectors on the card, as `native/vectors.py` has on the host."""

from typing import NamedTuple

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.engines.gpu.card import DOUBLE, SINGLE, Array, Card, as_stack
from pyhelium.native.vectors import Parts, checked_parts, checked_weights

_PIECE = 4096  # A block takes at most this many numbers.
_MOST_RESULTS, _BATCH = 6, 4  # These are MOST_STAGES and BATCH in the kernels.


class _Pieces(NamedTuple):
    table: Array  # Each row has a start, a length and a part.
    limits: Array  # The pieces of a part lie between two of these.


def combine(
    card: Card,
    weights: Complexes | Reals,
    x: Array,
    y: Array,
    add: bool,
    extra: Array | None,
    parts: Parts | None,
) -> None:
    last, by_part, parts = checked_weights(weights, x, y, extra, parts)
    if len(y) > _MOST_RESULTS:
        raise ValueError(f"a sum on the card has at most {_MOST_RESULTS} results")
    precision = SINGLE if all(own.dtype == np.complex64 for own in (x, last, y)) else DOUBLE
    pieces = _pieces_of(card, parts).table
    sources = *as_stack(x), len(x), *as_stack(last), by_part.shape[2]
    results = *as_stack(y), len(y), card.constant(by_part, precision.complex), add
    card.launch("vectors.combine", precision, [len(pieces)], pieces, *sources, *results)


def inner_products(card: Card, x: Array, y: Array, parts: Parts | None) -> Complexes:
    own, shape = checked_parts(parts, x, y), (len(x), len(y))
    pieces, limits = _pieces_of(card, own)
    partial, totals = card.empty(len(pieces), *shape), card.empty(own.count, *shape)
    blocks, stacks = (
        (len(pieces) * len(x), -(-len(y) // _BATCH)),
        (*as_stack(x), len(x), *as_stack(y)),
    )
    card.launch("vectors.multiply", DOUBLE, blocks, pieces, *stacks, len(y), partial)
    card.launch("vectors.total", DOUBLE, [totals.size], limits, partial, len(x) * len(y), totals)
    return totals.get() if parts else totals.get()[0]


def _pieces_of(card: Card, parts: Parts) -> _Pieces:
    def make() -> _Pieces:
        # Spans that follow each other in one part are joined, and then cut to a block's size.
        (starts, lengths), owners = parts.spans, parts.owners
        begins = (starts != np.r_[-1, starts + lengths][:-1]) | (np.diff(owners, prepend=-1) != 0)
        lengths = np.bincount(np.cumsum(begins) - 1, lengths).astype(int)
        counts = -(-lengths // _PIECE)
        done = _PIECE * (np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))
        starts, lengths, owners = np.repeat(
            [starts[begins], lengths, owners[begins]], counts, axis=1
        )
        table = np.c_[starts + done, np.minimum(_PIECE, lengths - done), owners]
        limits = np.searchsorted(owners, np.arange(parts.count + 1))
        return _Pieces(card.upload(table, np.int64), card.upload(limits, np.int64))

    return card.kept(parts, "pieces", make)
