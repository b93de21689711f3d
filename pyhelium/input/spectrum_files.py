"""Turn a pulse's spectrum into rows of the photon energy in eV, the height per eV and the phase."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from pyhelium import units
from pyhelium.arrays import Reals
from pyhelium.errors import InputError, KeyProblem
from pyhelium.input.pulses import FEWEST_ROWS, column_numbers
from pyhelium.quantities import ANGLE, SPECTRAL_AXIS, WAVELENGTH
from pyhelium.tables.curves import ERROR, CurveFile
from pyhelium.tables.labels import name_and_unit

_AXIS = (
    r"(?:(?:photon|angular|optical)[ _-]?)?"
    r"(?:energy|energie|freq(?:uency)?|wave[ _-]?(?:length|number)s?|lambda|λ|omega|ω|nu|ν|h[νvw])"
)
_PHASE = r"phase|phi\b|φ|ϕ"
_SPELLINGS = {r"^a\.? ?u\.?$|atomic units": "au", "nanomet(er|re)s?": "nm", r"cm\^?-1": "1/cm"}
_KNOWN = ", ".join(SPECTRAL_AXIS.units)
# Noise may take a height below zero by this share of the peak.
_NEGATIVE = 0.1


def is_spectrum(path: Path) -> bool:
    """Say whether a file's labels show an axis of light, with its unit."""
    try:
        file = CurveFile(path, FEWEST_ROWS)
    except InputError:
        return False
    has_time = any(map(file.is_time, file.columns))
    return not has_time and any(_named(file.unit(column)) for column in _axes(file))


def load_spectrum(pulse: dict[str, Any]) -> None:
    """`spectrum` may be a file's path or rows. The keys that say how to read it are removed."""
    source, unit, given = (pulse.pop(key, None) for key in ("spectrum", "spectrum_unit", "columns"))
    try:
        columns = None if given is None else [number - 1 for number in column_numbers(given)]
    except ValueError as error:
        raise KeyProblem("columns", str(error)) from None
    if columns is not None and len(columns) > 3:
        raise KeyProblem("columns", "a spectrum has its axis, its height and perhaps its phase")
    if unit is not None and _named(str(unit)) is None:
        raise KeyProblem("spectrum_unit", f"{unit!r} is not known; use one of {_KNOWN}")
    unit = unit and _named(str(unit))
    try:
        if isinstance(source, Path):
            rows, unit, per_length = _read(CurveFile(source, FEWEST_ROWS), columns, unit)
        else:
            rows, unit = _given_rows(source, columns), unit or "eV"
            per_length = unit in WAVELENGTH.units
        pulse["spectrum"] = _in_energy(rows, unit, per_length).tolist()
    except InputError as error:
        raise KeyProblem("spectrum", str(error)) from None
    pulse.setdefault("envelope", "tabulated")


def _given_rows(source: Any, columns: list[int] | None) -> Reals:
    try:
        rows = np.array(source, float)[:, slice(None) if columns is None else columns]
    except (LookupError, TypeError, ValueError, OverflowError):
        rows = np.zeros((0, 0))
    if not (rows.ndim == 2 and rows.shape[1] in (2, 3) and np.isfinite(rows).all()):
        raise InputError("must be a file, or rows of [energy, height] or [energy, height, phase]")
    if len(rows) < FEWEST_ROWS:
        raise InputError(f"needs at least {FEWEST_ROWS} rows")
    return rows


def _read(file: CurveFile, columns: list[int] | None, unit: str | None) -> tuple[Reals, str, bool]:
    """Return the rows, the unit of their axis, and whether a height is for a unit of wavelength."""
    columns, path = columns or _default_columns(file), file.table.path
    if columns[0] not in (axes := _axes(file)) and axes:
        raise KeyProblem("columns", f"the header of {path} does not call {columns[0] + 1} the axis")
    remarks = "; ".join(line.text for line in file.remarks)
    unit = _axis_unit(file, columns[0], remarks, unit)
    rows = np.array(file.read(columns, is_ordered=True))
    height = file.label(columns[1]) or remarks
    if re.search(r"\bdBm?\b", height):
        rows[:, 1] = 10 ** ((rows[:, 1] - rows[:, 1].max()) / 10)
    elif re.search(r"\b(?:log|log10|lg|ln)\b", file.label(columns[1]), re.I):
        raise InputError(f"{path}: its heights are logarithms; give them as they are, or in dB")
    elif re.search(r"amplitude|^\|E[^|]*\|(?!\s*(?:\^|\*\*)?2)", file.label(columns[1]), re.I):
        rows[:, 1] *= abs(rows[:, 1])
    if len(columns) > 2:
        rows[:, 2] *= _phase_unit(file, columns[2], remarks)
    per = re.search(r"(?:/|per |/d)\s*([km]?eV|[TP]?Hz|[nμu]m|[Eωλ]|lambda|omega)\b", height)
    per_length = unit in WAVELENGTH.units
    return rows, unit, per[1] in ("nm", "um", "μm", "λ", "lambda") if per else per_length


def _default_columns(file: CurveFile) -> list[int]:
    axes, phases = _axes(file) or file.columns[:1], file.matching(_PHASE)
    for column in set(range(file.table.width)) - set(file.columns):
        if re.search(_PHASE, file.label(column), re.I):
            raise InputError(
                f"{file.table.path}: its phase, in column {column + 1}, has no numbers"
            )
    errors = file.matching(ERROR)
    rest = [own for own in file.columns if own not in (*axes, *phases, *errors)]
    phases = [own for own in phases if own not in errors]
    if len(rest) == 2 and not (phases or file.label(rest[1])):
        rest, phases = rest[:1], rest[1:]
    if len(axes) == len(rest) == 1 and len(phases) < 2:
        return axes + rest + phases
    raise KeyProblem(
        "columns",
        f"is missing, and {file.table.path} has numbers in columns {file.listing(file.columns)}; "
        "name those of the axis, the height and perhaps the phase, as in columns = [1, 2, 3]",
    )


def _axes(file: CurveFile) -> list[int]:
    return [
        column
        for column in file.columns
        if any(re.fullmatch(_AXIS, name_and_unit(own)[0], re.I) for own in file.labels(column))
        or _named(file.unit(column)) not in (None, "au")
    ]


def _axis_unit(file: CurveFile, column: int, remarks: str, given: str | None) -> str:
    """The column's label counts before a remark such as "wavelength in nm"."""
    path, stated = file.table.path, file.unit(column)
    if not stated:
        found = re.findall(rf"(?:{_AXIS}|units?)[\s:=]*(?:in )?[\s[(]*([^\s\]),;]+)", remarks, re.I)
        named = set(filter(None, map(_named, found)))
        stated = named.pop() if len(named) == 1 else ""
    if stated and _named(stated) is None:
        raise InputError(f"{path}: the unit {stated!r} of its axis is not known; use {_KNOWN}")
    if given and stated and given != _named(stated):
        raise KeyProblem("spectrum_unit", f"is {given}, but {path} names {stated}; correct one")
    if (unit := given or _named(stated)) is None:
        raise KeyProblem(
            "spectrum_unit",
            f"is missing, and {path} names no unit for column {column + 1}; add it, as in "
            'spectrum_unit = "nm"',
        )
    name = " ".join(name_and_unit(own)[0] for own in file.labels(column))
    if re.search("length|lambda|λ", name, re.I) and unit not in WAVELENGTH.units:
        raise InputError(f"{path}: its axis is a wavelength, which cannot be in {unit}")
    if unit.endswith("Hz") and re.search("angular|omega|ω", name, re.I):
        raise InputError(f"{path}: an angular frequency in {unit} is ambiguous; give it in rad/fs")
    return unit


def _phase_unit(file: CurveFile, column: int, remarks: str) -> float:
    remarked = re.search(r"phases?\W*(?:in )?(deg|°|pi|π)", remarks, re.I)
    stated = file.unit(column) or (remarked[1] if remarked else "rad")
    for pattern, name in (("rad", "rad"), ("deg|°", "deg"), ("(units of )?(pi|π)", "pi")):
        if re.match(pattern, stated, re.I):
            return ANGLE.units[name]
    raise InputError(f"{file.table.path}: its phase is in {stated!r}; use rad, deg or pi")


def _named(text: str) -> str | None:
    for pattern, short in _SPELLINGS.items():
        text = re.sub(pattern, short, text, flags=re.I)
    try:
        return SPECTRAL_AXIS.split(f"1e0 {text}")[1]
    except ValueError:
        return None


def _in_energy(rows: Reals, unit: str, per_length: bool) -> Reals:
    """S(ω) = S(λ) |dλ/dω|, which goes as S(λ)/ω²."""
    axis, height, phase = np.c_[rows, np.zeros(len(rows))][:, :3].T
    if not ((np.diff(axis) > 0).all() or (np.diff(axis) < 0).all()):
        raise InputError("its axis must rise throughout, or fall throughout")
    if axis.min() < 0 or (axis.min() == 0 and per_length):
        raise InputError(f"its axis must lie above zero, but has {axis.min():g} {unit}")
    if not height.max() > 0:
        raise InputError("has no height above zero; check pulse.columns")
    if height.min() < -_NEGATIVE * height.max():
        raise InputError(
            f"its heights go from {height.min():.3g} to {height.max():.3g}, which is more below "
            "zero than noise would be; check pulse.columns, or write dB in the header"
        )
    energy = axis * (1.0 if unit == "eV" else SPECTRAL_AXIS.units[unit] * units.EV)
    if unit in WAVELENGTH.units:
        energy = math.tau * units.SPEED_OF_LIGHT * units.EV**2 / energy
    height = np.maximum(height, 0) / (energy**2 if per_length else 1)
    if not 0.01 <= (peak := energy[height.argmax()]) <= 1e6:
        raise InputError(f"in {unit}, its peak lies at {peak:.3g} eV; check the unit of its axis")
    return np.c_[energy, height / height.max(), phase][np.argsort(energy)]
