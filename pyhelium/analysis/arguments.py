"""Checks of what users pass to the observables and the plots."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.model.polarization import unit
from pyhelium.quantities import ANGLE, Dimension, without_units

_AXES = "x", "y", "z"


def reals(
    name: str,
    given: ArrayLike,
    dimension: Dimension | None = None,
    low: float = -math.inf,
    high: float = math.inf,
    why: str = "",
) -> Reals:
    """Check that these are finite real numbers within limits, and return them as an array.

    With a dimension, they may be text with a unit.
    """
    given = given if dimension is None else without_units(name, given, dimension)
    try:
        values = np.asarray(given)
    except ValueError:
        raise InputError(f"{name}: must be an array of real numbers, not a ragged list") from None
    if values.dtype.kind not in "iuf" or not values.size or not np.isfinite(values).all():
        raise InputError(f"{name}: must be made of finite real numbers, not {given!r:.60}")
    if len(outside := values[(values < low) | (values > high)]):
        raise InputError(f"{name}: must be from {low:g} to {high:g}{why}, not {outside[0]:g}")
    return values.astype(float)


def axis(
    name: str, given: ArrayLike, dimension: Dimension, high: float = math.inf, why: str = ""
) -> Reals:
    """Check one number or a flat list, from zero to a limit, and return it as an array."""
    values = np.atleast_1d(reals(name, given, dimension, 0, high, why))
    if values.ndim > 1:
        raise InputError(f"{name}: must be a number or a flat list, not of shape {values.shape}")
    return values


def real(
    name: str,
    given: float | str,
    dimension: Dimension | None = None,
    low: float = -math.inf,
    high: float = math.inf,
) -> float:
    values = reals(name, given, dimension, low, high)
    if values.ndim:
        raise InputError(f"{name}: must be one number, not a list")
    return float(values)


def positive(name: str, given: float | str, dimension: Dimension) -> float:
    if (value := real(name, given, dimension)) <= 0:
        raise InputError(f"{name}: must be above zero, not {given}")
    return value


def angles(name: str, given: ArrayLike, turns: int = 2) -> Reals:
    """Check some angles. One of more turns than a sum of two can have was meant in degrees."""
    values = reals(name, given, ANGLE)
    if len(large := values[np.abs(values) > 1.001 * turns * math.tau]):
        raise InputError(
            f"{name}: {large[0]:g} radians is {abs(large[0]) / math.tau:.1f} turns; a plain number "
            f'is in radians, so for degrees write "{large[0]:g} deg"'
        )
    return values


def angle(name: str, given: float | str) -> float:
    return float(angles(name, real(name, given, ANGLE), turns=1))


def check_broadcast(names: str, arrays: Sequence[Reals]) -> None:
    shapes = [array.shape for array in arrays]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"{names}: the shapes {shapes} do not broadcast together") from None


def whole(name: str, given: object, low: int) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < low:
        raise InputError(f"{name}: must be a whole number from {low} up, not {given!r}")
    return int(given)


def vector(name: str, given: Any) -> Reals:
    """Check a direction, which is "x", "y", "z" or three numbers, and return its unit vector."""
    if isinstance(given, str) and given in _AXES:
        return np.eye(3)[_AXES.index(given)]
    if isinstance(given, str) or (values := reals(name, given)).shape != (3,) or not values.any():
        raise InputError(f'{name}: must be "x", "y", "z" or three numbers, not {given!r:.60}')
    return unit(values)


def momenta(name: str, given: ArrayLike, highest: float) -> Reals:
    """Check some momentum vectors, as [..., axis]."""
    if (values := reals(name, given)).shape[-1:] != (3,):
        raise InputError(f"{name}: must have x, y and z along its last axis, not {values.shape}")
    sizes = np.linalg.norm(values, axis=-1)
    if not np.all((sizes > 0) & (sizes <= highest)):
        raise InputError(
            f"{name}: its length must be above 0 and at most {highest:.4g}, the highest momentum "
            "on this grid"
        )
    return values


def plane(given: Any) -> Reals:
    """Check two directions across each other, or their names as in "xy", and return two rows."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if not (isinstance(given, str | Sequence) and len(given) == 2):
        raise InputError(
            f'plane: must be two directions, as in "xy" or ([1, 1, 0], "z"), not {given!r:.60}'
        )
    first, second = (vector("plane", each) for each in given)
    if not abs(first @ second) < 1e-3:
        raise InputError("plane: its two directions must be at right angles")
    return np.array([first, unit(second - (first @ second) * first)])


def check_round(axis: Reals | None, name: str, cure: str) -> None:
    """Refuse a call that leaves out the azimuth, unless the state is symmetric about z."""
    if not is_z(axis):
        raise InputError(f"{name}: this state is not cylindrically symmetric about z, so {cure}")


def is_z(axis: Reals | None) -> bool:
    return axis is not None and not axis[:2].any()
