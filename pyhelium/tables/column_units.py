"""Recognise the units of a table's times and values, however they are spelt."""

import re
import unicodedata

from scipy.constants import physical_constants

from pyhelium import units
from pyhelium.quantities import TIME, Dimension, split_number

TIME_UNITS = {**TIME.units, "s": 1 / units.SECOND}
VALUE_EXAMPLES = "au, V/m, V/cm, V/nm or V/Å, or for A one of those times s or fs, as in fs*V/Å"

_VOLTS_PER_METRE: float = physical_constants["atomic unit of electric field"][0]
_VOLTS = {"V": 1.0, "mV": 1e-3, "kV": 1e3, "MV": 1e6, "GV": 1e9, "TV": 1e12}
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "Å": 1e-10}
_FIELDS = {
    f"{volt}/{length}": volts / metres / _VOLTS_PER_METRE
    for volt, volts in _VOLTS.items()
    for length, metres in _METRES.items()
}
_POTENTIALS = {
    f"{time}*{field}": TIME_UNITS[time] * size
    for time in ("s", "ps", "fs", "as")
    for field, size in _FIELDS.items()
}
VALUE_UNITS = {"au": 1.0} | _FIELDS | _POTENTIALS

_ATOMIC = r"a\.? ?u\.?|at(omic|\.)?[ _]?u(nits?|\.)|hartree (atomic )?units"
_SPELLINGS = {
    r"\s*(?:\b|(?<=V))per\s*": "/",
    "femto-?": "f",
    "atto-?": "a",
    "pico-?": "p",
    "nano-?": "n",
    "centi-?": "c",
    "micro-?|μ": "u",
    "sec(ond)?s?": "s",
    "volts?": "V",
    "met(er|re)s?": "m",
    r"[aå]ngstr(o|ö|oe)ms?|\bang\b|\bAA\b|(?<=/)\s*A\b": "Å",
    r"[\s*·.]*(c?m|nm|Å)\s*\^?\s*-1": r"/\1",
    r"(?<=V) ?(?=[cn]?m$)": "/",  # A name such as E_V_m cannot hold a slash.
}


def time_unit(text: str) -> str | None:
    """Return the unit's name in `TIME_UNITS`, or None if it is not one of those."""
    if re.fullmatch(rf"{_ATOMIC}|a\.?t\.?u\.?|(hbar|ħ)/(H|Ha|E_?h|hartree)", text.strip(), re.I):
        return "au"
    name = _respell(text).lower()
    return name if name in TIME_UNITS else None


def value_unit(text: str) -> str | None:
    """Return the unit's name in `VALUE_UNITS`, or None if it is not one of those."""
    if re.fullmatch(rf"{_ATOMIC}|(H|Ha|E_?h|hartree)/(b|bohr|a_?0)", text.strip(), re.I):
        return "au"
    # In V/(m s) the time divides, but in (V/m) s and V/m s it multiplies.
    clean = re.sub(r"\s*/\s*", "/", _respell(text))
    if re.search(r"/\([^)]*[\s*·]", clean):
        return None
    clean = re.sub(r"[\s*·×.()]+", " ", clean.replace("/(", "/")).strip()
    time = "(?:([pfa]?s) ?)?"
    match = re.fullmatch(rf"{time}([mkgt]?v) ?{time}/([cmun]?m|Å)(?: ([pfa]?s))?", clean, re.I)
    if not match or len(times := [t.lower() for t in match.group(1, 3, 5) if t]) > 1:
        return None
    # Letter case means nothing, except in the m of milli and the M of mega.
    volt = match[2] if match[2][0] in "mM" else {v.lower(): v for v in _VOLTS}[match[2].lower()]
    name = "*".join([*times, f"{volt}/{match[4].lower().replace('å', 'Å')}"])
    return name if name in VALUE_UNITS else None


def quantity_of(unit: str | None) -> str | None:
    """Return whether a unit is one of E or of A. Atomic units leave that open, and give None."""
    return "field" if unit in _FIELDS else "vector-potential" if unit in _POTENTIALS else None


class _FieldStrength(Dimension):
    """An electric field, whose unit may be spelt in any way that a table's may."""

    def split(self, text: str) -> tuple[float, str]:
        number, given = split_number(text, self.example)
        if (unit := value_unit(given)) is None or unit not in self.units:
            raise ValueError(
                f"{given!r} is not a unit for this; use au, V/m, V/cm, V/nm or V/Å, as in "
                f"{self.example!r}"
            )
        return number, unit


FIELD = _FieldStrength("50 V/nm", {"au": 1.0} | _FIELDS)


def _respell(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("_", " ").strip()
    for pattern, short in _SPELLINGS.items():
        text = re.sub(pattern, short, text, flags=re.I)
    return text
