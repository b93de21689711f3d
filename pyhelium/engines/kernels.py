"""The work on long vectors in one kind of memory, and how the host does it.

An array may lie on a card. Other code only slices, reshapes and assigns such arrays, or uses the
methods that CuPy shares with NumPy. It gets numbers back through `on_host`.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from pyhelium.arrays import Complexes, Reals, zero_vectors
from pyhelium.native import kernels, vectors


class Kernels(Protocol):
    """`native` has the arguments of the two large kernels, and of the two on vectors."""

    @property
    def apply_table(self) -> Callable[..., None]: ...
    @property
    def solve_separable(self) -> Callable[..., None]: ...
    def zeros(self, *shape: int, dtype: DTypeLike = complex) -> Any: ...
    def empty(self, *shape: int, dtype: DTypeLike = complex) -> Any: ...
    def combine(
        self,
        weights: Complexes | Reals,
        x: Complexes,
        y: Complexes,
        add: bool = False,
        extra: Complexes | None = None,
        parts: vectors.Parts | None = None,
    ) -> None: ...
    def inner_products(
        self, x: Complexes, y: Complexes, parts: vectors.Parts | None = None
    ) -> Complexes: ...
    def on_host(self, x: Any) -> Any:
        """Return an array as one of NumPy's, which may or may not be a copy."""

    def copier(self, length: int) -> Callable[[Complexes, Complexes], None]:
        """Make a map that copies a vector's first numbers. Either vector may be the host's."""


class HostKernels:
    apply_table = staticmethod(kernels.apply_table)
    solve_separable = staticmethod(kernels.solve_separable)
    zeros = staticmethod(zero_vectors)
    combine = staticmethod(vectors.combine)
    inner_products = staticmethod(vectors.inner_products)

    def empty(self, *shape: int, dtype: DTypeLike = complex) -> Any:
        return np.empty(shape, dtype)

    def on_host(self, x: Any) -> Any:
        return x

    def copier(self, length: int) -> Callable[[Complexes, Complexes], None]:
        return vectors.Spans.of_one(length).copy


HOST: Kernels = HostKernels()
