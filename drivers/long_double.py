"""Two-photon double ionization by pulses as long as a free-electron laser's, at 52 and 54 eV.

The pairs cross an open boundary, so the box does not grow with the pulse. The cross sections are
set beside those of drivers/endless.py, which come from short pulses and a model. At 54 eV the light
is weak, as a third photon would ionize the Rydberg states of the ion that the second one excites.

    python drivers/long_double.py
"""

from pathlib import Path

import numpy as np
from _experiment import SMALLEST_OPEN, Experiment, rows_of
from _measures import EV
from _table import Table
from matplotlib.figure import Figure

RUNS = {
    "52": {},
    "54": {
        "pulse.photon_energy": "54 eV",
        "pulse.intensity": "1e11 W/cm2",
        "pulse.duration": "50 fs",
    },
}
SHARE = np.sin(np.linspace(0, np.pi / 2, 201)) ** 2


def main() -> None:
    experiment = Experiment("long_double", __doc__, {}, SMALLEST_OPEN)
    endless = Table.read(Path(__file__).parent / "results/endless.csv").rows
    photon_ev, sigma = ([float(row[key]) for row in endless] for key in ("photon_ev", "sigma_cm4s"))
    figure, totals, rows = Figure((9, 3.8), layout="constrained"), [], []
    left, right = figure.subplots(1, 2)
    left.semilogy(photon_ev, sigma, color="k", linewidth=1, label="Endless, by the model")
    for tag, keys in RUNS.items():
        result = experiment.run(
            keys | {"pulse.duration": "0.3 fs"} if experiment.quick else keys, tag
        )
        own, duration = (
            result.cross_section.two_photon_double_cm4s,
            result.input["pulse"][0]["duration"],
        )
        totals.append(
            {"photon_ev": float(tag), "sigma_cm4s": own, "error_cm4s": own * result.error.double}
            | {"endless_cm4s": float(np.interp(float(tag), photon_ev, sigma))}
        )
        sharing = result.observables.energy_sharing(SHARE).cross_section / EV
        rows += rows_of(photon_ev=0 * SHARE + float(tag), share=SHARE, sigma_cm4s_per_ev=sharing)
        left.errorbar(
            float(tag), own, own * result.error.double, fmt="o", label=f"Open, {duration}"
        )
        right.semilogy(SHARE, sharing, label=f"{tag} eV")
    experiment.write("sigma_cm4s_per_ev: dsigma/dE1, where share is E1/(E1 + E2)", rows)
    experiment.write("endless_cm4s: the value of drivers/endless.py", totals, "totals")

    left.set(xlabel="Photon energy (eV)", ylabel="Cross section (cm$^4$ s)")
    right.set(xlabel="$E_1/(E_1 + E_2)$", ylabel=r"$d\sigma/dE_1$ (cm$^4$ s eV$^{-1}$)")
    left.legend(fontsize="small")
    right.legend(fontsize="small")
    experiment.draw(figure)


if __name__ == "__main__":
    main()
