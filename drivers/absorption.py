"""Transient absorption: the Fano profile of 2s2p, and what an infrared pulse does to it.

The input is run as it is, and with its infrared pulse off. A Fano profile is fitted to the second.
The map over the delay has a smaller basis.

    python drivers/absorption.py
"""

import numpy as np
from _experiment import Experiment, Keys, map_rows, rows_of
from _measures import EV, MEGABARN
from matplotlib.figure import Figure
from scipy.optimize import least_squares

import pyhelium
import pyhelium.plots

QUICK = {"basis.r_inner": 9, "basis.splines": 42}
QUICK |= {"pulse.1.duration": "1 fs", "pulse.1.delay": "0.3 fs", "pulse.1.wavelength": "250 nm"}
SMALLER: Keys = {"basis.total_l_max": 3, "basis.l_corner_max": 3, "basis.r_max": 66}
SMALLER |= {"absorber.start": 40}
# The position and the width are from a table of complex scaling; q is measured, arXiv:1402.3128.
PUBLISHED = {"energy": -0.693135, "width": 1.373e-3, "q": -2.75}


def fit_fano(result: pyhelium.Result) -> dict[str, float]:
    """Fit σ0 (q + ε)²/(1 + ε²), on a sloping background."""
    spectrum = result.observables.absorption_spectrum()
    near = abs(spectrum.photon_energy + result.initial_energy - PUBLISHED["energy"]) < 0.02
    energy, sigma = spectrum.photon_energy[near] + result.initial_energy, spectrum.value[near]

    def misfit(x: np.ndarray) -> np.ndarray:
        position, width, q, background, slope = x
        reduced = 2 * (energy - position) / width
        shape = (q + reduced) ** 2 / (1 + reduced**2)
        return background * shape + slope * (energy - position) - sigma / MEGABARN

    fit = least_squares(misfit, [energy[sigma.argmax()], 2e-3, -2, 1, 0], x_scale="jac")
    if not fit.success:
        raise RuntimeError(f"the fit of the Fano profile failed: {fit.message}")
    return dict(zip(PUBLISHED, map(float, fit.x), strict=False))


def main() -> None:
    experiment = Experiment("absorption", __doc__, QUICK)
    results = {
        "off": experiment.run({"pulse.1.intensity": "0 W/cm2"}, "off"),
        "on": experiment.run(),
    }
    rows = [{"source": "fit"} | fit_fano(results["off"]), {"source": "published"} | PUBLISHED]
    experiment.write("2s2p 1P with the infrared off; energy and width in hartree", rows, "fano")
    photon = np.arange(58, 65.5, 0.005)
    spectra = {name: result.observables.absorption_spectrum() for name, result in results.items()}
    sigma = {
        k: np.interp(photon / EV, s.photon_energy, s.value) / MEGABARN for k, s in spectra.items()
    }
    experiment.write(
        "the cross section with the infrared pulse off and on",
        rows_of(photon_ev=photon, off_mb=sigma["off"], on_mb=sigma["on"]),
        "lines",
    )
    delays = ["0.3 fs"] if experiment.quick else ["-4 fs", "0 fs", "4 fs", "8 fs", "12 fs"]
    trace = experiment.scan("pulse.1.delay", delays, SMALLER)
    experiment.write(
        "delay_fs: of the infrared pulse after the XUV pulse",
        map_rows(trace.absorption(photon[::4] / EV), "photon_ev", EV, "sigma_mb", 1 / MEGABARN),
    )

    figure = Figure((9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(photon, sigma["off"], linewidth=1, label="XUV alone")
    left.plot(photon, sigma["on"], linewidth=1, label="With infrared")
    left.set(xlabel="Photon energy (eV)", ylabel="Cross section (Mb)", xlim=photon[[0, -1]])
    left.legend(fontsize="small")
    pyhelium.plots.absorption_trace(trace, right)
    right.set(xlabel="Delay of the infrared pulse (fs)", ylim=photon[[0, -1]])
    experiment.draw(figure)


if __name__ == "__main__":
    main()
