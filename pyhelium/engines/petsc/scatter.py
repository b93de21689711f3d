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

from pyhelium.arrays import Complexes, Indices, zero_vectors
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
        requests: list[list[Any]] = [[] for _ in owners]
        for piece in wanted:
            requests[piece.rank].append(_described(piece.slab, rows))
        sent = [
            Piece(rank, _slab_of(own, rows), rows, 0)
            for rank, asked in enumerate(comm.alltoall(requests))
            for own in asked
        ]

        self._kept = [
            _Runs(rows.spans(slab)[0], offset + starts, lengths)
            for _, slab, part, offset in kept
            for starts, lengths in [part.spans(slab)]
        ]
        self._roots, self._leaves = _Side(sent), _Side(wanted)
        self._routes: dict[object, _Route] = {}
        self._borrowed: dict[object, Complexes] = {}
        self._forest = None
        remote = comm.alltoall([(len(sent), self._roots.parcels_for(r)) for r in range(comm.size)])
        if any(count for count, _ in remote):
            table = [(rank, parcel) for rank, (_, own) in enumerate(remote) for parcel in own]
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
            self._borrowed[key] = zero_vectors(*x.shape[:-1], self.size, dtype=x.dtype)
        with self._moving(x, self._borrowed[key], is_back=False):
            yield self._borrowed[key]

    def send_back(self, part: Complexes, y: Complexes) -> None:
        with self._moving(part, y, is_back=True):
            pass

    @contextmanager
    def _moving(self, x: Complexes, y: Complexes, is_back: bool) -> Iterator[None]:
        """The messages are on their way while the block runs. Each has a whole stack, in the
        precision of the parts.
        """
        check_not_forked()
        own, part = (y, x) if is_back else (x, y)
        if part.shape[-1] != self.size or part.dtype.char not in "FD":
            raise TypeError("a scatter moves whole complex vectors")
        if not (x.flags.c_contiguous and y.flags.c_contiguous):
            raise TypeError("a scatter moves stacks that lie in one piece")
        count = len(x) if x.ndim > 1 else 1
        if (key := (count, own.shape[-1], is_back)) not in self._routes:
            self._routes[key] = self._route(*key)
        (pack, keep, unpack), x, y = self._routes[key], x.reshape(-1), y.reshape(-1)
        if (forest := self._forest) is None:
            keep.copy(x, y)
            yield
            return
        sides = (self._leaves, self._roots) if is_back else (self._roots, self._leaves)
        sent, received = (side.buffer(part.ndim, count, part.dtype) for side in sides)
        message = _parcel_type(count * part.itemsize), sent, received, MPI.REPLACE
        pack.copy(x, sent)
        (forest.reduceBegin if is_back else forest.bcastBegin)(*message)
        # MPI moves messages only within its calls. This one frees the ranks that came earlier.
        current().Iprobe()
        keep.copy(x, y)
        yield
        (forest.reduceEnd if is_back else forest.bcastEnd)(*message)
        unpack.copy(received, y)

    def _route(self, count: int, length: int, is_back: bool) -> "_Route":
        """Make the copies for a stack. The rank's own vectors have this length."""
        roots, leaves = self._roots.packing(count, length), self._leaves.packing(count, self.size)
        keep = _joined(own.stacked(count, length, self.size) for own in self._kept)
        if is_back:
            return _Route(leaves, keep.reversed, roots.reversed)
        return _Route(roots, keep, leaves.reversed)


def _described(part: Slab, rows: Slab) -> tuple[Any, ...]:
    """Return the plain numbers that name a part, as a whole slab is slow to send."""
    channels = rows.channels
    places = (
        None if part.channels is channels else [channels.index[c] for c in part.channels.members]
    )
    return places, part.start, part.stop, part.left, part.right


def _slab_of(description: tuple[Any, ...], rows: Slab) -> Slab:
    (places, *limits), channels = description, rows.channels
    own = channels if places is None else channels.only(channels.members[place] for place in places)
    return Slab(own, *limits)


class _Route(NamedTuple):
    pack: Spans
    keep: Spans
    unpack: Spans


class _Runs(NamedTuple):
    """The spans of one piece of one vector."""

    sources: Indices
    targets: Indices
    lengths: Indices

    def stacked(self, count: int, source_stride: int, target_stride: int) -> Indices:
        steps = np.outer([source_stride, target_stride, 0], np.arange(count))
        return (np.array(self)[:, None] + steps[..., None]).reshape(3, -1)


class _Side:
    """The messages at one end of a scatter. Each piece starts a new parcel."""

    def __init__(self, pieces: list[Piece]) -> None:
        self._counts = [parcels(piece.slab.size) for piece in pieces]
        self._ranks = np.repeat([piece.rank for piece in pieces], self._counts)
        *self._firsts, self.count = np.cumsum([0, *self._counts]).tolist()
        self._bytes: dict[int, Any] = {}
        self._runs = [
            _Runs(piece.offset + starts, np.cumsum(lengths) - lengths, lengths)
            for piece in pieces
            for starts, lengths in [piece.source.spans(piece.slab)]
        ]

    def packing(self, count: int, length: int) -> Spans:
        """A stack's parcels are so many times as large. In a piece, its vectors come in turn."""
        return _joined(
            runs.stacked(count, length, PARCEL * own) + np.c_[[0, count * PARCEL * first, 0]]
            for runs, first, own in zip(self._runs, self._firsts, self._counts, strict=True)
        )

    def buffer(self, kind: int, count: int, dtype: np.dtype[Any]) -> Complexes:
        """Return room for a message. PETSc tells them apart by address, so none is empty.

        Each kind has its own, so that a vector and a stack can be on their way together.
        """
        size = count * PARCEL * max(1, self.count) * dtype.itemsize
        if size > len(self._bytes.get(kind, ())):
            self._bytes[kind] = zero_vectors(size, dtype=np.int8)
        return np.asarray(self._bytes[kind][:size].view(dtype))

    def parcels_for(self, rank: int) -> list[int]:
        return np.flatnonzero(self._ranks == rank).tolist()


def _joined(tables: Iterable[Indices]) -> Spans:
    return Spans(*np.hstack([np.empty((3, 0), np.int64), *tables]))


@cache
def _parcel_type(itemsize: int) -> MPI.Datatype:
    return MPI.DOUBLE.Create_contiguous(PARCEL * itemsize // 8).Commit()
