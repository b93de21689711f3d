"""RABBITT in helium: the sideband between the harmonics 17 and 19 beats with the infrared delay.

python drivers/rabbitt.py
"""

import numpy as np
from _experiment import Experiment, map_rows
from _measures import EV, FS
from matplotlib.figure import Figure
from scipy.integrate import trapezoid

import pyhelium.plots

# These are the harmonics 5 and 7 of 200 nm.
QUICK = {"pulse.0.photon_energy": "31 eV", "pulse.1.photon_energy": "43.4 eV"}
QUICK |= {"pulse.2.wavelength": "200 nm"} | {f"pulse.{i}.duration": "2.4 fs" for i in range(3)}


def main() -> None:
    experiment = Experiment("rabbitt", __doc__, QUICK)
    order, photon, step, count = (6, 6.2, 0.08, 4) if experiment.quick else (18, 1.55, 0.25, 6)
    trace = experiment.scan("pulse.2.delay", [f"{step * i:.2f} fs" for i in range(count)])
    fits = {"all": trace.sideband_phase(order), "0": trace.sideband_phase(order, theta=0)}
    experiment.write(
        "phase_rad: the atom's own, with the error of the fit alone; delay_as: that over 2 omega",
        [
            {"direction": name, "order": order, "phase_rad": fit.phase, "error_rad": fit.error}
            | {"delay_as": 1e3 * FS * fit.delay, "contrast": fit.contrast}
            for name, fit in fits.items()
        ],
        "phases",
    )
    centre = order * photon - 24.587
    found = trace.photoelectrons((centre + photon * np.linspace(-1.5, 1.5, 181)) / EV)
    experiment.write(
        "delay_fs: of the infrared pulse; density_per_ev: dP/dE",
        map_rows(found, "energy_ev", EV, "density_per_ev", 1 / EV),
    )

    figure = Figure((9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    pyhelium.plots.photoelectron_trace(trace, left, n=1, log=True)
    left.set_xlabel("Delay of the infrared pulse (fs)")
    band = abs(found.energy * EV - centre) < photon / 2
    right.plot(found.values, trapezoid(found.signal[:, band], found.energy[band]), "o")
    right.set(xlabel=left.get_xlabel(), ylabel=f"Probability of sideband {order}", ylim=(0, None))
    experiment.draw(figure)


if __name__ == "__main__":
    main()
