"""Turn a user's arguments into what Fortran may be given, or raise.

f2py would truncate a float, drop an imaginary part or wrap a large integer, and say nothing.
"""

import numpy as np
from numpy.typing import ArrayLike

from pyhelium.arrays import Complexes, Reals

# In a shape, a string allows any length, and names that axis in the error message.
Shape = tuple[int | str, ...]


def integer(name: str, value: object, least: int, most: int) -> int:
    """Return the argument called `name` as an int from `least` to `most`. A bool is refused."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} must be {least} to {most}, not {value}")
    return int(value)


def reals(name: str, value: ArrayLike, *shapes: Shape) -> Reals:
    """Return the argument as a finite array of doubles in C order, with one of the shapes."""
    array = numbers(name, value, *shapes)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not complex")
    return array.real


def numbers(name: str, value: ArrayLike, *shapes: Shape) -> Reals | Complexes:
    """Check and convert as `reals` does, but let a complex array stay complex."""
    if isinstance(value, np.ma.MaskedArray):
        raise TypeError(f"{name} must not be a masked array; fill it first")
    array = np.asarray(value)
    dtype = np.complex128 if array.dtype.kind == "c" else np.float64
    if array.dtype.kind not in "iufc" or not np.can_cast(array.dtype, dtype):
        raise TypeError(f"{name} must hold numbers of double precision or less, not {array.dtype}")
    if not any(_fits(array.shape, shape) for shape in shapes):
        wanted = " or ".join(str(shape).replace("'", "") for shape in shapes)
        raise ValueError(f"{name} must have shape {wanted}, not {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED"])


def _fits(actual: tuple[int, ...], wanted: Shape) -> bool:
    return len(actual) == len(wanted) and all(
        isinstance(want, str) or want == have for have, want in zip(actual, wanted, strict=True)
    )
