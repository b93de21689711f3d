"""Attosecond streaking of helium: the spectrogram, and the delays of its direct and shake-up lines.

Two shorter scans are at the photon energies of Ossiander and others, Nature Physics 13, 280, whose
theory gives the delay of shake-up less that of the direct line. They hold the ion's n = 3 too, as
the delay of the whole band needs that.

    python drivers/streaking.py
"""

from typing import Any

import numpy as np
from _experiment import Experiment, map_rows
from _measures import EV, FS
from matplotlib.figure import Figure

import pyhelium.plots

QUICK = {
    "basis.splines": 50,
    "pulse.0.photon_energy": "78 eV",
    "pulse.0.fwhm": "170 as",
    "pulse.0.duration": "0.8 fs",
    "pulse.1.wavelength": "200 nm",
    "pulse.1.duration": "1 fs",
    "basis.r_inner": 10,
}
PUBLISHED_AS = {93.9: -12.7, 108.2: -5.9}
# The ion's n = 2 costs 1.5 hartree more than its n = 1. The two bands part half way.
PARTING = 0.75


def delays(trace: Any, photon_ev: float) -> dict[str, float | None]:
    fits = {
        "direct": trace.streaking_delay(n=1),
        "n2": trace.streaking_delay(n=2),
        "shake_up": None,
    }
    if published := PUBLISHED_AS.get(photon_ev):
        window = 0, photon_ev / EV - 0.904 - PARTING
        fits["shake_up"] = trace.streaking_delay(n=None, window=window)
    row: dict[str, float | None] = {"photon_ev": photon_ev}
    for name, fit in fits.items():
        row[f"{name}_as"] = fit and 1e3 * FS * fit.delay
        row[f"{name}_error_as"] = fit and 1e3 * FS * fit.error
    difference = published and row["shake_up_as"] - row["direct_as"]
    return row | {"difference_as": difference, "published_as": published}


def main() -> None:
    experiment, key = Experiment("streaking", __doc__, QUICK), "pulse.0.delay"
    times = [0, 0.12, 0.24] if experiment.quick else 0.35 * np.arange(-1, 7)
    trace = experiment.scan(key, [f"{time:.2f} fs" for time in times])
    rows = [delays(trace, 78.0 if experiment.quick else 100.0)]
    for energy in [] if experiment.quick else PUBLISHED_AS:
        keys = {"pulse.0.photon_energy": f"{energy} eV", "basis.r_inner": 38}
        few = experiment.scan(key, ["1.40 fs", "1.68 fs", "1.96 fs"], keys, f"{energy}eV")
        rows.append(delays(few, energy))
    experiment.write(
        "direct: He+(1s); n2: the ion's n = 2; shake_up: the slow band, of every n from 2 on\n"
        "difference_as: shake_up less direct; the errors are those of the fits alone",
        rows,
        "delays",
    )
    found = trace.photoelectrons(np.arange(15, 55 if experiment.quick else 95, 0.5) / EV, theta=0)
    experiment.write(
        "delay_fs: of the XUV pulse after the infrared peak; density: dP/dE dOmega at 0 degrees, "
        "in 1/(eV sr)",
        map_rows(found, "energy_ev", EV, "density", 1 / EV),
    )

    figure = Figure((9, 3.8), layout="constrained")
    titles = "Direct: He$^+$(1s)", "Shake-up: He$^+$($n$ = 2)"
    for n, ax, title in zip((1, 2), figure.subplots(1, 2), titles, strict=True):
        pyhelium.plots.photoelectron_trace(trace, ax, n=n, theta=0)
        ax.set(title=title, xlabel="Delay of the XUV pulse (fs)")
    experiment.draw(figure)


if __name__ == "__main__":
    main()
