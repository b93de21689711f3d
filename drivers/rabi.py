"""Rabi cycles on helium's 1s4p line split the photoelectron peak: the Autler-Townes doublet.

The spectrum comes from the surface flux. Beside it is that of two levels, with the Rabi frequency
that `pyhelium lines` implies, of which the upper one is ionized. As the pulse rises and falls, the
two peaks lie a little closer than the highest Rabi frequency.

    python drivers/rabi.py
"""

import numpy as np
from _experiment import Experiment, rows_of
from _measures import EV, FS
from matplotlib.figure import Figure
from scipy.signal import find_peaks

import pyhelium

QUICK = {
    "pulse.photon_energy": "21.1 eV",
    "pulse.intensity": "2e14 W/cm2",
    "pulse.duration": "2 fs",
}


def two_levels(detuning: np.ndarray, rabi: float, duration: float) -> np.ndarray:
    """The spectrum of a resonant sin² pulse, whose field ionizes the upper level."""
    time = np.linspace(0, duration, 2001)
    envelope = np.sin(np.pi * time / duration) ** 2
    upper = np.sin(rabi * np.cumsum(envelope) * time[1] / 2)
    return abs(np.exp(1j * np.outer(detuning, time)) @ (envelope * upper)) ** 2


def splitting(energy: np.ndarray, density: np.ndarray) -> float:
    """The distance between the outermost peaks that reach a fifth of the highest."""
    peaks, _ = find_peaks(density, height=density.max() / 5)
    return float(np.ptp(energy[peaks]))


def main() -> None:
    experiment = Experiment("rabi", __doc__, QUICK)
    result = experiment.run()
    light, duration = result.observables.pulse_spectrum(), result.field.end
    omega = np.average(light.photon_energy, weights=light.value)
    lines = [
        x for x in pyhelium.lines(result.input) if x.initial.energy < result.initial_energy + 0.1
    ]
    line = min(lines, key=lambda x: abs(x.final.energy - x.initial.energy - omega))
    peak_field = abs(result.field.electric_field(np.linspace(0, duration, 200_001))).max()
    rabi = peak_field * np.sqrt(line.f_length / (2 * (line.final.energy - line.initial.energy)))

    centre, detuning = line.final.energy + omega + 2, np.linspace(-1.5, 1.5, 601) * rabi
    electrons = result.observables.photoelectrons(centre + detuning, n=1)
    energy, density = electrons.energy * EV, electrons.density / EV
    model = two_levels(detuning, rabi, duration)
    model *= density.sum() / model.sum()
    experiment.write(
        "density_per_ev: dP/dE for He+(1s); two_levels_per_ev: the model, scaled to the same area",
        rows_of(energy_ev=energy, density_per_ev=density, two_levels_per_ev=model),
    )
    figures = {"rabi_mev": rabi * EV, "splitting_mev": splitting(energy, density)}
    figures |= {"two_levels_splitting_mev": splitting(energy, model)}
    experiment.write(
        "rabi_mev: the highest Rabi frequency; the splittings are between the outer peaks",
        [{name: 1e3 * float(value) for name, value in figures.items()}],
        "splitting",
    )

    figure = Figure((9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(result.history.time * FS, result.history.initial_population, linewidth=1)
    left.set(xlabel="Time (fs)", ylabel="Ground state's population", ylim=(0, 1.02))
    right.plot(energy, density, label="Two electrons")
    right.plot(energy, model, "--", linewidth=1, label="Two levels")
    right.axvspan(
        *(centre + np.array([-0.5, 0.5]) * rabi) * EV, color="0.92", label="Rabi frequency"
    )
    right.set(xlabel="Photoelectron energy (eV)", ylabel="$dP/dE$ (eV$^{-1}$)", ylim=(0, None))
    right.legend(fontsize="small", loc="upper left")
    experiment.draw(figure)


if __name__ == "__main__":
    main()
