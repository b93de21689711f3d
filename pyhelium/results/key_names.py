"""The physical names of input keys, for the axis of a scan."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pyhelium.input.reader import key_path

# A key that is not listed is named by its own words, as "Photon energy" is.
_NAMES = {
    "atom.charge": "Nuclear charge $Z$",
    "atom.repulsion": "Repulsion of the electrons",
    "atom.mass": "Nuclear mass (electron masses)",
    "molecule.distance": "Distance of the nuclei",
    "initial.total_l": "Initial $L$",
    "initial.total_m": "Initial $M$",
    "initial.parity": "Initial parity",
    "initial.level": "Initial level",
    "initial.file": "Initial state",
    "basis.r_max": "Radius of the box",
    "basis.splines": "Number of B-splines",
    "basis.linear_from": "Start of the linear grid",
    "basis.order": "Order of the B-splines",
    "basis.l_max": "Highest $l$",
    "basis.total_l_max": "Highest $L$",
    "basis.r_inner": "Radius of the inner region",
    "basis.l_inner_max": "Highest $l$ of the ion",
    "basis.l_corner_max": "Highest $l$ of the correlation",
    "pulse.intensity": "Peak intensity",
    "pulse.fwhm": "FWHM",
    "pulse.cep": "Carrier-envelope phase",
    "pulse.gdd": "Group-delay dispersion",
    "pulse.repeats": "Number of bursts",
    "absorber.start": "Start of the absorber",
    "absorber.strength": "Strength of the absorber",
    "absorber.power": "Power of the absorber",
    "propagation.after": "Time after the pulses",
    "propagation.stages": "Stages of a time step",
    "propagation.step": "Time step",
}
# A plain number has these units.
_UNITS = {
    **dict.fromkeys(
        ("r_max", "r_inner", "linear_from", "start", "distance", "debye_length"), "bohr"
    ),
    **dict.fromkeys(("cep", "phase", "phase_step"), "rad"),
}
_COLOURS = "wavelength", "photon_energy"


def axis_label(key: str, unit: str | None, pulses: Sequence[Mapping[str, Any]]) -> str:
    """Name a key for Matplotlib, as in "Delay of the 800 nm pulse (fs)".

    `pulses` are those of the input. `unit` is None if the ticks show the values with their units.
    """
    section, *middle, last = path if len(path := key_path(key)) > 1 else ["", *path]
    name = _NAMES.get(f"{section}.{last}") or as_text(last.replace("_", " ").capitalize())
    if section == "pulse" and len(pulses) > 1 and middle and middle[0].isdecimal():
        name += f" of {_pulse_name(int(middle[0]), pulses, last not in _COLOURS)}"
    if unit is None or not (unit := unit or _UNITS.get(last, "")):
        return name
    return f"{name} ({'a.u.' if unit == 'au' else re.sub(r'm.?2$', 'm²', as_text(unit))})"


def as_text(label: str) -> str:
    """Keep Matplotlib from reading a user's text as a formula."""
    return label.replace("$", r"\$")


def _pulse_name(index: int, pulses: Sequence[Mapping[str, Any]], by_colour: bool) -> str:
    """A pulse is named by its colour if no other has that, and otherwise by its place."""
    colours = [next((pulse[key] for key in _COLOURS if key in pulse), None) for pulse in pulses]
    own = colours[index] if index < len(colours) else None
    if by_colour and own is not None and colours.count(own) == 1:
        return f"the {as_text(str(own))} pulse"
    places = "first", "second", "third", "fourth", "fifth"
    return f"the {places[index]} pulse" if index < len(places) else f"pulse number {index + 1}"
