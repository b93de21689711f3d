"""The ratio of double to single ionization in a strong field, beside that of two steps in turn.

The input has six cycles of 390 nm, which are days of work for one core. Two cores take the
bluer and shorter pulse of STAND_IN, and that is what the results have. Without it, all is run.

In turn, the atom's yield is followed by that of the bare ion in the same pulse. The ion gets the
whole pulse here, and not only what is left of it, so that ratio is an upper limit. It comes from a
run without 1/r12, in which the atom is two copies of the ion.

    python drivers/knee.py
"""

from _experiment import SMALLEST, SMALLEST_OPEN, Experiment, draw_momenta, rows_of
from matplotlib.figure import Figure

INTENSITIES = 1e15, 1.5e15, 2.2e15
STAND_IN = {
    "pulse.wavelength": "200 nm",
    "pulse.duration": "3 cycles",
    "basis.r_max": 56,
    "basis.splines": 84,
    "basis.l_max": 9,
    "basis.total_l_max": 9,
    "basis.l_inner_max": 4,
    "propagation.step": "0.4 au",
    "propagation.after": "0.7 fs",
}
QUICK = {"pulse.wavelength": "60 nm", "pulse.duration": "1.5 cycles"}
ION = {"atom.repulsion": False, "basis.ionization": "single", "basis.boundary": None}


def main() -> None:
    experiment, rows = Experiment("knee", __doc__, {}, {}), []
    keys = STAND_IN | (SMALLEST_OPEN | QUICK if experiment.quick else {})
    light = {key: value for key, value in keys.items() if key.startswith("pulse.")}
    for intensity in INTENSITIES[:: 2 if experiment.quick else 1]:
        own = {"pulse.intensity": f"{intensity:g} W/cm2"}
        result = experiment.run(keys | own, f"{intensity:g}")
        ions = experiment.run(
            light | own | ION | (SMALLEST if experiment.quick else {}), f"ion-{intensity:g}"
        )
        single, double = result.probability.single, result.probability.double
        rows.append(
            {"intensity_w_cm2": intensity, "single": single, "double": double}
            | {"ratio": double / single, "error": result.error.single + result.error.double}
            | {"ratio_in_turn": ions.probability.single / 2}
        )
    pulse = "{duration} of {wavelength}".format_map(result.input["pulse"][0])
    experiment.write(f"the pulse has {pulse}; error: the relative one of the ratio", rows, "ratios")
    recoil = result.observables.recoil_momentum()
    experiment.write(
        "density: dP/dp of the bare ion along the polarization, at the highest intensity",
        rows_of(momentum=recoil.momentum, density=recoil.density),
    )

    figure = Figure((9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    x, ratio, error, in_turn = (
        [row[key] for row in rows] for key in ("intensity_w_cm2", "ratio", "error", "ratio_in_turn")
    )
    bars = [
        [r * e / (1 + e * below) for r, e in zip(ratio, error, strict=True)] for below in (1, 0)
    ]
    left.errorbar(x, ratio, bars, fmt="o-", label="Two electrons")
    left.plot(x, in_turn, "s--", label="In turn, at most")
    left.set(xscale="log", yscale="log", title=pulse, xlabel="Intensity (W/cm$^2$)")
    left.set_ylabel("Double over single ionization")
    left.legend(fontsize="small")
    draw_momenta(right, result)
    right.set_title(f"{x[-1]:g} W/cm$^2$")
    experiment.draw(figure)


if __name__ == "__main__":
    main()
