"""Move numbers between the ranks' own slabs and any other part of the state, through a PetscSF.

Threads pack and unpack the messages, a row of a channel at a time. The star forest sees them as
parcels of a fixed size, as it would be slow to set up for single numbers.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from pyhelium.arrays import Complexes, Indices
from pyhelium.basis.slab import Slab
from pyhelium.engines.petsc.library import PETSc, current
from pyhelium.engines.petsc.partition import PARCEL, parcels
from pyhelium.engines.petsc.world import check_not_forked
from pyhelium.native.vectors import Spans


class Piece(NamedTuple):
    rank: int  # This is the rank at the other end.
    slab: Slab  # These are the piece's numbers.
    source: Slab  # They are among the numbers of this slab,
    offset: int  # which starts at this place in a vector.


class Scatter:
    def __init__(self, rows: Slab, *parts: Slab) -> None:
        """Each rank names the parts that it wants, and gets them one after another. Parts may
        overlap, unless they are sent back."""
        check_not_forked()
        comm = current()
        owners = comm.allgather((rows.start, rows.stop, rows.left, rows.right))
        *offsets, self.size = np.cumsum([0, *(part.size for part in parts)]).tolist()
        pieces = [
            Piece(rank, slab, part, offset)
            for rank, limits in enumerate(owners)
            for part, offset in zip(parts, offsets, strict=True)
            if (slab := part.within(*limits)).size
        ]
        kept = [piece for piece in pieces if piece.rank == comm.rank]
        wanted = [piece for piece in pieces if piece.rank != comm.rank]
        asked = comm.alltoall([[p.slab for p in wanted if p.rank == r] for r in range(comm.size)])
        sent = [Piece(rank, slab, rows, 0) for rank, slabs in enumerate(asked) for slab in slabs]

        self._keep = _joined(
            (rows.spans(slab)[0], offset + starts, lengths)
            for _, slab, part, offset in kept
            for starts, lengths in [part.spans(slab)]
        )
        self._roots, self._leaves = _Side(sent), _Side(wanted)
        self._borrowed: dict[object, Complexes] = {}
        self._forest = None
        if comm.allreduce(len(sent)):
            remote = comm.alltoall([self._roots.parcels_for(r) for r in range(comm.size)])
            table = [(rank, parcel) for rank, own in enumerate(remote) for parcel in own]
            self._forest = forest = PETSc.SF().create(comm)
            forest.setGraph(self._roots.count, None, np.array(table, PETSc.IntType).ravel())
            forest.setFromOptions()
            forest.setUp()

    def gather(self, x: Complexes, into: Complexes | None = None) -> Complexes:
        """Fetch the parts that this rank wants of a vector, or of each vector in a stack."""
        into = np.empty((*x.shape[:-1], self.size), x.dtype) if into is None else into
        with self._moving(x, into, is_back=False):
            return into

    def borrow(self, x: Complexes, slot: int = 0) -> Complexes:
        """Do `gather` into a buffer, which the next call with this slot overwrites."""
        with self.arriving(x, slot) as parts:
            return parts

    @contextmanager
    def arriving(self, x: Complexes, slot: int = 0) -> Iterator[Complexes]:
        """Do `borrow` while a block runs. The buffer is complete only after that block."""
        if (key := (x.shape, x.dtype, slot)) not in self._borrowed:
            self._borrowed[key] = np.empty((*x.shape[:-1], self.size), x.dtype)
        with self._moving(x, self._borrowed[key], is_back=False):
            yield self._borrowed[key]

    def send_back(self, part: Complexes, y: Complexes) -> None:
        with self._moving(part, y, is_back=True):
            pass

    @contextmanager
    def _moving(self, x: Complexes, y: Complexes, is_back: bool) -> Iterator[None]:
        """Each vector of a stack is on its way while the next is packed, and the block runs.

        Messages have the precision of the parts.
        """
        check_not_forked()
        part = x if is_back else y
        if part.shape[-1] != self.size or part.dtype.char not in "FD":
            raise TypeError("a scatter moves whole complex vectors")
        sources, targets, unit = np.atleast_2d(x), np.atleast_2d(y), _parcel_type(part.itemsize)
        sender, receiver = (self._leaves, self._roots) if is_back else (self._roots, self._leaves)
        sent, received = (
            side.buffers(x.ndim, len(sources), part.dtype) for side in (sender, receiver)
        )
        messages = [(unit, *pair, MPI.REPLACE) for pair in zip(sent, received, strict=True)]
        if (forest := self._forest) is not None:
            for source, message in zip(sources, messages, strict=True):
                sender.pack.copy(source, message[1])
                (forest.reduceBegin if is_back else forest.bcastBegin)(*message)
        for source, target in zip(sources, targets, strict=True):
            (self._keep.reversed if is_back else self._keep).copy(source, target)
        yield
        if forest is not None:
            for target, message in zip(targets, messages, strict=True):
                (forest.reduceEnd if is_back else forest.bcastEnd)(*message)
                receiver.pack.reversed.copy(message[2], target)


class _Side:
    """The messages at one end of a scatter. Each piece starts a new parcel."""

    def __init__(self, pieces: list[Piece]) -> None:
        counts = [parcels(piece.slab.size) for piece in pieces]
        self._ranks = np.repeat([piece.rank for piece in pieces], counts)
        *firsts, self.count = np.cumsum([0, *counts]).tolist()
        self._bytes: dict[int, Any] = {}
        self.pack = _joined(
            (piece.offset + starts, PARCEL * first + np.cumsum(lengths) - lengths, lengths)
            for piece, first in zip(pieces, firsts, strict=True)
            for starts, lengths in [piece.source.spans(piece.slab)]
        )

    def buffers(self, kind: int, count: int, dtype: np.dtype[Any]) -> Complexes:
        """Return room for some messages. PETSc tells them apart by address, so none is empty.

        Each kind has its own, so that a vector and a stack can be on their way together.
        """
        size = count * PARCEL * max(1, self.count) * dtype.itemsize
        if size > len(self._bytes.get(kind, ())):
            self._bytes[kind] = np.zeros(size, np.int8)
        return np.asarray(self._bytes[kind][:size].view(dtype).reshape(count, -1))

    def parcels_for(self, rank: int) -> list[int]:
        return np.flatnonzero(self._ranks == rank).tolist()


def _joined(tables: Iterable[tuple[Indices, Indices, Indices]]) -> Spans:
    return Spans(*np.hstack([np.empty((3, 0), np.int64), *map(np.array, tables)]))


@cache
def _parcel_type(itemsize: int) -> MPI.Datatype:
    return MPI.DOUBLE.Create_contiguous(PARCEL * itemsize // 8).Commit()
