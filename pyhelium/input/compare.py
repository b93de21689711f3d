"""Find out whether two inputs describe the same calculation."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pyhelium.input import quantities
from pyhelium.input.schema import Input

_DIMENSIONS = (
    *(quantities.ENERGY, quantities.TIME, quantities.INTENSITY),
    *(quantities.WAVELENGTH, quantities.CHIRP),
)


def differences(first: Input, second: Input) -> list[str]:
    """List the keys whose values differ, apart from those of [solver] and [output].

    A quantity that is written in two ways, such as "2 fs" and "2000 as", is the same.
    """
    a, b = leaves(first), leaves(second)
    return [key for key in a | b if not _same(a.get(key), b.get(key))]


def leaves(spec: Input) -> dict[str, Any]:
    """Return the values that affect the answers, by their dotted keys."""
    return dict(_leaves(spec))


def _leaves(spec: Input) -> Iterator[tuple[str, Any]]:
    for name, content in spec.as_dict().items():
        if name in ("solver", "output"):
            continue
        sections = content if isinstance(content, list) else [content]
        for index, section in enumerate(sections):
            prefix = f"{name}.{index}" if len(sections) > 1 else name
            yield from ((f"{prefix}.{key}", value) for key, value in section.items())


def _same(a: Any, b: Any) -> bool:
    if a == b:
        return True
    for dimension in _DIMENSIONS if isinstance(a, str) and isinstance(b, str) else ():
        with suppress(ValueError):
            return math.isclose(dimension.parse(a), dimension.parse(b), rel_tol=1e-13)
    return False
