"""Rainbow RABBITT in helium: the phase of sideband 40, whose lower harmonic lies on 2s2p.

python drivers/rainbow.py
"""

import numpy as np
from _experiment import Experiment, rows_of
from _measures import EV, FS
from matplotlib.figure import Figure

import pyhelium.plots

# These are the harmonics 5 and 7 of 200 nm, which meet no resonance.
QUICK = {"pulse.0.harmonics": [5, 7]} | {f"pulse.{i}.duration": "2.4 fs" for i in range(2)}
QUICK |= {f"pulse.{i}.wavelength": "200 nm" for i in range(2)}
DEGREES = 0, 45, 70


def main() -> None:
    experiment = Experiment("rainbow", __doc__, QUICK)
    order, step, count = (6, 0.08, 4) if experiment.quick else (40, 0.268, 5)
    trace = experiment.scan("pulse.1.delay", [f"{step * i:.4g} fs" for i in range(count)])
    whole = trace.sideband_phase(order)
    delays = {f"{name}_as": 1e3 * FS * getattr(whole, name) for name in ("delay", "wigner", "rest")}
    experiment.write(
        "of the whole sideband; wigner_as: the part of the delay that one photon gives",
        [{"phase_rad": whole.phase, "error_rad": whole.error, "contrast": whole.contrast} | delays],
        "phases",
    )
    summed, apart = (trace.rainbow_phases(order, theta=own) for own in (None, np.radians(DEGREES)))
    experiment.write(
        "phase_rad: for all directions; the others: at so many degrees from the polarization",
        rows_of(
            energy_ev=summed.energy * EV,
            density_per_ev=summed.density / EV,
            phase_rad=summed.phase,
            error_rad=summed.error,
            **{f"phase_{own}_rad": apart.phase[:, i] for i, own in enumerate(DEGREES)},
        ),
    )

    figure = Figure((9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    pyhelium.plots.photoelectron_trace(trace, left, n=1, log=True)
    left.set_xlabel("Delay of the infrared pulse (fs)")
    pyhelium.plots.rainbow_phases(apart, right)
    right.legend([f"{own}°" for own in DEGREES], fontsize="small")
    experiment.draw(figure)


if __name__ == "__main__":
    main()
