"""The threaded kernels that act on packed states. docs/kernels.md explains them.

Fortran trusts the sizes that it is given, so they are checked here.
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

from pyhelium.arrays import Complexes, Indices, Integers, Reals
from pyhelium.native.library import bridge


class Packing(Protocol):
    """Rows start to stop - 1 of a packed state, in the order that fortran/packed.f90 defines.

    `layout` has the shape (4, channels), and `new_slab` there says what its rows are.
    """

    @property
    def layout(self) -> Integers: ...
    @property
    def start(self) -> int: ...
    @property
    def stop(self) -> int: ...
    @property
    def size(self) -> int: ...


class Table(NamedTuple):
    """An operator's terms, as the arrays of fortran/terms.f90. Indices count from 1."""

    bands: Reals
    near: Reals
    terms: Integers  # Its rows are each term's source, outer band, inner band and multipole.
    start: Integers
    targets: Integers
    weights: Complexes


class Windows(NamedTuple):
    """The preconditioner's windows, as the arrays of fortran/windows.f90. Splines count from 1."""

    interior: Integers
    extent: Integers
    energies: Reals
    vectors: Reals
    transposed: Reals


class Modes(NamedTuple):
    """A matrix that couples a step's stages, as modes @ diag(taus) @ to_modes."""

    taus: Complexes
    modes: Complexes
    to_modes: Complexes

    @classmethod
    def of(cls, coupling: Complexes) -> Self:
        taus, modes = np.linalg.eig(coupling)
        return cls(taus, modes, np.linalg.inv(modes))


class SparseRows(NamedTuple):
    """A real matrix in compressed sparse rows. Indices count from 0, and columns are sorted."""

    pointers: Indices
    columns: Integers
    values: Reals


def apply_table(
    table: Table,
    held: Packing,
    x: Complexes,
    wanted: Packing,
    y: Complexes,
    add: bool = False,
    negligible: float = 0.0,
) -> None:
    """Compute y = (table) x, or y += (table) x.

    x is on the rows `held`, which has k - 1 more rows on each side than y's rows, `wanted`. Small
    parts are screened out or rounded, for an error of about `negligible` over the whole state.
    """
    rows = _rows(held, x, wanted, y)
    if wanted.size:
        bridge.apply(*(array.T for array in table), held.layout.T, rows, x, y, add, negligible)


def assemble(table: Table, held: Packing, wanted: Packing) -> SparseRows:
    """Return the matrix that `apply_table` applies. The table's weights must be real.

    The entries are counted in a first sweep, so that no more memory is taken than they need.
    """
    if table.weights.imag.any():
        raise ValueError("only a table with real weights can be assembled")
    pointers = np.zeros(wanted.size + 1, np.int64)
    rows = held.start + 1, held.stop, wanted.start + 1, wanted.stop

    def sweep(fill: bool) -> SparseRows:
        room = max(1, int(pointers[-1]))  # f2py refuses an empty array.
        matrix = SparseRows(pointers, np.empty(room, np.int32), np.empty(room))
        if wanted.size:
            bridge.assemble(*(array.T for array in table), held.layout.T, rows, *matrix, fill)
        return matrix

    sweep(fill=False)
    return sweep(fill=True)


def sparse_product(
    matrix: SparseRows, factor: complex, x: Complexes, y: Complexes, add: bool = False
) -> None:
    """Set y to factor (matrix) x, or add that. x is on the rows that `assemble` had as `held`."""
    if y.size:
        bridge.sparse(*matrix, factor, x, y, add)


def solve_separable(
    windows: Windows,
    stages: Modes,
    l1: Integers,
    held: Packing,
    x: Complexes,
    rows: Packing,
    y: Complexes,
    wanted: Packing,
    least: float,
    awake: Integers,
    in_single: bool,
) -> None:
    """Apply the preconditioner of fortran/fast_diagonalisation.f90 to a stack of vectors.

    y has `rows`, and is set on those of them that are `wanted`. These must be whole interiors, and
    `held` must cover their windows. A tile gives zero unless it is marked in `awake`, which is
    indexed by (channel, r1 window, r2 window). It is marked there once its part of x is longer than
    `least`. `in_single` allows single precision.
    """
    limits = (
        *_rows(held, x, rows, y),
        max(rows.start, wanted.start) + 1,
        min(rows.stop, wanted.stop),
    )
    if wanted.size:
        arrays = *(array.T for array in windows), *stages, l1, held.layout.T, limits
        bridge.separable(*arrays, x.T, y.T, least, awake.T, in_single)


def unfold(whole: Packing, x: Complexes, channel: int, columns: int | None = None) -> Reals:
    """Return √2 c[i, j] of a channel or of its first columns, as a real and an imaginary part."""
    _check_whole(whole, x, channel)
    planes = np.empty((2, whole.stop, min(columns or whole.stop, whole.stop)))
    bridge.unfold(whole.layout.T, x, channel + 1, planes.T)
    return planes


def fold(whole: Packing, planes: Reals, channel: int, y: Complexes) -> None:
    """Do the inverse of `unfold`, which sets the mirror image in the partner too."""
    _check_whole(whole, y, channel)
    bridge.fold(whole.layout.T, y, channel + 1, planes.T, n=whole.stop)


def combine(
    weights: Complexes | Reals,
    x: Complexes,
    y: Complexes,
    add: bool = False,
    extra: Complexes | None = None,
) -> None:
    """Compute y = weights @ x, or y += weights @ x, for stacks of vectors. y may be part of x.

    `extra` is one more vector, which counts as the last of x.
    """
    if weights.shape != (len(y), len(x) + (extra is not None)):
        raise ValueError("the weights do not have the size of the stacks")
    if y.size:
        last = x[0] if extra is None else extra
        bridge.combination(_parts(x), _parts(last[None]), weights.T, _parts(y), add)


def inner_products(x: Complexes, y: Complexes) -> Complexes:
    """Return conj(x) @ y.T, for stacks of vectors."""
    if not y.size:
        return np.zeros((len(x), len(y)), complex)
    return np.ascontiguousarray(bridge.products(_parts(x), _parts(y)))


class Spans:
    """Contiguous pieces of one vector that are copied to another."""

    def __init__(self, sources: Indices, targets: Indices, lengths: Indices) -> None:
        self._table = np.stack([sources, targets, lengths], axis=1)
        self._ends = (self._table[:, :2] + lengths[:, None]).max(axis=0, initial=0)
        if self._table.min(initial=0) < 0:
            raise ValueError("a span has a negative start or length")

    @classmethod
    def of_one(cls, length: int) -> Self:
        """Cut a copy of the first numbers into spans, so that the threads share it."""
        starts = np.arange(0, length, 1024)
        return cls(starts, starts, np.minimum(1024, length - starts))

    def reversed(self) -> "Spans":
        return Spans(*self._table.T[[1, 0, 2]])

    def copy(self, x: Complexes, y: Complexes) -> None:
        if len(x) < self._ends[0] or len(y) < self._ends[1]:
            raise ValueError("a span goes past the end of a vector")
        if self._ends.any():
            bridge.copying(self._table.T, x, y)


def _parts(stack: Complexes) -> Reals:
    """View a stack as Fortran's (number, vector), with real and imaginary parts in turn."""
    if stack.dtype != complex:
        raise TypeError("a stack of vectors must be complex")
    return stack.view(float).T


def _rows(held: Packing, x: Complexes, wanted: Packing, y: Complexes) -> tuple[int, ...]:
    if x.shape[-1] != held.size or y.shape != (*x.shape[:-1], wanted.size):
        raise ValueError("a vector does not have the size of its rows")
    return held.start + 1, held.stop, wanted.start + 1, wanted.stop


def _check_whole(whole: Packing, x: Complexes, channel: int) -> None:
    if whole.start or x.shape != (whole.size,) or not 0 <= channel < whole.layout.shape[1]:
        raise ValueError("a channel's matrix needs all the rows of the state")
