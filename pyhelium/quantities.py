"""Read numbers with units, as people type them, and convert them to atomic units.

Several come as a list, "30,40,50 eV", or as FIRST:LAST:COUNT, perhaps with :log. A unit at the end
holds for all.
"""

import math
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhelium import units
from pyhelium.errors import InputError

MAX_POINTS = 10_000

_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d[\d.,]*|[.,]\d+))"
    r"(?:[ed](?P<exponent>[+-]?\d+)|\s*[x×*·]\s*10\s*\^\s*(?P<power>[+-]?\d+))?"
    r"\s*(?P<unit>.*)",
    re.IGNORECASE | re.DOTALL,
)
_HERTZ = {"": 1, "T": 1e12, "P": 1e15}
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity, such as energy.

    `units` has the size of each unit, under the spelling that messages show.
    """

    example: str
    units: Mapping[str, float]

    def parse(self, text: str) -> float:
        """Return the value of a text such as "42 eV" in atomic units."""
        number, unit = self.split(text)
        return _finite(number * self.units[unit], text)

    def value(self, text: str) -> float:
        """Do `parse`, but take a number with no unit to be in atomic units."""
        number, unit = split_number(text, self.example)
        return self.parse(text) if unit else number

    def split(self, text: str) -> tuple[float, str]:
        """Return the number, and the unit as `units` spells it."""
        number, unit = split_number(text, self.example)
        matches = [name for name in self.units if _key(name) == _key(unit)]
        # Letter case means nothing, except in the m of milli and the M of mega.
        if matches and matches[0] in ("meV", "MW/cm2") and matches[0][0] != unit[0]:
            raise ValueError(f"{unit!r} could be milli or mega; write it as in {self.example!r}")
        if not matches:
            problem = f"{unit!r} is not a unit for this" if unit else f"{text!r} has no unit"
            raise ValueError(f"{problem}; use {', '.join(self.units)}, as in {self.example!r}")
        return number, matches[0]


class _PhotonEnergy(Dimension):
    """An energy, which may also be given as a wavelength."""

    def parse(self, text: str) -> float:
        size = super().parse(text)
        if self.split(text)[1] in ENERGY.units:
            return size
        if not size > 0:
            raise ValueError(f"a wavelength must be above zero, not {text}")
        return _finite(2 * math.pi * units.SPEED_OF_LIGHT / size, text)


ENERGY = Dimension(
    "42 eV",
    {"eV": 1 / units.EV, "keV": 1e3 / units.EV, "meV": 1e-3 / units.EV}
    | {"au": 1, "hartree": 1, "Ha": 1, "Ry": 0.5},
)
TIME = Dimension(
    "2 fs",
    {"fs": 1e-15 / units.SECOND, "as": 1e-18 / units.SECOND, "ps": 1e-12 / units.SECOND, "au": 1},
)
# A cycle counts as 2π here, and `pulse_time` divides that by the photon energy.
PULSE_TIME = Dimension(TIME.example, {**TIME.units, "cycles": 2 * math.pi})
INTENSITY = Dimension(
    "1e13 W/cm2",
    {
        f"{prefix}W/cm2": scale / units.W_PER_CM2
        for prefix, scale in {"": 1, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}.items()
    }
    | {"W/m2": 1e-4 / units.W_PER_CM2},
)
WAVELENGTH = Dimension(
    "13.5 nm",
    {
        name: cm / units.CM
        for name, cm in {"nm": 1e-7, "um": 1e-4, "μm": 1e-4, "Å": 1e-8, "angstrom": 1e-8}.items()
    },
)
LENGTH = Dimension("50 bohr", {"bohr": 1, "au": 1, "a0": 1, **WAVELENGTH.units})
PHOTON_ENERGY = _PhotonEnergy(ENERGY.example, {**ENERGY.units, **WAVELENGTH.units})
# A frequency or a wavenumber stands for its photon's energy here, and a wavelength for itself.
SPECTRAL_AXIS = Dimension(
    ENERGY.example,
    {
        **PHOTON_ENERGY.units,
        **{f"{k}Hz": math.tau * size * units.SECOND for k, size in _HERTZ.items()},
        **{"rad/s": units.SECOND, "rad/fs": units.FEMTOSECOND},
        "1/cm": math.tau * units.SPEED_OF_LIGHT * units.CM,
    },
)
DISPERSION = Dimension(
    "0.02 fs2", {f"{name}2": TIME.units[name] ** 2 for name in ("fs", "as", "ps")} | {"au": 1}
)
# `energy_width` turns a share into an energy.
WIDTH = Dimension("0.5 eV", {**ENERGY.units, "%": 0.01})
MOMENTUM = Dimension("1.5 au", {"au": 1})
CHIRP = Dimension("2 eV/fs", {"eV/fs": units.FEMTOSECOND / units.EV, "au": 1})
WALL_CLOCK = Dimension(  # This one alone is converted to seconds.
    "10 min", {"s": 1, "seconds": 1, "sec": 1, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}
)
ANGLE = Dimension("90 deg", {"rad": 1, "deg": math.pi / 180, "°": math.pi / 180, "pi": math.pi})


def convert(number: float, unit: str, wanted: str) -> float:
    """Express a quantity in another unit, or raise ValueError if the two are not of one kind."""
    if unit == wanted:
        return _finite(number, str(number))
    for dimension in (TIME, ENERGY, INTENSITY, WAVELENGTH, LENGTH, CHIRP, DISPERSION, ANGLE):
        with suppress(ValueError):
            return dimension.parse(f"{number!r} {unit}") / dimension.parse(f"1 {wanted}")
    raise ValueError(f"{unit!r} cannot be turned into {wanted!r}")


def pulse_time(text: str, photon_energy: float) -> float:
    """Convert a time to atomic units. It may be given in cycles of `photon_energy`."""
    in_cycles = PULSE_TIME.split(text)[1] == "cycles"
    return PULSE_TIME.parse(text) / (photon_energy if in_cycles else 1)


def energy_width(text: str, energy: Any) -> Any:
    """Convert a width to hartree. It may be given in per cent of `energy`."""
    return WIDTH.parse(text) * (energy if WIDTH.split(text)[1] == "%" else 1)


def plain_number(text: str) -> float:
    number, unit = split_number(text, "2.5")
    if unit:
        raise ValueError(f"{text!r} is not a plain number")
    return number


def split_number(text: str, example: str) -> tuple[float, str]:
    """Return the number with which the text starts, and the rest, which is its unit."""
    clean = _SUPERSCRIPTS.sub(lambda match: "^" + match[0], text)
    clean = unicodedata.normalize("NFKC", clean).replace("−", "-").strip()
    clean = re.sub(r"^10\s*\^", "1×10^", clean)
    match = _NUMBER.fullmatch(clean)
    if not match:
        raise ValueError(f"{text!r} does not start with a finite number, as {example!r} does")
    digits = match["digits"]
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits) or len(re.findall("[.,]", digits)) > 1:
        raise ValueError(
            f"{digits!r} is ambiguous, as a comma can mark decimals or thousands; "
            "write it with a decimal point and no other separator"
        )
    exponent = match["exponent"] or match["power"] or "0"
    return _finite(float(f"{digits.replace(',', '.')}e{exponent}"), text), match["unit"]


def expand(text: str) -> list[str]:
    """Return the items of a list or of a range, each with its unit."""
    return _even(text) if ":" in text else listed(text)


def listed(text: str) -> list[str]:
    """Split a list at the commas that are in no square brackets.

    If only the last item has a unit, all are given that unit.
    """
    items = [item.strip() for item in re.split(r",(?![^\[]*\])", text)]
    try:
        parts = [split_number(item, "") for item in items]
    except ValueError:  # Names, such as those of the gauges, are not numbers.
        return items
    if not any(unit for _, unit in parts[:-1]):
        return [f"{item} {parts[-1][1]}".strip() for item in items[:-1]] + items[-1:]
    if bare := [number for number, unit in parts if number and not unit]:
        raise ValueError(f"{bare[0]:g} has no unit; give one to each value, or only to the last")
    return items


def _even(text: str) -> list[str]:
    """Expand FIRST:LAST:COUNT into evenly spaced values, or with :log into even factors."""
    text, is_log = re.subn(r":\s*log\b", " ", text, count=1, flags=re.I)
    parts = [split_number(part, "40:54:8 eV") for part in text.split(":")]
    names = {unit for _, unit in parts if unit}
    if len(parts) != 3 or len(names) > 1:
        raise ValueError(
            'write FIRST:LAST:COUNT with one unit, as in "40:54:8 eV" or "1e12:1e14:5:log W/cm2"'
        )
    first, last, count = (number for number, _ in parts)
    if not (count.is_integer() and 2 <= count <= MAX_POINTS):
        raise ValueError(f"the last number counts the points, from 2 to {MAX_POINTS}")
    if is_log and not (min(first, last) > 0 or max(first, last) < 0):
        raise ValueError("a logarithmic range cannot reach zero")
    values = (np.geomspace if is_log else np.linspace)(first, last, int(count))
    return [f"{x:.12g} {''.join(names)}".strip() for x in values]


def without_units(name: str, given: Any, dimension: Dimension) -> Any:
    """Turn the texts in the argument `name` into numbers in atomic units, and keep its shape.

    It may be one text, that of a list or a range, or a sequence with texts among its numbers.
    """

    def converted(item: Any) -> Any:
        if isinstance(item, str):
            return dimension.value(item)
        if isinstance(item, np.ndarray) and item.dtype.kind in "UO":
            return converted(item.tolist())
        return list(map(converted, item)) if isinstance(item, list | tuple) else item

    try:
        items = expand(given) if isinstance(given, str) else ()
        return converted(items if len(items) > 1 else given)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _key(unit: str) -> str:
    """Reduce a unit's name to a form in which all its spellings are equal."""
    key = re.sub(r"[\s.^*·]", "", unit.lower())
    key = re.sub(r"(c?m)-2$", r"/\g<1>2", key)
    return re.sub(r"(?<=[a-z]{3})s$", "", key)  # A plural, such as "cycles", loses its s.


def _finite(number: float, text: str) -> float:
    if not math.isfinite(number):
        raise ValueError(f"{text!r} is too large")
    return number
