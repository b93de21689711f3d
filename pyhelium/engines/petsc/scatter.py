"""Move numbers between the ranks' own rows and any other part of the state, through a PetscSF.

What one rank's rows have of a part is contiguous in the part, so only the rows' side is packed.
Threads do that, a row of a channel at a time, and the star forest's roots are the packed numbers.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from pyhelium.arrays import Complexes
from pyhelium.basis.slab import Slab
from pyhelium.engines.petsc.library import COMM, PETSc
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
        near = [[p for p in wanted if p.rank == r != COMM.rank] for r in range(COMM.size)]
        asked = COMM.alltoall([[piece.slab for piece in pieces] for pieces in near])
        packed = _end_to_end((r, slab) for r, slabs in enumerate(asked) for slab in slabs)

        self.size = sum(part.size for part in parts)
        self._buffer = np.empty(sum(piece.slab.size for piece in packed), complex)
        self._keep, self._pack = _runs(rows, kept), _runs(rows, packed)
        self._put_back, self._unpack = self._keep.reversed(), self._pack.reversed()
        self._forest = None
        if COMM.allreduce(len(self._buffer)):
            roots = [[p.place.start for p in packed if p.rank == r] for r in range(COMM.size)]
            self._forest = _star_forest(len(self._buffer), near, COMM.alltoall(roots))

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
        arguments = MPI.C_DOUBLE_COMPLEX, self._buffer, self._checked(into), MPI.REPLACE
        if self._forest is not None:
            self._forest.bcastBegin(*arguments)
        self._keep.copy(x, into)
        yield
        if self._forest is not None:
            self._forest.bcastEnd(*arguments)

    def send_back(self, part: Complexes, y: Complexes) -> None:
        for spread, near in zip(np.atleast_2d(y), np.atleast_2d(part), strict=True):
            self._put_back.copy(near, spread)
            if self._forest is not None:
                arguments = MPI.C_DOUBLE_COMPLEX, self._checked(near), self._buffer, MPI.REPLACE
                self._forest.reduceBegin(*arguments)
                self._forest.reduceEnd(*arguments)
                self._unpack.copy(self._buffer, spread)

    def _checked(self, leaves: Complexes) -> Complexes:
        """PETSc is given only the address, and trusts the rest."""
        if not (leaves.dtype == complex and leaves.flags.c_contiguous and len(leaves) == self.size):
            raise TypeError("a scatter moves whole complex vectors")
        return leaves


def _star_forest(roots: int, near: list[list[Piece]], starts: list[list[int]]) -> "PETSc.SF":
    """Join each piece that is wanted from a rank to where it starts among that rank's roots."""
    table = [np.empty((0, 3), PETSc.IntType)]
    for pieces, own_starts in zip(near, starts, strict=True):
        for (rank, slab, place), start in zip(pieces, own_starts, strict=True):
            steps = np.outer(np.arange(slab.size), [1, 0, 1])
            table.append((steps + np.array([place.start, rank, start])).astype(PETSc.IntType))
    leaves = np.concatenate(table)
    forest = PETSc.SF().create(PETSc.COMM_WORLD)
    forest.setGraph(roots, leaves[:, 0].copy(), leaves[:, 1:].copy())
    forest.setFromOptions()
    forest.setUp()
    return forest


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
