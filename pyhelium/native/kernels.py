"""The threaded kernels that act on packed states. docs/time-step.md explains them.

Fortran trusts the sizes that it is given, so they are checked here. The product and the
preconditioner take vectors of either precision.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from pyhelium.arrays import Complexes, Indices, Integers, Reals
from pyhelium.native.library import adapt_waits, bridge
from pyhelium.native.vectors import view_bytes

T = TypeVar("T")
# A call solves all the tiles, those that read no ghost, or the others.
_ALL_TILES, _INNER_TILES, _EDGE_TILES = range(3)


@dataclass(frozen=True)
class Ghosted:
    """A vector or a stack on the answer's rows, with copies of the other rows that are held."""

    own: Complexes
    ghosts: Complexes
    # If the ghosts are still on their way, this waits for them. Only `solve_separable` calls it.
    arrive: Callable[[], object] | None = None


# A table acts on one vector, or on two as in H x + S x'.
Operands = Complexes | tuple[Complexes, ...]


class Packing(Protocol):
    """Rows start to stop - 1 of a packed state, in the order that fortran/packed.f90 defines.

    They have the columns left to width - 1. `layout` has the shape (4, channels), and
    `new_slab` there says what its rows are.
    """

    @property
    def layout(self) -> Integers: ...
    @property
    def start(self) -> int: ...
    @property
    def stop(self) -> int: ...
    @property
    def left(self) -> int: ...
    @property
    def width(self) -> int: ...
    @property
    def size(self) -> int: ...


@dataclass(frozen=True, eq=False)
class Table:
    """An operator's terms, as the arrays of fortran/terms.f90. Indices count from 1."""

    bands: Reals
    near: Reals
    norms: Reals
    monopole: Reals
    terms: Integers  # Its rows are each term's source, outer band, inner band and multipole.
    start: Integers
    targets: Integers
    by_group: Any  # This sparse matrix has each entry's weight in each group.
    factors: Complexes  # These are those of the groups, with a row for each vector of a stack.
    last_source: int

    @cached_property
    def weights(self) -> Complexes:
        return np.ascontiguousarray((self.by_group @ self.factors.T).T)

    @cached_property
    def for_bridge(self) -> list[Any]:
        radial = self.bands, self.near, self.norms, self.monopole
        return [own.T for own in (*radial, self.terms, self.start, self.targets, self.weights)]

    def check(self, operands: int, held: Packing, y: Complexes) -> None:
        if self.last_source > operands * held.layout.shape[1]:
            raise ValueError("the table needs another operand")
        if self.factors.shape[:-1] != y.shape[:-1]:
            raise ValueError("the table needs weights for each vector")


class Windows(NamedTuple):
    """The preconditioner's windows, as the arrays of fortran/windows.f90. Splines count from 1."""

    interior: Integers
    extent: Integers
    energies: Complexes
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


def each_operand(x: Complexes | tuple[T, ...]) -> tuple[Complexes | T, ...]:
    return x if isinstance(x, tuple) else (x,)


def apply_table(
    table: Table,
    held: Packing,
    x: Complexes | tuple[Complexes | Ghosted, ...],
    wanted: Packing,
    y: Complexes,
    add: bool = False,
    negligible: float = 0.0,
) -> None:
    """Compute y = (table) x, or y += (table) x, for a vector or for each of a stack.

    A stack x of one vector serves every vector of y, each with its own weights.
    x is on the slab `held`, which has k - 1 more rows and columns on each side than y's, `wanted`.
    Small parts are screened out or rounded, for an error of about `negligible` in the whole state.
    """
    operands: tuple[Complexes | Ghosted, ...] = each_operand(x)
    table.check(len(operands), held, y)
    rows, first, size = _input(held, operands[0], wanted, y, may_share=True)
    second, second_size = first, 0
    if len(operands) > 1:
        _, second, second_size = _input(held, operands[1], wanted, y, may_share=True)
    if wanted.size:
        adapt_waits()
        image, sizes = view_bytes(y), (size, second_size, y.itemsize)
        arrays = *table.for_bridge, held.layout.T, rows, *first, *second, image
        bridge.apply(*arrays, sizes, add, negligible)


def assemble(table: Table, held: Packing, wanted: Packing) -> SparseRows:
    """Return the matrix that `apply_table` applies. The table's weights must be real.

    The entries are counted in a first sweep, so that no more memory is taken than they need.
    """
    if table.weights.imag.any():
        raise ValueError("only a table with real weights can be assembled")
    if any(slab.left or slab.width < slab.layout[3].min() for slab in (held, wanted)):
        raise ValueError("only whole rows can be assembled")
    pointers = np.zeros(wanted.size + 1, np.int64)
    rows = held.start + 1, held.stop, wanted.start + 1, wanted.stop

    def sweep(fill: bool) -> SparseRows:
        room = max(1, int(pointers[-1]))  # f2py refuses an empty array.
        matrix = SparseRows(pointers, np.empty(room, np.int32), np.empty(room))
        if wanted.size:
            bridge.assemble(*table.for_bridge, held.layout.T, rows, *matrix, fill)
        return matrix

    sweep(fill=False)
    return sweep(fill=True)


def sparse_product(
    matrix: SparseRows, factor: complex, x: Complexes, y: Complexes, add: bool = False
) -> None:
    """Set y to factor (matrix) x, or add that. x is on the rows that `assemble` had as `held`."""
    if y.size:
        adapt_waits()
        bridge.sparse(*matrix, factor, x, y, add)


def solve_separable(
    windows: Windows,
    stages: Modes,
    l1: Integers,
    held: Packing,
    x: Complexes | Ghosted,
    rows: Packing,
    y: Complexes,
    least: float,
    awake: Integers,
    in_single: bool,
) -> None:
    """Apply the preconditioner of fortran/fast_diagonalisation.f90 to a stack of vectors.

    y has `rows`. These must be whole interiors, and `held` must cover their windows. A tile gives
    zero unless it is marked in `awake`, which is indexed by (channel, r1 window, r2 window). It is
    marked there once its part of x is longer than `least`. `in_single` allows single precision.
    """
    limits, source, size = _input(held, x, rows, y)
    if rows.size:
        image = view_bytes(y)
        arrays = *[array.T for array in windows], *stages, l1, held.layout.T, limits, *source, image
        solve = partial(bridge.separable, *arrays, (size, y.itemsize), least, awake.T, in_single)
        if isinstance(x, Ghosted) and x.arrive is not None:
            solve(_INNER_TILES)
            x.arrive()
            solve(_EDGE_TILES)
        else:
            solve(_ALL_TILES)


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


def column_planes(matrix: Complexes) -> Reals:
    """Return a matrix as `sylvester` takes it, by [real or imaginary, column, row]."""
    return np.array([matrix.real.T, matrix.imag.T], order="C")


def sylvester(a: Reals, b: Reals, shift: complex, x: Complexes) -> Complexes:
    """Solve A Y + Y B - shift Y = X, given the `column_planes` of two upper triangles."""
    planes = column_planes(x)
    bridge.sylvester(a.T, b.T, shift, planes.T)
    return (planes[0] + 1j * planes[1]).T


def _input(
    held: Packing, x: Complexes | Ghosted, rows: Packing, y: Complexes, may_share: bool = False
) -> tuple[tuple[int, ...], tuple[Any, Any], int]:
    """Return the bridge's rows, x and its ghosts as bytes, and the size of their numbers."""
    own, vector, ghosts = (rows, x.own, x.ghosts) if isinstance(x, Ghosted) else (held, x, None)
    count = (1,) if may_share and vector.shape[:-1] == (1,) else y.shape[:-1]
    if vector.shape != (*count, own.size) or y.shape[-1] != rows.size:
        raise ValueError("a vector does not have the size of its rows")
    numbers = others = view_bytes(vector)  # f2py needs some bytes, even if there are no ghosts.
    if ghosts is not None:
        if (ghosts.shape, ghosts.dtype) != ((*count, held.size - own.size), vector.dtype):
            raise ValueError("the ghosts do not have the size of their rows")
        if (own.left, own.width) != (held.left, held.width):
            raise ValueError("only whole rows can have their ghosts in another vector")
        others = view_bytes(ghosts) if ghosts.size else numbers
    limits = held.start + 1, held.stop, own.start + 1, own.stop, rows.start + 1, rows.stop
    columns = held.left + 1, held.width, rows.left + 1, rows.width
    return limits + columns, (numbers, others), vector.itemsize


def _check_whole(whole: Packing, x: Complexes, channel: int) -> None:
    if whole.start or x.shape != (whole.size,) or not 0 <= channel < whole.layout.shape[1]:
        raise ValueError("a channel's matrix needs all the rows of the state")
