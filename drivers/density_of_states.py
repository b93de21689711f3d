"""The density-of-states check of arXiv:1004.3216, on each of the paper's four radial grids.

The s levels of He⁺ in the box have the density 1/(E_n+1 - E_n). The true one is (1/π) ∫ dr/p over
the box, with p² = 2E + 2Z/r. The two part where the splines become too coarse for the wave, which
must be above the electrons' energies. pyhelium gives out no one-electron levels, so they are found
here with SciPy's B-splines on a solver's grid. That also tests `plan`'s `grid_energy`, which makes
the same comparison.

    python drivers/density_of_states.py
"""

import numpy as np
from _cases import (
    LONG_PULSE_BOX,
    ONE_PHOTON_BOX,
    REFINED_BASIS,
    TABLE2_EV,
    TWO_PHOTON_BOX,
    Input,
    Points,
    case,
)
from _command import Driver, main
from _measures import EV
from _table import Row, Table
from matplotlib.figure import Figure
from scipy.interpolate import BSpline
from scipy.linalg import eigvalsh
from scipy.special import roots_sh_legendre

import pyhelium

CHARGE = 2
BOXES = TWO_PHOTON_BOX, TWO_PHOTON_BOX | REFINED_BASIS, LONG_PULSE_BOX, ONE_PHOTON_BOX

COLUMNS = """\
energy_ev: midway between two levels; density_per_ev: one over their spacing
true_per_ev: the semiclassical density in the box
grid_energy_ev: from pyhelium.plan, up to which the two agree within 2 %"""


def points(quick: bool) -> Points:
    return {
        f"{box['r_max']}bohr-{box['splines']}": case(TABLE2_EV, quick, basis=box) for box in BOXES
    }


def s_levels(breakpoints: np.ndarray, order: int) -> np.ndarray:
    """Of p²/2 - Z/r, on the B-splines that vanish at both ends."""
    knots = np.pad(breakpoints, order - 1, mode="edge")
    splines = BSpline(knots, np.eye(len(knots) - order)[:, 1:-1], order - 1)
    nodes, weights = roots_sh_legendre(2 * order)
    widths = np.diff(breakpoints)[:, None]
    r, dr = (breakpoints[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()
    value, slope = splines(r).T, splines(r, 1).T
    hamiltonian = (slope * dr / 2) @ slope.T - (value * dr * CHARGE / r) @ value.T
    return eigvalsh(hamiltonian, (value * dr) @ value.T)


def true_density(energy: np.ndarray, r_max: float) -> np.ndarray:
    """(1/π) ∫ dr/p, by Gauss's rule in x = √(r/r_max)."""
    x, weights = roots_sh_legendre(100)
    momentum = np.sqrt(2 * energy[:, None] + 2 * CHARGE / (r_max * x**2))
    return (2 * r_max * x / momentum) @ weights / np.pi


def measure(name: str, given: Input) -> list[Row]:
    breakpoints, limit = pyhelium.Solver(given).breakpoints, pyhelium.plan(given).grid_energy
    levels = s_levels(breakpoints, given["basis"]["order"])
    levels = levels[(levels > 0) & (levels < 2 * limit)]
    energy = (levels[1:] + levels[:-1]) / 2
    columns = energy * EV, 1 / np.diff(levels) / EV, true_density(energy, breakpoints[-1]) / EV
    return [
        {"energy_ev": e, "density_per_ev": box, "true_per_ev": true, "grid_energy_ev": limit * EV}
        for e, box, true in zip(*columns, strict=True)
    ]


def draw(table: Table, figure: Figure) -> None:
    figure.set_size_inches(6, 6)
    density, ratio = figure.subplots(2, sharex=True)
    for name in table.points():
        grid = table.where(point=name)
        energy, found, true = grid["energy_ev"], grid["density_per_ev"], grid["true_per_ev"]
        label = name.replace("bohr-", " bohr, ") + " splines"
        (line,) = density.loglog(energy, found, label=label)
        (dotted,) = density.loglog(energy, true, "k:", linewidth=0.8)
        ratio.plot(energy, found / true, color=line.get_color())
        limit = ratio.axvline(grid["grid_energy_ev"][0], color=line.get_color(), ls="--", lw=0.8)
    dotted.set_label("true")
    density.set(ylabel="s states per eV", xlim=(1, None), ylim=(0.05, 20))
    density.legend(loc="lower left", fontsize="small")
    band = ratio.axhspan(0.98, 1.02, color="0.9")
    ratio.set(xlabel="electron energy (eV)", ylabel="box / true", ylim=(0.8, 1.1))
    ratio.legend([band, limit], ["±2 %", "grid_energy of plan"], loc="upper left", fontsize="small")


if __name__ == "__main__":
    main(Driver("density_of_states", __doc__, COLUMNS, points, measure, draw=draw, runs=False))
