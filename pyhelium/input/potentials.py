"""Turn `atom.potential`, which may be a file or a function, into rows of r and V."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.input.pulses import FEWEST_ROWS
from pyhelium.model.potential import Shape
from pyhelium.quantities import ENERGY, LENGTH, Dimension
from pyhelium.tables.column_units import time_unit
from pyhelium.tables.curves import CurveFile

# A function is sampled between these radii, or until it is this many hartree high.
_NEAREST, _FURTHEST, _HIGHEST = 1e-6, 3000.0, 1e4
_FEWEST_SAMPLES, _MOST_SAMPLES = 200, 30_000
# A spline through every other row may miss r V by these shares, for a function and for a table.
# That is about 50 times the error with all of them.
_SAMPLED, _TABULATED = 1e-9, 1e-3


def load_potential(given: Any, highest: float = _HIGHEST) -> list[list[float]]:
    if isinstance(given, Path):
        return _checked(_read(given))
    return _checked(_sampled(given, highest) if callable(given) else given)


def _read(path: Path) -> Reals:
    file = CurveFile(path, FEWEST_ROWS)
    if len(columns := file.columns) != 2:
        raise InputError(
            f"{path}: has numbers in columns {file.listing(columns)}, but needs r and V"
        )
    if file.matching(r"^(?:r|radius|distance)\b(?!\s*[*·×]?\s*[VU])") == columns[1:]:
        columns = columns[::-1]
    if re.match(r"-?r\s*[*·×]?\s*[VU]|Z", file.label(columns[1])):
        raise InputError(f"{path}: its column {file.label(columns[1])!r} must be V itself")
    sizes = [_unit(file, *pair) for pair in zip(columns, (LENGTH, ENERGY), strict=True)]
    return np.array(sorted(file.read(columns, is_ordered=True))) * sizes


def _unit(file: CurveFile, column: int, dimension: Dimension) -> float:
    if not (unit := file.unit(column)) or time_unit(unit) == "au":
        return 1.0
    try:
        return dimension.parse(f"1 {unit}")
    except ValueError as error:
        raise InputError(f"{file.table.path}, column {column + 1}: {error}") from None


def _sampled(function: Callable[[Any], Any], highest: float) -> Reals:
    """Double the number of radii, until a spline through every other one has the rest."""

    def radii(last: float, count: int) -> Reals:
        return np.maximum(0.1 * np.expm1(np.linspace(0, np.log1p(last / 0.1), count + 1)), _NEAREST)

    last = _NEAREST
    for last in radii(_FURTHEST, _FEWEST_SAMPLES).tolist():
        if last > 1 and value_at(function, last) > highest:
            break
    count = _FEWEST_SAMPLES
    while (count := 2 * count) < _MOST_SAMPLES:
        rows = np.array([[r, value_at(function, r)] for r in radii(last, count).tolist()])
        miss, radius = _worst_miss(rows)
        if miss < _SAMPLED:
            return rows
    raise InputError(
        f"no smooth curve follows it near r = {radius:.3g} bohr; it has a jump or a kink, or goes "
        "as more than 1/r"
    )


def value_at(function: Callable[[Any], Any], x: float, place: str = "r = {:.6g} bohr") -> float:
    """Call a user's function, which must give one real number."""
    try:
        with np.errstate(all="ignore"):
            value = np.asarray(function(np.float64(x)))
    except Exception as error:
        raise InputError(f"raised {type(error).__name__} at {place.format(x)}: {error}") from error
    if value.shape or value.dtype.kind not in "iuf" or not np.isfinite(value):
        raise InputError(f"returned {value!s:.60} at {place.format(x)}, and not one real number")
    return float(value)


def _checked(given: Any) -> list[list[float]]:
    try:
        rows = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        rows = np.zeros(0)
    if not (rows.ndim == 2 and rows.shape[1] == 2 and np.isfinite(rows).all()):
        raise InputError("must be a file, a function of r, or rows of [r, V]")
    if len(rows) < 2 * FEWEST_ROWS:
        raise InputError(f"needs at least {2 * FEWEST_ROWS} rows")
    r = rows[:, 0]
    if not (r[0] >= 0 and (np.diff(r) > 0).all()):
        raise InputError("its radii must rise, from zero or above")
    # At zero, r V would be zero whatever the charge is.
    rows = rows[r > 0]
    if rows[0, 0] > 0.1:
        raise InputError(f"begins at r = {rows[0, 0]:.3g} bohr; give it from 0.1 or nearer")
    miss, radius = _worst_miss(rows)
    if not miss < _TABULATED:
        raise InputError(
            f"changes too fast for its rows near r = {radius:.3g} bohr; give more rows or more "
            "digits, and round off any jump"
        )
    return rows.tolist()


def _worst_miss(rows: Reals) -> tuple[float, float]:
    """Return how far a spline through every other row is from r V at the rest, and where."""
    half = Shape(tuple((r, value) for r, value in rows[::2].tolist()))
    r, value = rows[1:-1:2].T
    misses = r * abs(half.value(r) - value) / np.maximum(abs(r * value), 1)
    return float(misses.max()), float(r[misses.argmax()])
