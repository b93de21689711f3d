"""Move numbers between the ranks' own rows and any other part of the state.

What one rank's rows have of a part is contiguous in the part, so only the rows' side is packed.
Threads do that, a row of a channel at a time. PETSc's VecScatter goes number by number, on one.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from pyhelium.arrays import Complexes
from pyhelium.basis.slab import Slab
from pyhelium.engines.petsc.library import COMM
from pyhelium.native.kernels import Spans


class Piece(NamedTuple):
    # This is the rank at the other end.
    rank: int
    slab: Slab
    # The numbers lie at this place in a buffer.
    place: slice


class Scatter:
    def __init__(self, rows: Slab, *parts: Slab) -> None:
        """Each rank names the parts that it wants, and gets them one after another. Parts may
        overlap, unless they are sent back."""
        cuts = COMM.allgather((rows.start, rows.stop))
        wanted = _end_to_end(
            (rank, part.within(*cut)) for part in parts for rank, cut in enumerate(cuts)
        )
        kept = [piece for piece in wanted if piece.rank == COMM.rank]
        self._near = [piece for piece in wanted if piece.rank != COMM.rank]
        asked = COMM.alltoall(
            [[piece.slab for piece in self._near if piece.rank == r] for r in range(COMM.size)]
        )
        self._packed = _end_to_end((r, slab) for r, slabs in enumerate(asked) for slab in slabs)

        self.size, self._comm = sum(part.size for part in parts), messenger()
        self._buffer = np.empty(sum(piece.slab.size for piece in self._packed), complex)
        self._keep, self._pack = _runs(rows, kept), _runs(rows, self._packed)
        self._put_back, self._unpack = self._keep.reversed(), self._pack.reversed()

    def gather(self, x: Complexes, into: Complexes | None = None) -> Complexes:
        """Fetch the parts that this rank wants of a vector, or of each vector in a stack."""
        into = np.empty((*x.shape[:-1], self.size), complex) if into is None else into
        for spread, near in zip(np.atleast_2d(x), np.atleast_2d(into), strict=True):
            with self.gathering(spread, near):
                pass
        return into

    @contextmanager
    def gathering(self, x: Complexes, into: Complexes) -> Iterator[None]:
        """The messages travel during the block, which may read x."""
        self._pack.copy(x, self._buffer)
        requests = self._start(self._buffer, self._packed, into, self._near)
        self._keep.copy(x, into)
        yield
        MPI.Request.Waitall(requests)

    def send_back(self, part: Complexes, y: Complexes) -> None:
        for spread, near in zip(np.atleast_2d(y), np.atleast_2d(part), strict=True):
            requests = self._start(near, self._near, self._buffer, self._packed)
            self._put_back.copy(near, spread)
            MPI.Request.Waitall(requests)
            self._unpack.copy(self._buffer, spread)

    def _start(
        self, x: Complexes, sent: list[Piece], y: Complexes, received: list[Piece]
    ) -> list[Any]:
        if not x.dtype == y.dtype == complex:
            raise TypeError("a scatter moves complex vectors")
        # MPI matches the messages between two ranks in the order that they were posted.
        requests = [self._comm.Irecv(y[place], rank) for rank, _, place in received]
        return requests + [self._comm.Isend(x[place], rank) for rank, _, place in sent]


def _end_to_end(slabs: Iterable[tuple[int, Slab]]) -> list[Piece]:
    """Each rank's slab gets the next place in a buffer. Empty ones are left out."""
    pieces, start = [], 0
    for rank, slab in slabs:
        if slab.size:
            pieces.append(Piece(rank, slab, slice(start, start + slab.size)))
            start += slab.size
    return pieces


def _runs(rows: Slab, pieces: list[Piece]) -> Spans:
    table = [np.empty((3, 0), np.int64)]
    for _, slab, place in pieces:
        sources, lengths = rows.spans(slab)
        table.append(np.array([sources, place.start + np.cumsum(lengths) - lengths, lengths]))
    return Spans(*np.hstack(table))


@cache
def messenger() -> Any:
    """Return a communicator of our own, so that a user's messages cannot be mistaken for ours."""
    return COMM.Dup()
