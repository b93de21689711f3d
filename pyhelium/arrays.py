"""Names for the array types, the memory for long vectors, and measures of short ones."""

import math
import mmap
from contextlib import suppress

import numpy as np
from numpy.typing import DTypeLike, NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]  # The time stepper's own vectors may be complex64 instead.
Integers = NDArray[np.int32]
Indices = NDArray[np.int64]

# A component below this share of a unit vector is rounding, as from a factor cos(π/2).
NEGLIGIBLE = 1e-10
_HUGE_PAGE = 2**21


def zero_vectors(*shape: int, dtype: DTypeLike = complex) -> Complexes:
    """Return zeros whose memory is taken when it is first written, in huge pages if possible.

    NumPy 1 does not ask for huge pages in `zeros`, and passes over the vectors are slower without
    them.
    """
    size = np.dtype(dtype).itemsize * math.prod(shape)
    if size < 2 * _HUGE_PAGE or not hasattr(mmap, "MADV_HUGEPAGE"):
        return np.zeros(shape, dtype)
    try:
        memory = mmap.mmap(-1, size + 2 * _HUGE_PAGE, flags=mmap.MAP_PRIVATE)
    except OSError as error:
        raise MemoryError(f"cannot allocate {size / 1e9:.1f} GB: {error}") from None
    with suppress(OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    # Any part before the first whole huge page, or after the last, would come in small ones.
    start = -np.frombuffer(memory, np.int8).ctypes.data % _HUGE_PAGE
    return np.frombuffer(memory, dtype, math.prod(shape), start).reshape(shape)


def lengths(vectors: Reals | Complexes) -> Reals:
    """Return the length of each vector, whose components are along the last axis."""
    parts = (vectors.real, vectors.imag) if np.iscomplexobj(vectors) else (vectors,)
    return np.sqrt(sum(np.einsum("...i,...i->...", own, own) for own in parts))


def real_times(matrix: Reals, vector: Complexes) -> Complexes:
    """Return matrix @ vector, without making a complex copy of the matrix."""
    return matrix @ vector.real.copy() + 1j * (matrix @ vector.imag.copy())


def span(vectors: Reals) -> tuple[int, Reals]:
    """Return how many dimensions some rows span, and three axes of which the first span them."""
    _, sizes, axes = np.linalg.svd(np.r_[vectors, np.zeros((3, 3))], full_matrices=False)
    return int(np.count_nonzero(sizes > NEGLIGIBLE * sizes[0])), axes


def used_length(x: NDArray[np.generic]) -> int:
    """Return the length of a vector without its last zeros."""
    is_used = x != 0
    return len(x) - int(np.argmax(is_used[::-1])) if is_used.any() else 0
