"""The checks for each kind of value in the input, and the base class of its sections."""

import difflib
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from pyhelium.errors import KeyProblem
from pyhelium.quantities import Dimension, plain_number


def described(default: Any, meaning: str, *, shown: str | None = None) -> Any:
    """Declare a key with its default and its meaning, which is in Markdown.

    A default of `...` makes the key required. `shown` is the default that the manual gives, where
    the value is None and the program decides later. scripts/write_keys.py copies all this into
    docs/input.md and `pyhelium run --help`; run it after any change.
    """
    return Field(default, description=meaning, json_schema_extra={"shown": shown})


class Section(BaseModel):
    """A section of the input, such as [basis]. It cannot be changed, and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            raise ValueError(f"must be a section with keys such as {next(iter(cls.model_fields))}")
        for key in given:
            if key not in cls.model_fields:
                raise KeyProblem(key, f"unknown key; {cls._hint(key)}")
        return given

    @classmethod
    def _hint(cls, key: str) -> str:
        return suggestion(key, cls.model_fields)


def suggestion(word: str, options: Iterable[str]) -> str:
    """Propose the option that is closest to a misspelt word, or else list them all."""
    names = list(options)
    close = difflib.get_close_matches(word, names, n=1) or [n for n in names if word and word in n]
    return f"did you mean {close[0]}?" if close else f"use one of {', '.join(names)}"


def choice(names: Any, **aliases: str) -> BeforeValidator:
    """Make a validator for a key that takes one of a Literal's names."""
    return BeforeValidator(lambda given: one_of(given, names, **aliases))


def one_of(given: Any, names: Any, **aliases: str) -> str:
    """Return the Literal's name that `given` spells, whatever its case and punctuation."""

    def key(name: str) -> str:
        return re.sub(r"[\s_^*-]", "", name.lower().replace("²", "2"))

    known = {key(name): name for name in get_args(names)} | aliases
    if key(str(given)) not in known:
        raise ValueError(f"{given!r} is not known; {suggestion(str(given), get_args(names))}")
    return known[key(str(given))]


def number(low: float, high: float, dimension: Dimension | None = None) -> BeforeValidator:
    """Make a validator for a key that takes a number from `low` to `high`."""
    return BeforeValidator(lambda given: in_range(given, low, high, dimension))


def in_range(given: Any, low: float, high: float, dimension: Dimension | None = None) -> float:
    """Check a number. With a dimension it may carry a unit, or else is in atomic units."""
    value = _to_float(given, dimension)
    if not low <= value <= high:
        raise ValueError(f"must be from {low:g} to {high:g}, not {given}")
    return value


def count(low: int, high: int) -> BeforeValidator:
    """Make a validator for a key that takes a whole number from `low` to `high`."""
    return BeforeValidator(lambda given: whole_number(given, low, high))


def whole_number(given: Any, low: int, high: int) -> int:
    value = _to_float(given, None)
    if not (low <= value <= high and value.is_integer()):
        raise ValueError(f"must be a whole number from {low} to {high}, not {given}")
    return int(value)


def with_unit(dimension: Dimension, low: str, high: str) -> BeforeValidator:
    """Make a validator for text with a unit, within a range. The text is kept as it was written."""

    def check(given: Any) -> str:
        text = str(given).strip()
        if not dimension.parse(low) <= dimension.parse(text) <= dimension.parse(high):
            raise ValueError(f"must be from {low} to {high}, not {text}")
        return text

    return BeforeValidator(check)


def spatial_vector(given: Any) -> tuple[float, float, float]:
    """Check a direction: an axis such as "x" or "-z", or three numbers in a list or in text."""
    items = given
    if isinstance(given, str):
        if axis := re.fullmatch(r"([+-]?)\s*([xyz])", given.strip().lower().replace("−", "-")):
            items = [float(f"{axis[1]}1") if name == axis[2] else 0 for name in "xyz"]
        else:
            items = re.findall(r"[^\s,\[\]()]+", given)
    if not (isinstance(items, list | tuple) and len(items) == 3):
        raise ValueError(f'must be "x", "y", "z" or three numbers, as in [1, 0, 1], not {given!r}')
    x, y, z = (in_range(item, -1e100, 1e100) for item in items)
    if not (x or y or z):
        raise ValueError("is zero, so it has no direction")
    return x, y, z


def _to_float(given: Any, dimension: Dimension | None) -> float:
    if isinstance(given, str):
        return plain_number(given) if dimension is None else dimension.value(given)
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        raise ValueError(f"must be a number, not {given!r}")
    try:
        return float(given)
    except OverflowError:
        raise ValueError("is too large") from None
