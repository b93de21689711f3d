"""The threaded kernels that act on packed states (see fortran/packed.f90).

Fortran trusts the sizes that it is given, so they are checked here.
"""

from typing import NamedTuple, Protocol

import numpy as np

from pyhelium.arrays import Complexes, Indices, Integers, Reals
from pyhelium.native.library import bridge


class Packing(Protocol):
    """Rows start to stop - 1 of a packed state."""

    @property
    def exchange(self) -> Integers: ...  # (2, channels): the partner, counted from 1, and the sign
    @property
    def start(self) -> int: ...
    @property
    def stop(self) -> int: ...
    @property
    def size(self) -> int: ...


class Table(NamedTuple):
    """The arrays of fortran/terms.f90, counted from 1."""

    bands: Reals
    near: Reals
    terms: Integers  # rows: source, outer, inner, multipole
    start: Integers
    targets: Integers
    weights: Reals


class Windows(NamedTuple):
    """The arrays of fortran/separable.f90, counted from 1."""

    core: Integers
    extent: Integers
    energies: Reals
    vectors: Reals
    transposed: Reals
    on_core: Reals


class SparseRows(NamedTuple):
    """Compressed rows, counted from 0, with the columns in order."""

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
    """y = (table) x, or y += (table) x. `held` has k - 1 more rows on each side than `wanted`.

    Parts are left out, up to a total length of `negligible` over the whole state.
    """
    rows = _rows(held, x, wanted, y)
    if wanted.size:
        bridge.apply(*(array.T for array in table), held.exchange.T, rows, x, y, add, negligible)


def assemble(table: Table, held: Packing, wanted: Packing) -> SparseRows:
    """The matrix that `apply_table` applies. It is counted first, so nothing is over-allocated."""
    pointers = np.zeros(wanted.size + 1, np.int64)
    rows = held.start + 1, held.stop, wanted.start + 1, wanted.stop

    def sweep(fill: bool) -> SparseRows:
        room = max(1, int(pointers[-1]))  # f2py takes no empty array
        matrix = SparseRows(pointers, np.empty(room, np.int32), np.empty(room))
        if wanted.size:
            bridge.assemble(*(array.T for array in table), held.exchange.T, rows, *matrix, fill)
        return matrix

    sweep(fill=False)
    return sweep(fill=True)


def sparse_product(
    matrix: SparseRows, factor: float, x: Complexes, y: Complexes, add: bool = False
) -> None:
    """y = factor (matrix) x, or y += that. x is on the rows that `assemble` had as `held`."""
    if y.size:
        bridge.sparse(*matrix, factor, x, y, add)


def solve_separable(
    windows: Windows,
    l1: Integers,
    tau: complex,
    held: Packing,
    x: Complexes,
    wanted: Packing,
    y: Complexes,
    least: float,
) -> None:
    """`wanted` is whole cores, and `held` covers their windows. Tiles below `least` give zero."""
    rows = _rows(held, x, wanted, y)
    if wanted.size:
        bridge.separable(
            *(array.T for array in windows), l1, tau, held.exchange.T, rows, x, y, least
        )


def unfold(whole: Packing, x: Complexes, channel: int) -> Reals:
    """√2 c[i, j] of a channel, as the real and the imaginary matrix."""
    _check_whole(whole, x, channel)
    planes = np.empty((2, whole.stop, whole.stop))
    bridge.unfold(whole.exchange.T, x, channel + 1, planes.T)
    return planes


def fold(whole: Packing, planes: Reals, channel: int, y: Complexes) -> None:
    """The inverse of `unfold`, for a channel with l1 >= l2. It sets the partner too."""
    _check_whole(whole, y, channel)
    bridge.fold(whole.exchange.T, y, channel + 1, planes.T, n=whole.stop)


def combine(weights: Complexes | Reals, x: Complexes, y: Complexes, add: bool = False) -> None:
    """y = weights @ x, or y += weights @ x, for stacks of vectors. y may be part of x."""
    if y.size:
        bridge.combination(x.T, weights.T, y.T, add)


def inner_products(x: Complexes, y: Complexes) -> Complexes:
    """conj(x) @ y.T, for stacks of vectors."""
    if not y.size:
        return np.zeros((len(x), len(y)), complex)
    return np.ascontiguousarray(bridge.products(x.T, y.T))


def _rows(held: Packing, x: Complexes, wanted: Packing, y: Complexes) -> tuple[int, ...]:
    if x.shape != (held.size,) or y.shape != (wanted.size,):
        raise ValueError("a vector does not have the size of its rows")
    return held.start + 1, held.stop, wanted.start + 1, wanted.stop


def _check_whole(whole: Packing, x: Complexes, channel: int) -> None:
    if whole.start or x.shape != (whole.size,) or not 0 <= channel < whole.exchange.shape[1]:
        raise ValueError("a channel's matrix needs all the rows of the state")
