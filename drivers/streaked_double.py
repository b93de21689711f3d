"""An infrared field streaks both electrons of double ionization: their correlated momenta.

Each electron gains the momentum -A of the moment at which it was freed, so the ion recoils with 2A.
The table has that classical value, as a mean over the attosecond pulse, beside the run's own.

    python drivers/streaked_double.py
"""

import numpy as np
from _experiment import SMALLEST_OPEN, Experiment, draw_momenta, rows_of
from matplotlib.figure import Figure

QUICK = {"pulse.1.wavelength": "200 nm", "pulse.1.duration": "1 fs"}


def main() -> None:
    experiment = Experiment("streaked_double", __doc__, QUICK, SMALLEST_OPEN)
    result = experiment.run()
    recoil = result.observables.recoil_momentum()
    experiment.write(
        "density: dP/dp of the bare ion along the polarization, in atomic units",
        rows_of(momentum=recoil.momentum, density=recoil.density),
    )
    xuv, infrared = result.field.pulses
    time = np.linspace(xuv.edges[0], xuv.edges[-1], 4001)
    weights = xuv.electric_field(time)[:, 2] ** 2
    classical = 2 * np.average(infrared.vector_potential(time)[:, 2], weights=weights)
    mean = float(np.average(recoil.momentum, weights=recoil.density))
    experiment.write(
        "recoil: the ion's mean momentum, in atomic units; error: relative",
        [
            {"double": result.probability.double, "error": result.error.double}
            | {"recoil": mean, "classical_recoil": float(classical)}
        ],
        "recoil",
    )

    figure = Figure((9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_momenta(left, result)
    right.plot(recoil.momentum, recoil.density)
    right.axvline(classical, color="k", linestyle="--", linewidth=1, label="$2A$")
    right.set(xlabel="The ion's momentum (au)", ylabel="$dP/dp$ (au)", ylim=(0, None))
    right.legend()
    experiment.draw(figure)


if __name__ == "__main__":
    main()
