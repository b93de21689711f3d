"""Move numbers between the ranks' own rows and any other part of the state, through a PetscSF.

What one rank's rows have of a part is contiguous in the part, so only the rows' side is packed.
Threads do that, a row of a channel at a time, and the star forest's roots are the packed numbers.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from pyhelium.arrays import Complexes
from pyhelium.basis.slab import Slab
from pyhelium.engines.petsc.library import COMM, PETSc
from pyhelium.native.vectors import Spans

_UNITS = {np.dtype(np.complex64): MPI.C_FLOAT_COMPLEX, np.dtype(complex): MPI.C_DOUBLE_COMPLEX}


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
        self._borrowed: dict[object, Complexes] = {}
        self._forest = None
        if COMM.allreduce(len(self._buffer)):
            roots = [[p.place.start for p in packed if p.rank == r] for r in range(COMM.size)]
            self._forest = _star_forest(len(self._buffer), near, COMM.alltoall(roots))

    def gather(self, x: Complexes, into: Complexes | None = None) -> Complexes:
        """Fetch the parts that this rank wants of a vector, or of each vector in a stack."""
        into = np.empty((*x.shape[:-1], self.size), x.dtype) if into is None else into
        unit, roots = self._roots_for(into)
        for spread, near in zip(np.atleast_2d(x), np.atleast_2d(into), strict=True):
            self._pack.copy(spread, roots)
            if self._forest is not None:
                self._forest.bcastBegin(unit, roots, near, MPI.REPLACE)
                self._forest.bcastEnd(unit, roots, near, MPI.REPLACE)
            self._keep.copy(spread, near)
        return into

    def borrow(self, x: Complexes, slot: int = 0) -> Complexes:
        """Do `gather` into a buffer, which the next call with this slot overwrites."""
        key = x.shape, x.dtype, slot
        self._borrowed[key] = self.gather(x, self._borrowed.get(key))
        return self._borrowed[key]

    def send_back(self, part: Complexes, y: Complexes) -> None:
        for spread, near in zip(np.atleast_2d(y), np.atleast_2d(part), strict=True):
            self._put_back.copy(near, spread)
            if self._forest is not None:
                unit, roots = self._roots_for(near)
                arguments = unit, near, roots, MPI.REPLACE
                self._forest.reduceBegin(*arguments)
                self._forest.reduceEnd(*arguments)
                self._unpack.copy(roots, spread)

    def _roots_for(self, leaves: Complexes) -> tuple[MPI.Datatype, Complexes]:
        """Messages have the leaves' precision. PETSc gets only addresses, and trusts the rest."""
        is_whole = leaves.flags.c_contiguous and leaves.shape[-1] == self.size
        if not (is_whole and leaves.dtype in _UNITS):
            raise TypeError("a scatter moves whole complex vectors")
        return _UNITS[leaves.dtype], self._buffer.view(leaves.dtype)[: len(self._buffer)]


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
