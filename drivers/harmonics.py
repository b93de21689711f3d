"""A strong 800 nm pulse: high harmonics, and above-threshold ionization up to its 10 Up cutoff.

The electrons that leave directly end at 2 Up. Those that the field brings back, and that scatter
from the ion, make a plateau up to 10 Up, or a little less in a pulse of few cycles. Their
spectrum comes from the surface flux.

    python drivers/harmonics.py
"""

from typing import Any

import numpy as np
from _experiment import Experiment, rows_of
from _measures import EV
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid

import pyhelium.plots

QUICK = {
    "pulse.wavelength": "150 nm",
    "pulse.intensity": "1e15 W/cm2",
    "pulse.duration": "2 cycles",
}


def classical_cutoffs(field: Any) -> tuple[float, float]:
    """Return the most energy that a rescattered electron can have, along z and against it.

    Born at rest at t0 and back at t, it turns round and ends with the momentum A(t0) - 2A(t).
    """
    t = np.linspace(0, field.end, 1500)
    a = field.vector_potential(t)
    z = cumulative_trapezoid(a, t, initial=0)
    z = np.triu(z - z[:, None] - a[:, None] * (t - t[:, None]))
    born, back = np.nonzero(z[:, :-1] * z[:, 1:] < 0)
    momentum = a[born] - 2 * a[back]
    return momentum.max() ** 2 / 2, momentum.min() ** 2 / 2


def main() -> None:
    experiment = Experiment("harmonics", __doc__, QUICK)
    result = experiment.run()
    ponderomotive = abs(result.history.vector_potential).max() ** 2 / 4
    electrons = result.observables.photoelectrons()
    energy, (along, against) = electrons.energy * EV, electrons.angular([0, np.pi]).T / EV
    experiment.write(
        "density_per_ev: dP/dE; along and against: dP/dE dOmega at 0 and 180 degrees, in 1/(eV sr)",
        rows_of(
            energy_ev=energy, density_per_ev=electrons.density / EV, along=along, against=against
        ),
    )
    light = result.observables.harmonic_spectrum("acceleration")
    photon, radiated = light.photon_energy[::4] * EV, light.value[::4]
    experiment.write(
        "radiated: dW/d(photon energy), from the acceleration",
        rows_of(photon_ev=photon, radiated=radiated),
        "light",
    )

    figure = Figure((9, 6.4), layout="constrained")
    (plateau, peaks), (harmonics, image) = figure.subplots(2, 2)
    curves = zip((along, against), ("0°", "180°"), classical_cutoffs(result.field), strict=True)
    for density, label, cutoff in curves:
        (line,) = plateau.semilogy(energy, density, linewidth=0.7, label=label)
        plateau.axvline(cutoff * EV, color=line.get_color(), linestyle="--", linewidth=0.7)
    for multiple in (2, 10):
        plateau.axvline(multiple * ponderomotive * EV, color="0.5", linestyle=":")
    plateau.set(
        xlabel="Photoelectron energy (eV)", ylabel=r"$dP/dE\,d\Omega$ (eV$^{-1}$ sr$^{-1}$)"
    )
    plateau.set(xlim=(0, 12 * ponderomotive * EV), ylim=(1e-9 * along.max(), None))
    plateau.legend(title="Dotted: 2 and 10 $U_p$\nDashed: classical", fontsize="small")
    slow = energy < 1.2 * ponderomotive * EV
    peaks.plot(energy[slow], electrons.density[slow] / EV, linewidth=1)
    peaks.set(xlabel="Photoelectron energy (eV)", ylabel="$dP/dE$ (eV$^{-1}$)", ylim=(0, None))
    harmonics.semilogy(photon[1:], radiated[1:], linewidth=0.7)
    cutoff = -2 - result.initial_energy + 3.17 * ponderomotive
    harmonics.axvline(cutoff * EV, color="0.5", linestyle=":", label="$I_p + 3.17\\,U_p$")
    harmonics.set(xlabel="Photon energy (eV)", ylabel="Radiated energy (eV/eV)")
    harmonics.legend(fontsize="small")
    pyhelium.plots.momentum_map(result, image, log=True)
    experiment.draw(figure)


if __name__ == "__main__":
    main()
