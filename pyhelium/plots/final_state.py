"""Charts of the whole final state, and what the charts of ionization have in common."""

import numpy as np

from pyhelium.analysis import arguments
from pyhelium.analysis.energies import ROUNDING, Process
from pyhelium.errors import InputError
from pyhelium.plots.charts import Curves, Map, Quantity
from pyhelium.results.result import Result

CIRCLE = np.linspace(0, 360, 361)
LOG_DECADES = 6

# This many powers of ten reach from the ground state down to a weak double ionization.
_DENSITY_DECADES = 14


def radial_density(result: Result, r_max: float | None = None) -> Map:
    radius = None if r_max is None else np.linspace(0, arguments.positive("r_max", r_max), 401)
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
