"""Charts of single ionization."""

from contextlib import suppress

import numpy as np

from pyhelium import units
from pyhelium.analysis import arguments
from pyhelium.errors import InputError
from pyhelium.plots.charts import Curves, Map, Polar, Quantity
from pyhelium.plots.final_state import (
    CIRCLE,
    Plane,
    axis_name,
    check_ionized,
    chosen_plane,
    describe_plane,
    in_plane,
)
from pyhelium.quantities import ENERGY
from pyhelium.results.average import Average
from pyhelium.results.result import Result


def photoelectron_spectrum(result: Result | Average, shells: int = 3, log: bool = True) -> Curves:
    check_ionized("single", result.probability.single)
    coarse = result.observables.photoelectrons().energy
    energy = np.linspace(0, coarse[-1], 3 * len(coarse))
    total = result.observables.photoelectrons(energy)
    curves = [Quantity("dP/dE", "1/eV", "All states of the ion", total.density / units.EV)]
    for n in range(1, arguments.whole("shells", shells, 0) + 1):
        try:
            density = result.observables.photoelectrons(energy, n=n).density / units.EV
        except InputError:  # The box is too small to hold this shell.
            break
        curves.append(Quantity(f"dP/dE n={n}", "1/eV", f"$n = {n}$", density))
    error = None
    if total.error is not None:
        error = Quantity("error", "1/eV", "Error of the sampling", total.error / units.EV)
    return Curves(
        Quantity("energy", "eV", "Photoelectron energy (eV)", energy * units.EV),
        curves,
        r"$dP/dE$ (eV$^{-1}$)",
        log,
        style="sum and parts",
        shaded=[
            (total.wall_energy * units.EV, "Too fast for the box"),
            (total.grid_energy * units.EV, "Too fast for the grid"),
        ],
        floor=np.full(len(energy), total.floor / units.EV),
        error=error,
    )


def photoelectron_angles(
    result: Result | Average,
    energy: float | str | None = None,
    n: int | None = None,
    plane: Plane | None = None,
) -> Polar:
    check_ionized("single", result.probability.single)
    if energy is None:
        spectrum = result.observables.photoelectrons(n=n)
        energy = float(spectrum.energy[spectrum.density.argmax()])
    energy = arguments.real("energy", energy, ENERGY)
    line = result.observables.photoelectrons(energy, n=n)
    axes = chosen_plane(result, plane)
    (density,) = line.angular(*in_plane(axes, np.radians(CIRCLE))) / units.EV
    facts = [f"$E$ = {energy * units.EV:.3g} eV", *([f"$n$ = {n}"] if n else [])]
    # There is no β2 with l_max = 0, or unless the state is cylindrically symmetric about z.
    with suppress(InputError, IndexError):
        facts.append(rf"$\beta_2$ = {line.beta[2, 0]:.2f}")
    facts += describe_plane(axes)
    label = r"$dP/dE\,d\Omega$ (eV$^{-1}$ sr$^{-1}$)"
    return Polar(
        Quantity("theta", "degree", r"$\theta$", CIRCLE),
        Quantity("dP/dE dOmega", "1/eV/sr", label, density),
        ", ".join(facts),
    )


def momentum_map(
    result: Result | Average,
    n: int | None = None,
    projected: bool = True,
    log: bool = False,
    plane: Plane | None = None,
) -> Map:
    check_ionized("single", result.probability.single)
    axes = chosen_plane(result, plane)
    found = result.observables.momentum_map(n=n, projected=projected, plane=list(axes))
    a, b = map(axis_name, axes)
    names = (f"dP/dp{a} dp{b}", "$dP/d^2p$") if projected else ("dP/d3p", "$dP/d^3p$")
    return Map(
        Quantity(f"p{b}", "au", f"$p$ along {b} (a.u.)", found.momentum),
        Quantity(f"p{a}", "au", f"$p$ along {a} (a.u.)", found.momentum),
        Quantity(names[0], "au", f"{names[1]} (a.u.)", found.density.T),
        4 if log else None,
    )
