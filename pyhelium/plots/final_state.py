"""Charts of the whole final state, and what the charts of ionization have in common."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyhelium.analysis import arguments
from pyhelium.analysis.electrons.energies import ROUNDING, Process
from pyhelium.analysis.electrons.spherical_harmonics import polar_angles
from pyhelium.arrays import Reals
from pyhelium.basis.frame import Frame
from pyhelium.errors import InputError
from pyhelium.plots.charts import Curves, Map, Quantity
from pyhelium.quantities import LENGTH
from pyhelium.results.average import Average
from pyhelium.results.result import Result

Plane = str | Sequence[ArrayLike]

CIRCLE = np.linspace(0, 360, 361)
LOG_DECADES = 6

# This many powers of ten reach from the ground state down to a weak double ionization.
_DENSITY_DECADES = 14


def radial_density(result: Result, r_max: float | str | None = None) -> Map:
    radius = None
    if r_max is not None:
        radius = np.linspace(0, arguments.positive("r_max", r_max, LENGTH), 401)
    found = result.observables.radial_density(radius)
    return Map(
        Quantity("r1", "bohr", "$r_1$ (bohr)", found.radius),
        Quantity("r2", "bohr", "$r_2$ (bohr)", found.radius),
        Quantity("dP/dr1 dr2", "1/bohr2", r"$d^2P/dr_1\,dr_2$ (bohr$^{-2}$)", found.density),
        _DENSITY_DECADES,
    )


def l_shares(result: Result) -> Curves:
    total_ls, shares = np.array(list(result.observables.l_shares().items())).T
    return Curves(
        Quantity("L", "", r"Total angular momentum $L$ ($\hbar$)", total_ls),
        [Quantity("probability", "", "Probability", shares)],
        log=True,
        style="bars",
    )


def check_ionized(kind: Process, probability: float | None) -> None:
    """Refuse to draw a yield that is only rounding error. One that is withheld is refused later."""
    if probability is not None and not probability > ROUNDING:
        raise InputError(
            f"there is no {kind} ionization to draw: its probability is rounding error"
        )


def chosen_plane(result: Result | Average, given: Plane | None) -> Reals:
    """Return the vertical and the horizontal axis, which the user gives the other way round.

    By default the plane is that of the light, and a linear polarization is horizontal.
    """
    if given is not None:
        return arguments.plane(given)[::-1]
    frame = Frame.suited_to(directions := result.field.directions)
    return frame.matrix[[0, 2] if frame.is_along_z(directions) else [1, 0]]


def in_plane(plane: Reals, angle: Reals | float) -> tuple[Reals, Reals]:
    """Return θ and φ at an angle from a plane's second axis, towards its first."""
    return polar_angles(np.stack([np.sin(angle), np.cos(angle)], axis=-1) @ plane)


def axis_name(vector: Reals) -> str:
    if vector.max() == 1:
        return "xyz"[vector.argmax()]
    return "(" + " ".join(f"{part:.2g}" for part in vector.round(2) + 0.0) + ")"


def describe_plane(plane: Reals) -> list[str]:
    """Name the directions of a polar plot, unless they are the usual ones."""
    first, second = map(axis_name, plane)
    return [] if (first, second) == ("x", "z") else [f"0°: {second}, 90°: {first}"]
