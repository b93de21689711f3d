"""Charts of double ionization."""

import math

import numpy as np

from pyhelium import units
from pyhelium.analysis import arguments
from pyhelium.analysis.distributions import Differential
from pyhelium.plots.charts import Curves, Map, Polar, Quantity
from pyhelium.plots.final_state import (
    CIRCLE,
    LOG_DECADES,
    Plane,
    check_ionized,
    chosen_plane,
    describe_plane,
    in_plane,
)
from pyhelium.quantities import ENERGY
from pyhelium.results.average import Average
from pyhelium.results.result import Result

# The unit of a cross section, in plain text and typeset, follows from the number of photons.
_AREAS = {1: ("cm2", "cm$^2$"), 2: ("cm4 s", "cm$^4$ s")}
_VISIBLE = 3e-3  # A linear colour scale shows nothing below this share of the peak.


def joint_energy(
    result: Result | Average, energy_max: float | str | None = None, log: bool = False
) -> Map:
    check_ionized("double", result.probability.double)
    if energy_max is None:
        joint = result.observables.joint_energy()
        profile = joint.density.max(axis=0)
        visible = profile >= (10.0**-LOG_DECADES if log else _VISIBLE) * profile.max()
        energy_max = min(1.1 * joint.energy[visible].max(), joint.energy[-1])
    energy = np.linspace(0, arguments.positive("energy_max", energy_max, ENERGY), 301)
    density = result.observables.joint_energy(energy).density / units.EV**2
    return Map(
        Quantity("E1", "eV", "$E_1$ (eV)", energy * units.EV),
        Quantity("E2", "eV", "$E_2$ (eV)", energy * units.EV),
        Quantity("dP/dE1 dE2", "1/eV2", r"$d^2P/dE_1\,dE_2$ (eV$^{-2}$)", density),
        LOG_DECADES if log else None,
    )


def energy_sharing(result: Result) -> Curves:
    check_ionized("double", result.probability.double)
    share = np.linspace(0, 1, 201)
    sharing = result.observables.energy_sharing(share)
    label = r"$\varepsilon = E_1/(E_1 + E_2)$"
    return Curves(Quantity("share", "", label, share), [_quantity(sharing, angular=False)])


def coplanar_cut(
    result: Result, theta1: float | str = 0.0, share: float = 0.5, plane: Plane | None = None
) -> Polar:
    check_ionized("double", result.probability.double)
    theta1 = arguments.angle("theta1", theta1)
    axes = chosen_plane(result, plane)
    (one, phi1), (two, phi2) = in_plane(axes, theta1), in_plane(axes, np.radians(CIRCLE))
    cut = result.observables.triply_differential(one, two, phi2 - phi1, share=share, phi1=phi1)
    title = rf"$\theta_1$ = {math.degrees(theta1):.4g}°, $E_1/(E_1 + E_2)$ = {share:.3g}"
    return Polar(
        Quantity("theta2", "degree", r"$\theta_2$", CIRCLE),
        _quantity(cut, angular=True),
        ", ".join([title, *describe_plane(axes)]),
        arrow=math.degrees(theta1),
    )


def _quantity(differential: Differential, angular: bool) -> Quantity:
    """Label the cross section if there is one, and else the probability."""
    power, angles = ("^3", r"\,d\Omega_1\,d\Omega_2") if angular else ("", "")
    suffix, per_sr = (" dOmega1 dOmega2", "/sr2") if angular else ("", "")
    if differential.cross_section is None or differential.photons is None:
        label = rf"$d{power}P/d\varepsilon{angles}$" + angular * " (sr$^{-2}$)"
        return Quantity(f"dP/dshare{suffix}", angular * "1/sr2", label, differential.density)
    area, typeset = _AREAS[differential.photons]
    unit = typeset + " eV$^{-1}$" + angular * " sr$^{-2}$"
    label = rf"$d{power}\sigma/dE_1{angles}$ ({unit})"
    values = differential.cross_section / units.EV
    return Quantity(f"dsigma/dE1{suffix}", f"{area}/eV{per_sr}", label, values)
