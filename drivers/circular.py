"""Two-photon double ionization of helium in circular light, against linear light.

Two circular photons lead only to L = 2, and give 3/2 of what two linear ones give there. So the
ratio of the two cross sections measures the share of L = 2 in linear light.

    python drivers/circular.py
"""

import numpy as np
from _experiment import Experiment, rows_of
from matplotlib.figure import Figure

QUICK = {"basis.r_max": 22, "basis.splines": 28, "basis.l_max": 2, "basis.total_l_max": 2}
QUICK |= {"pulse.duration": "0.3 fs"}
ELLIPTICITY = {"linear": 0, "circular": 1}


def main() -> None:
    experiment = Experiment("circular", __doc__, QUICK, smallest={})
    results = {
        name: experiment.run({"pulse.ellipticity": value}, name)
        for name, value in ELLIPTICITY.items()
    }
    sigma = {f"{k}_cm4s": r.cross_section.two_photon_double_cm4s for k, r in results.items()}
    ratio = results["circular"].probability.double / results["linear"].probability.double
    experiment.write("ratio: circular over linear", [sigma | {"ratio": ratio}], "totals")

    # Both electrons are in the plane of the light, and the first goes along the major axis.
    phi, share = np.linspace(0, 2 * np.pi, 181), np.linspace(0.02, 0.98, 49)
    cuts, sharing = {}, {}
    for name, result in results.items():
        found = result.observables
        cuts[name] = found.triply_differential(np.pi / 2, np.pi / 2, phi, phi1=0).density
        sharing[name] = found.energy_sharing(share).density
    experiment.write(
        "dP/dshare dOmega1 dOmega2 at equal sharing, in the plane of the light, with electron 1 "
        "along x",
        rows_of(phi2_degrees=np.degrees(phi), **cuts),
    )
    experiment.write("dP/dshare", rows_of(share=share, **sharing), "sharing")

    figure = Figure((9, 3.8), layout="constrained")
    left, right = figure.add_subplot(121), figure.add_subplot(122, projection="polar")
    for name in results:
        left.plot(share, sharing[name], label=name.capitalize())
        right.plot(phi, cuts[name] / cuts["linear"].max())
    left.set(xlabel="Share of the energy", ylabel="$dP/d\\epsilon$", xlim=(0, 1), ylim=(0, None))
    left.legend(fontsize="small")
    right.set(title="Electron 2, with electron 1 at 0°", yticklabels=[])
    experiment.draw(figure)


if __name__ == "__main__":
    main()
