"""Read a scan's KEY=VALUES. The values are a list, or FIRST:LAST:COUNT.

A unit at the end holds for all of them.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.input.fields import in_range
from pyhelium.input.quantities import Dimension, split_number
from pyhelium.input.reader import parse_setting

MAX_POINTS = 10_000


def parse_range(text: str) -> tuple[str, list[Any]]:
    key, equals, values = (part.strip() for part in text.partition("="))
    try:
        if not (key and equals and values):
            raise ValueError('write KEY=VALUES, as in "basis.l_max=2,3,4"')
        items = _expand(values)
    except ValueError as error:
        raise InputError(f"--vary {text}: {error}") from None
    return key, [parse_setting(f"{key}={item}")[1] for item in items]


def numbers(
    name: str, given: Any, low: float, high: float, dimension: Dimension | None = None
) -> Reals:
    """Check an argument that is one value, a sequence, or the text of a list or a range."""
    try:
        items = _expand(given) if isinstance(given, str) else np.ravel(np.array(given, object))
        return np.array([in_range(item, low, high, dimension) for item in items], float)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _expand(text: str) -> list[str]:
    return _even(text) if ":" in text else _listed(text)


def _even(text: str) -> list[str]:
    """Expand FIRST:LAST:COUNT into evenly spaced values."""
    parts = [split_number(part, "40:54:8 eV") for part in text.split(":")]
    units = {unit for _, unit in parts if unit}
    if len(parts) != 3 or len(units) > 1:
        raise ValueError('write FIRST:LAST:COUNT with one unit, as in "40:54:8 eV"')
    first, last, count = (number for number, _ in parts)
    if not (count.is_integer() and 2 <= count <= MAX_POINTS):
        raise ValueError(f"the last number counts the points, from 2 to {MAX_POINTS}")
    return [f"{x:.12g} {''.join(units)}".strip() for x in np.linspace(first, last, int(count))]


def _listed(text: str) -> list[str]:
    """Split a list at its commas. If only the last item has a unit, all are given that unit."""
    items = [item.strip() for item in text.split(",")]
    with suppress(ValueError):  # Names, such as those of the gauges, are not numbers.
        units = [split_number(item, "")[1] for item in items]
        if not any(units[:-1]):
            return [f"{item} {units[-1]}".strip() for item in items[:-1]] + items[-1:]
    return items
