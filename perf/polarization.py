"""Measure what other polarizations cost, and check the L that a rotating field is given.

    python perf/polarization.py cost        48 eV for 2 fs, with the basis that is chosen
    python perf/polarization.py rotating    the chosen L of a circular 177 nm pulse, against more

Times are those of the processor, so give it one thread.
"""

import logging
import sys
import time
from pathlib import Path

import numpy as np

import pyhelium

INPUT = Path(__file__).parent.parent / "drivers" / "inputs" / "circular.toml"
LINEAR = {"pulse.ellipticity": None, "pulse.direction": None}
LIGHT = {
    "along z": LINEAR | {"pulse.polarization": "z"},
    "tilted": LINEAR | {"pulse.polarization": [1, 2, 3]},
    "circular": {},
}
STRONG = {"basis.ionization": "single", "pulse.photon_energy": "7 eV"}
STRONG |= {"pulse.intensity": "8e14 W/cm2", "pulse.duration": "3 cycles"}


def cost() -> None:
    seconds = []
    for name, keys in LIGHT.items():
        start = time.process_time()
        result = pyhelium.run(INPUT, keys)
        seconds.append(time.process_time() - start)
        print(
            f"{name}: {result.numerics.unknowns:,} unknowns, {result.operator_applications} "
            f"products, {seconds[-1]:.0f} s ({pyhelium.plan(INPUT, keys).seconds:.0f} by plan), "
            f"{seconds[-1] / seconds[0]:.2f} times the first",
            flush=True,
        )


def rotating() -> None:
    chosen = pyhelium.run(INPUT, STRONG)
    basis, spectrum = chosen.input["basis"], chosen.observables.photoelectrons()
    more = {f"basis.{key}": basis[key] + 3 for key in ("l_max", "total_l_max")}
    refined = pyhelium.run(chosen.input, more)
    right = refined.observables.photoelectrons(spectrum.energy).density
    print(
        f"L up to {basis['total_l_max']}, against three more: single "
        f"{chosen.probability.single / refined.probability.single - 1:+.2%}, spectrum "
        f"{np.abs(spectrum.density - right).max() / right.max():.2%} of its peak"
    )


if __name__ == "__main__":
    MODES = {"cost": cost, "rotating": rotating}
    if len(sys.argv) != 2 or sys.argv[1] not in MODES:
        sys.exit(__doc__)
    logging.getLogger("pyhelium").setLevel(logging.ERROR)
    MODES[sys.argv[1]]()
