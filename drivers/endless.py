"""Two-photon double ionization by an endless pulse, from 51.5 eV up to the threshold at 54.4 eV.

This rests on a model, which is the idea of arXiv:1006.0125: each photon frees one electron, as it
would from He or from He⁺ alone, and only the sum of their energies is conserved. The model is
worked out for the pulse of each full run in results/. The ratio of the two then corrects its value
for an endless pulse.

    python drivers/endless.py
"""

from pathlib import Path

import numpy as np
from _cases import TABLE2_PULSES, case
from _experiment import Experiment, rows_of
from _measures import EV, FS
from _table import Row, Table
from matplotlib.figure import Figure
from scipy import constants
from scipy.integrate import cumulative_trapezoid, quad, trapezoid
from scipy.interpolate import CubicSpline

import pyhelium

CM = constants.value("Bohr radius") / constants.centi
CM4S = CM**4 * FS * constants.femto
LIGHT = 1 / constants.alpha
FIRST, SECOND = 0.903724377, 2.0  # These are the ionization potentials of He and of He⁺.
# Electrons are counted up to this energy. From here on, He has its doubly excited states.
HIGHEST = 58 / EV - FIRST
# The full runs are this uncertain: from their basis, and from what 1e13 W/cm² depletes.
RUN_ERROR = 0.015
RESULTS = Path(__file__).parent / "results"


class Model:
    """The one-photon cross sections of the two steps, against each electron's energy."""

    def __init__(self, keys: dict[str, int]) -> None:
        # Complex scaling is poor right at a threshold, where the cross section is smooth.
        energy, self.sigma = np.linspace(0.03, HIGHEST, 25), []
        for potential, repulsion in (FIRST, True), (SECOND, False):
            atom = {"atom": {"repulsion": repulsion}}
            found = pyhelium.response(atom, keys, photon_energy=potential + energy)
            # Without 1/r12, the atom is two copies of the ion.
            self.sigma += [CubicSpline(energy, found.cross_section_cm2 / CM**2 / (2 - repulsion))]

    def dipoles(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the product of the two steps' elements, each with d² = cσ/(4π²ω)."""
        squared = self.sigma[0](first) / (first + FIRST) * self.sigma[1](second) / (second + SECOND)
        return LIGHT / (4 * np.pi**2) * np.sqrt(squared)

    def in_a_pulse(self, given: dict[str, dict]) -> float:
        """Second order: A = d d ∫ dt E(t) exp(iω₂t) ∫ᵗ dt' E(t') exp(iω₁t'), and its exchange."""
        field = pyhelium.Solver(given).field
        t = np.linspace(0, field.end, round(field.end / 0.08))
        energy = np.linspace(0, HIGHEST, round(2 * field.end) + 200)
        driven = field.electric_field(t) * np.exp(1j * np.outer(energy, t))
        freed = cumulative_trapezoid(driven * np.exp(1j * FIRST * t), t, initial=0)
        amplitude = freed @ (driven * np.exp(1j * SECOND * t)).T * t[1]
        amplitude *= self.dipoles(energy[:, None], energy)
        double = trapezoid(trapezoid(abs(amplitude + amplitude.T) ** 2, energy), energy) / 2
        # The flux of photons is cωA²/4π over a cycle, and the mean of cos⁴ is 3/8.
        omega = float(given["pulse"][0]["photon_energy"].split()[0]) / EV
        flux = LIGHT * omega * field.vector_potential(t) ** 2 / (4 * np.pi)
        return double / (trapezoid(flux**2, t) / 1.5) * CM4S

    def endless(self, omega: float) -> float:
        total = 2 * omega - FIRST - SECOND

        def element(first: float) -> float:
            return self.dipoles(first, total - first) / (omega - FIRST - first)

        integral, _ = quad(lambda e: (element(e) + element(total - e)) ** 2, 0, total, limit=200)
        return 4 * np.pi**3 * (omega / LIGHT) ** 2 * integral * CM4S

    def pole(self) -> float:
        """Return a, in cm⁴ s eV, where σ goes as a / (54.42 eV - ω) at the threshold."""
        return float(self.sigma[0](SECOND - FIRST) * self.sigma[1](0) / (2 * np.pi)) * CM4S * EV


def full_runs(model: Model, quick: bool) -> list[Row]:
    runs = [(row, TABLE2_PULSES[row["point"]]) for row in Table.read(RESULTS / "table2.csv").rows]
    for name, cells in ("figure2", {"photon_ev": "52"}), ("threshold", {"waves": "few"}):
        rows = Table.read(RESULTS / f"{name}.csv").where(**cells).rows
        runs += [(row, {"duration": f"{row['duration_fs']} fs"}) for row in rows]
    found = []
    for row, pulse in runs:
        photon_ev, duration, full = (
            float(row[key]) for key in ("photon_ev", "duration_fs", "sigma_joint_cm4s")
        )
        if duration >= 4 and not (quick and duration > 4):
            modelled = model.in_a_pulse(case(photon_ev, False, pulse=pulse))
            found.append(
                {"photon_ev": photon_ev, "duration_fs": duration, "full_cm4s": full}
                | {"model_cm4s": modelled, "ratio": full / modelled}
            )
    return found


def main() -> None:
    experiment = Experiment("endless", __doc__, {})
    model = Model({"basis.l_max": 3} if experiment.quick else {})
    runs = full_runs(model, experiment.quick)
    experiment.write("full: the joint integral; ratio: that over the model", runs, "ratios")

    photon_ev = SECOND * EV - np.geomspace(2.92, 0.02, 60)
    photon_ev = np.sort(np.r_[photon_ev, 52, 53, 53.5, 54, 54.2, 54.3])
    modelled = np.array([model.endless(each / EV) for each in photon_ev])
    ratio, error = corrections(runs, photon_ev)
    sigma = ratio * modelled
    experiment.write(
        "sigma: the model times its ratio to the full runs\n"
        f"at the threshold, sigma (54.42 eV - photon_ev) goes to {model.pole():.4g} cm4 s eV",
        rows_of(
            photon_ev=photon_ev, model_cm4s=modelled, sigma_cm4s=sigma, error_cm4s=error * modelled
        ),
    )

    figure = Figure((9, 3.8), layout="constrained")
    curve, ratios = figure.subplots(1, 2)
    curve.semilogy(photon_ev, sigma, color="k", linewidth=1, label="Endless, by the model")
    curve.fill_between(photon_ev, *(modelled * (ratio + s * error) for s in (-1, 1)), color="0.8")
    ratios.fill_between(photon_ev, ratio - error, ratio + error, color="0.8")
    for duration in sorted({run["duration_fs"] for run in runs}):
        own = [run for run in runs if run["duration_fs"] == duration]
        for ax, name in (curve, "full_cm4s"), (ratios, "ratio"):
            x, y = ([run[key] for run in own] for key in ("photon_ev", name))
            ax.plot(x, y, "o", markersize=4, label=f"Full run, {duration:g} fs")
    curve.set(xlabel="Photon energy (eV)", ylabel="Cross section (cm$^4$ s)")
    curve.legend(fontsize="small")
    ratios.set(xlabel="Photon energy (eV)", ylabel="Full run over the model")
    experiment.draw(figure)


def corrections(runs: list[Row], photon_ev: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate the ratio of the longest pulse at each energy, and give its error.

    At the threshold the ratio is 1, as the two steps then lie far apart in time. The error is the
    most that the ratio moves with the pulse's length, plus that of the runs.
    """
    by_energy: dict[float, list[float]] = {}
    for run in sorted(runs, key=lambda run: (run["photon_ev"], run["duration_fs"])):
        by_energy.setdefault(run["photon_ev"], []).append(run["ratio"])
    longest = [own[-1] for own in by_energy.values()]
    ratio = np.interp(photon_ev, [*by_energy, SECOND * EV], [*longest, 1])
    return ratio, RUN_ERROR * ratio + max(map(np.ptp, by_energy.values()))


if __name__ == "__main__":
    main()
