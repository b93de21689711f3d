"""Find out whether two inputs describe the same calculation."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from pyhelium import quantities
from pyhelium.input.schema import Input

_DIMENSIONS = (
    *(quantities.ENERGY, quantities.TIME, quantities.INTENSITY),
    *(quantities.WAVELENGTH, quantities.CHIRP, quantities.DISPERSION),
)
_TABLES = ".samples", ".spectrum", ".time"
_CURVES = ".potential", ".radial"
_OFTEN_VARIED = "photon_energy", "wavelength", "intensity", "delay", "phase", "cep", "seed", "gdd"
# Numbers that a script computed may differ by this fraction between processors.
_ROUNDING = 1e-13
# A table's values may differ by this fraction of their peak, as a carrier's phase can be large.
_TABLE_ROUNDING = 1e-10


def differences(first: Input, second: Input) -> list[str]:
    """List the keys whose values differ, apart from those of [solver] and [output].

    A quantity that is written in two ways, such as "2 fs" and "2000 as", is the same.
    """
    a, b = leaves(first), leaves(second)
    return [key for key in a | b if not _comparison(key)(a.get(key), b.get(key))]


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


def is_same(a: Any, b: Any) -> bool:
    """Say whether two inputs, or parts or lists of them, differ only in spelling and rounding."""
    if a == b:
        return True
    if isinstance(a, Input) and isinstance(b, Input):
        return a.solver == b.solver and a.output == b.output and not differences(a, b)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(is_same, a, b))
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=_ROUNDING)
    for dimension in _DIMENSIONS if isinstance(a, str) and isinstance(b, str) else ():
        with suppress(ValueError):
            return math.isclose(dimension.parse(a), dimension.parse(b), rel_tol=_ROUNDING)
    return False


def rough_light(given: Mapping[str, Any]) -> str:
    """Return a text that is the same for inputs with the same light, and seldom for others."""

    def rough(value: Any) -> str:
        for dimension in _DIMENSIONS if isinstance(value, str) else ():
            with suppress(ValueError):
                return f"{dimension.parse(value) + 0.0:.7g}"
        return f"{value + 0.0:.7g}" if isinstance(value, int | float) else ""

    return repr([[rough(pulse.get(key)) for key in _OFTEN_VARIED] for pulse in given["pulse"]])


def _comparison(key: str) -> Callable[[Any, Any], bool]:
    if key.endswith(_CURVES):
        return _is_same_curve
    return _is_same_table if key.endswith(_TABLES) else is_same


def _is_same_curve(a: Any, b: Any) -> bool:
    """A function of r may span many orders of magnitude, so each row is judged by itself."""
    if np.shape(a) != np.shape(b) or a is None:
        return a is b
    return bool(np.allclose(a, b, rtol=_TABLE_ROUNDING, atol=_ROUNDING))


def _is_same_table(a: Any, b: Any) -> bool:
    if not (isinstance(a, list) and isinstance(b, list)):
        return bool(a == b)
    first, second = np.array(a), np.array(b)
    if first.shape != second.shape:
        return False
    sizes, apart = np.abs(first), np.abs(first - second)
    same_times = apart[:, 0].max() <= _ROUNDING * sizes[:, 0].max()
    return bool(same_times and apart[:, 1:].max() <= _TABLE_ROUNDING * sizes[:, 1:].max())
