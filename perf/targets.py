"""Set other atoms and H₂ beside known values, with what is chosen for them, and time them.

python perf/targets.py atoms         finite masses, a plasma and two potentials
python perf/targets.py molecule      the level of H₂, its polarizabilities and its static rate
python perf/targets.py absorption    50 points of its absorption, as a mean over the orientations
"""

import sys
from typing import Any

import numpy as np
from complex_scaling import timed

import pyhelium

# docs/validation.md credits these.
ATOMS: dict[str, tuple[dict[str, Any], float]] = {
    "helium-4": ({"mass": 7294.29954142}, -2.9033045577),
    "Ps-": ({"charge": 1, "mass": 1}, -0.26200507),
    "M = 20": ({"mass": 20}, -2.7592429),
    "D = 10": ({"debye_length": 10}, -2.6148529),
    "Yukawa": ({"potential": lambda r: -2 * np.exp(-r / 10) / r}, -2.5215911),
    "Hooke": ({"potential": lambda r: r**2 / 8}, 2.0),
}
LEVEL, POLARIZABILITIES, FIELD, RATE = -1.1744757, {"z": 6.38732, "x": 4.57856}, 0.08, 8.29e-4
MEGABARNS = {30: 2.71, 50: 0.477}


def hydrogen(axis: Any = "z") -> dict[str, Any]:
    return {"molecule": {"distance": 1.4, "axis": axis}}


def lowest(name: str, source: dict[str, Any], known: float) -> None:
    (found,) = timed(pyhelium.levels, source, count=1, extrapolate=True)
    print(f"{name}: {found.energy:.9f} ± {found.error:.1e}, {found.energy - known:+.1e}")


def atoms() -> None:
    for name, (atom, known) in ATOMS.items():
        lowest(name, {"atom": atom}, known)


def molecule() -> None:
    lowest("H2", hydrogen(), LEVEL)
    for axis, known in POLARIZABILITIES.items():
        (ours,) = timed(pyhelium.response, hydrogen(axis), photon_energy="0 eV").polarizability.real
        print(f"the axis along {axis}: {ours:.4f}, {ours / known - 1:+.2%}")
    found = timed(pyhelium.rate, hydrogen(), field=FIELD)
    print(f"{found.rate:.3e} ± {found.rate_error:.0e}, {found.rate / RATE - 1:+.1%}")


def absorption() -> None:
    first = 16
    found = timed(pyhelium.response, hydrogen([1, 1, 1]), photon_energy=f"{first}:65:50 eV")
    for energy, measured in MEGABARNS.items():
        ours = found.cross_section_cm2[energy - first] / 1e-18
        print(f"{energy} eV: {ours:.3f} Mb, {ours / measured - 1:+.1%}", end="   ")
    print()


if __name__ == "__main__":
    commands = {"atoms": atoms, "molecule": molecule, "absorption": absorption}
    if len(sys.argv) != 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]]()
