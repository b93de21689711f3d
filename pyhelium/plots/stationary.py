"""Charts of resonances, of a level's response, and of its rates."""

from collections.abc import Iterable, Sequence

import numpy as np

from pyhelium import units
from pyhelium.errors import InputError
from pyhelium.plots.charts import Curves, Quantity
from pyhelium.plots.fields import MEGABARN, photon_energy_axis
from pyhelium.stationary.answers import Rate, Resonance, Response


def resonances(found: Sequence[Resonance]) -> Curves:
    def column(name: str, label: str = "") -> Quantity:
        return _column(name, "hartree", label, found)

    _check_some(found, Resonance)
    return Curves(
        column("energy", "Energy (hartree)"),
        [column("width", "Width (hartree)")],
        log=True,
        style="points",
        listed=[column("energy_error"), column("width_error")],
    )


def response(found: Response, polarizability: bool = False) -> Curves:
    _check_some([found], Response)
    order = np.argsort(found.photon_energy)
    alpha, area = found.polarizability[order], found.cross_section_cm2[order] / MEGABARN
    sigma = [Quantity("cross section", "Mb", "Cross section (Mb)", area)]
    parts = [
        Quantity("real polarizability", "au", "Real part", alpha.real),
        Quantity("imaginary polarizability", "au", "Imaginary part", alpha.imag),
    ]
    errors = [
        Quantity("cross section error", "Mb", "", found.cross_section_error_cm2[order] / MEGABARN),
        Quantity("polarizability error", "au", "", found.polarizability_error[order]),
    ]
    return Curves(
        photon_energy_axis(found.photon_energy[order]),
        parts if polarizability else sigma,
        "Polarizability (a.u.)" if polarizability else None,
        style="lines" if len(order) > 20 else "points",
        listed=[*(sigma if polarizability else parts), *errors],
    )


def rates(found: Sequence[Rate]) -> Curves:
    """The axis is the photon energy if that varies, or else the intensity or the static field."""
    _check_some(found, Rate)
    omega, field = (_column(name, "au", "", found).values for name in ("photon_energy", "field"))
    axes = [
        photon_energy_axis(omega),
        Quantity("intensity", "W/cm2", "Intensity (W/cm$^2$)", field**2 * units.W_PER_CM2),
    ]
    if not omega.any():
        axes = [Quantity("field", "au", "Static field (a.u.)", field)]
    x, *rest = axes if np.ptp(omega) else axes[::-1]
    names = "rate_error", "rate_below", "energy", "shift", "shift_error"
    listed = [*rest, *(_column(name, "au", "", found) for name in names)]
    rate = _column("rate", "au", "Ionization rate (a.u.)", found)
    return Curves(x, [rate], log=True, style="points", listed=listed)


def _column(name: str, unit: str, label: str, found: Iterable[object]) -> Quantity:
    """A value of None becomes NaN."""
    values = np.array([getattr(each, name) for each in found], float)
    return Quantity(name.replace("_", " "), unit, label, values)


def _check_some(found: object, kind: type) -> None:
    if not (isinstance(found, Sequence) and found and all(isinstance(x, kind) for x in found)):
        wanted = "a Response" if kind is Response else f"a list of {kind.__name__}"
        raise InputError(f"found: must be {wanted}, as pyhelium returns it")
