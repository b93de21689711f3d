"""Read the values of a scan, and other arguments that take several."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.input.fields import in_range
from pyhelium.input.reader import Source, key_path, parse_value, read_input
from pyhelium.input.schema import Input
from pyhelium.quantities import Dimension, expand

# Each key of a mapping is an axis. So is each mapping of a list, whose keys move together.
Varied = Mapping[str, Any] | Sequence[Mapping[str, Any]]

MOST_SWEPT = 100_000


def parse_range(text: str, flag: str = "--vary") -> tuple[str, list[Any]]:
    key, equals, values = (part.strip() for part in text.partition("="))
    if not (key and equals and values):
        raise InputError(f'{flag} {text}: write KEY=VALUES, as in "basis.l_max=2,3,4"')
    return key, scan_values(values, f"{flag} {text}")


def scan_values(given: Any, name: str = "values") -> list[Any]:
    """Check a scan's values, which are a sequence, or the text of a list or a range."""
    if isinstance(given, str) and given.strip():
        try:
            return [parse_value(item) for item in expand(given)]
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
    if not isinstance(given, Iterable) or isinstance(given, bytes | Mapping):
        raise InputError(f'{name}: must be a list, or text such as "40:54:8 eV", not {given!r:.60}')
    return list(given)


def grid_of(vary: Varied) -> list[dict[str, Any]]:
    """List the points of a sweep, each as values by their keys. The last axis runs fastest."""
    given = [{key: own} for key, own in vary.items()] if isinstance(vary, Mapping) else vary
    if not (isinstance(given, Sequence) and given and all(map(_is_axis, given))):
        raise InputError('vary: must map keys to their values, as in {"pulse.cep": "0:3:4"}')
    axes = []
    for axis in given:
        columns = {key: scan_values(own, f"values of {key}") for key, own in axis.items()}
        (first, values), *others = columns.items()
        if not values:
            raise InputError(f"scan: needs at least one value of {first}")
        for key, own in others:
            if len(own) != len(values):
                raise InputError(
                    f"{key}: has {len(own)} values, but moves with {first}, which has {len(values)}"
                )
        axes.append(
            [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        )
    # With one pulse, pulse.0.delay is pulse.delay.
    keys = [key for axis in given for key in axis]
    plain = [[part for part in key_path(key) if part != "0"] for key in keys]
    if twice := [key for key, own in zip(keys, plain, strict=True) if plain.count(own) > 1]:
        raise InputError(f"{twice[-1]}: is varied twice; give all its values at once")
    if (count := math.prod(map(len, axes))) > MOST_SWEPT:
        raise InputError(f"scan: {count:,} points are too many, as it takes {MOST_SWEPT:,}")
    return [{key: x for row in rows for key, x in row.items()} for rows in product(*axes)]


def inputs_of(
    source: Source, overrides: Mapping[str, Any] | None, grid: Sequence[Mapping[str, Any]]
) -> list[Input]:
    """A point's keys are set last, whatever the overrides say of them."""
    others = {key: value for key, value in (overrides or {}).items() if key not in grid[0]}
    return [read_input(source, {**others, **point}) for point in grid]


def _is_axis(given: Any) -> bool:
    return isinstance(given, Mapping) and bool(given) and all(isinstance(k, str) for k in given)


def numbers(
    name: str, given: Any, low: float, high: float, dimension: Dimension | None = None
) -> Reals:
    """Check an argument that is one value, a sequence, or the text of a list or a range."""
    try:
        items = expand(given) if isinstance(given, str) else np.ravel(np.array(given, object))
        return np.array([in_range(item, low, high, dimension) for item in items], float)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
