"""Charts of resonances, of a level's response, and of its rates."""

from collections.abc import Iterable, Sequence

import numpy as np

from pyhelium import units
from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.plots.charts import Curves, Quantity
from pyhelium.plots.fields import MEGABARN, photon_energy_axis
from pyhelium.stationary.answers import Photoionization, Rate, Resonance, Response

# These are the name, the unit, its factor and the axis's label of each quantity of photoionization.
_PARTIAL = {
    "cross_section": ("cross section", "Mb", 1 / MEGABARN, "Cross section (Mb)"),
    "beta": ("beta", "", 1.0, r"Anisotropy $\beta$"),
    "wigner_delay": ("Wigner delay", "as", 1e3 * units.FEMTOSECOND, "Wigner delay (as)"),
}
_DRAWN = "total", "n=1", "n=2", "n=3", "double"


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


def photoionization(found: Photoionization, quantity: str = "cross_section") -> Curves:
    """The first shells are drawn. The table has every shell and level, with all the errors."""
    _check_some([found], Photoionization)
    if not (isinstance(quantity, str) and quantity in _PARTIAL):
        raise InputError(f"quantity: must be one of {', '.join(_PARTIAL)}, not {quantity!r}")
    order, columns = np.argsort(found.photon_energy), dict[tuple[str, str], list[Quantity]]()

    def add(name: str, state: str, label: str, value: Reals, error: Reals) -> None:
        text, unit, factor, _ = _PARTIAL[name]
        columns[name, state] = [
            Quantity(f"{text} {state}{suffix}", unit, label, own[order] * factor)
            for suffix, own in (("", value), (" error", error))
        ]

    add("cross_section", "total", "Total", found.cross_section_cm2, found.cross_section_error_cm2)
    add("cross_section", "double", "Double", found.double_cm2, found.double_error_cm2)
    states = {f"n={n}": own for n, own in found.shells.items()}
    states |= {f"n={n} l={l}": own for (n, l), own in found.levels.items() if n > 1}
    states |= found.states
    if mean := found.averaged:
        errors = mean.cross_section_error_cm2
        add("cross_section", "total averaged", "", mean.cross_section_cm2, errors)
        add("cross_section", "double averaged", "", mean.double_cm2, mean.double_error_cm2)
        states |= {f"{name} averaged": own for name, own in mean.states.items()}
    for state, own in states.items():
        label = f"${state}$" if "=" in state else _orbital_label(state)
        add("cross_section", state, label, own.cross_section_cm2, own.cross_section_error_cm2)
        if not np.isnan(own.beta).all():
            add("beta", state, label, own.beta, own.beta_error)
            add("wigner_delay", state, label, own.wigner_delay, own.wigner_delay_error)
    first = [name for name in found.states if name[:2] in ("1s", "2s", "2p")]
    shown = ["total", *first, "double"] if first else _DRAWN
    drawn = [columns[key][0] for state in shown if (key := (quantity, state)) in columns]
    drawn = [own for own in drawn if np.nan_to_num(own.values).any()] or drawn[:1]
    if not drawn:
        raise InputError("photon_energy: no electron leaves at any of these")
    listed = [own for pair in columns.values() for own in pair if all(own is not y for y in drawn)]
    return Curves(
        photon_energy_axis(found.photon_energy[order]),
        drawn,
        _PARTIAL[quantity][3],
        log=quantity == "cross_section",
        style="curves" if len(order) > 20 else "points",
        listed=listed,
        # A delay has no limit at a threshold, nor on a narrow resonance.
        leaves_out_spikes=quantity == "wigner_delay",
    )


def _orbital_label(name: str) -> str:
    shell, letter, *parity = name.split()[0].split("_")
    return rf"{shell}$\{letter}{'_' * bool(parity)}{''.join(parity)}$"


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
        wanted = (
            f"a {kind.__name__}"
            if kind in (Response, Photoionization)
            else f"a list of {kind.__name__}"
        )
        raise InputError(f"found: must be {wanted}, as pyhelium returns it")
