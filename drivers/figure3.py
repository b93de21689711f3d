"""Figure 3 of arXiv:1004.3216: the spectra of four pulses at 51.7 eV.

What lies above 54.4 eV ionizes He⁺, and lets the electrons leave in turn. The 2 fs pulse reaches
well into that region. The inset shows that the side lobes of a sin² pulse do so too, where a
Gaussian has none. The spectrum is that of the electric field, |E(ω)|².

    python drivers/figure3.py

Nothing is propagated, so `--quick` only writes elsewhere.
"""

import numpy as np
from _cases import TABLE2_EV, TABLE2_PULSES, Input, Points, case
from _command import Driver, main
from _measures import SEQUENTIAL_EV, fluence_spectrum, share_above
from _table import Row, Table
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

import pyhelium

STYLES = {
    "2fs": {"label": "sin², 2 fs", "color": "C0"},
    "4fs": {"label": "sin², 4 fs", "color": "black"},
    "6fs": {"label": "sin², 6 fs", "color": "C2"},
    "gaussian": {"label": "Gaussian,\n1.8 fs FWHM", "color": "C3", "linestyle": "--"},
}
WINDOW_EV = 46, 58

COLUMNS = """\
share_per_ev: the fluence per eV, as a share of the pulse's own; relative: to its peak
share_sequential: the part of the pulse's fluence above the sequential threshold, 54.4 eV"""


def points(quick: bool) -> Points:
    return {name: case(TABLE2_EV, False, pulse=TABLE2_PULSES[name]) for name in STYLES}


def measure(name: str, given: Input) -> list[Row]:
    solver = pyhelium.Solver(given)
    spectrum, beyond = fluence_spectrum(solver), share_above(solver, SEQUENTIAL_EV)
    peak = spectrum(np.linspace(*WINDOW_EV, 10_001)).max()
    energies = spectrum.x[abs(spectrum.x - TABLE2_EV) < 7]  # its own samples, exact in the lobes
    return [
        {"photon_ev": e, "share_per_ev": s, "relative": s / peak, "share_sequential": beyond}
        for e, s in zip(energies, spectrum(energies), strict=True)
    ]


def draw(table: Table, figure: Figure) -> None:
    figure.set_size_inches(7, 4.2)
    ax = figure.subplots()
    inset = ax.inset_axes((0.75, 0.5, 0.235, 0.47), yscale="log", xlim=(49, 57), ylim=(1e-8, 2))
    for name in table.points():
        pulse = table.where(point=name)
        samples, fine = (pulse["photon_ev"], pulse["relative"]), np.linspace(*WINDOW_EV, 600)
        ax.plot(fine, CubicSpline(*samples)(fine), linewidth=1.2, **STYLES[name])
        if name in ("6fs", "gaussian"):
            inset.plot(*samples, linewidth=1.2, **STYLES[name])
    ax.axvline(SEQUENTIAL_EV, ymax=0.35, color="black", linewidth=0.8)
    ax.text(SEQUENTIAL_EV + 0.1, 0.28, "sequential\nthreshold", fontsize="small")
    inset.axvline(SEQUENTIAL_EV, color="black", linewidth=0.8)
    inset.tick_params(labelsize="small")
    ax.set(xlabel="photon energy (eV)", ylabel="$|E(ω)|^2$, relative to its peak")
    ax.set(xlim=WINDOW_EV, ylim=(0, 1.05))
    ax.legend(loc="upper left", fontsize="small")


if __name__ == "__main__":
    main(Driver("figure3", __doc__, COLUMNS, points, measure, draw=draw, runs=False))
