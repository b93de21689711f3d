"""The electron vortex of two delayed pulses that rotate in opposite senses.

In first order, the electrons in the plane of the light go as cos²(φ - η (E + Ip) τ/2), where η is
the first pulse's ellipticity and τ the delay. That is a spiral with two arms.

    python drivers/vortex.py
"""

import numpy as np
from _experiment import Experiment, rows_of
from _measures import EV, FS
from matplotlib.figure import Figure

import pyhelium.plots

QUICK = {"basis.l_max": 1, "basis.total_l_max": 1, "propagation.after": "0.1 fs"}
DELAY = 0.5 / FS
ION = -2.0  # the energy of He+(1s)


def main() -> None:
    experiment = Experiment("vortex", __doc__, QUICK)
    figure, rows = Figure((9, 3.9), layout="constrained"), []
    energy, phi = np.linspace(6, 17, 23) / EV, np.linspace(0, 2 * np.pi, 36, endpoint=False)
    for first, ax in zip((1, -1), figure.subplots(1, 2), strict=True):
        keys = {"pulse.0.ellipticity": first, "pulse.1.ellipticity": -first}
        result = experiment.run(keys, "plus" if first > 0 else "minus")
        around = result.observables.photoelectrons(energy, n=1).angular(np.pi / 2, phi)
        arms = around @ np.exp(2j * phi) / around.sum(axis=1)
        theory = np.exp(1j * first * (energy + ION - result.initial_energy) * DELAY)
        rows += rows_of(
            first_ellipticity=np.full(len(energy), first),
            energy_ev=energy * EV,
            arm_degrees=np.degrees(np.angle(arms)) / 2 % 180,
            off_first_order_degrees=np.degrees(np.angle(arms / theory)) / 2,
            contrast=2 * abs(arms),
        )
        pyhelium.plots.momentum_map(result, ax, projected=False, plane="xy")
        ax.set_title(f"Ellipticity {first:+d}, then {-first:+d}".replace("-", "−"))
    experiment.write(
        "arm_degrees: the azimuth of the two arms; contrast: 1 if nothing lies between them", rows
    )
    experiment.draw(figure)


if __name__ == "__main__":
    main()
