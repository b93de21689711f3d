"""Measure the pairs that cross an open boundary.

    python perf/open_pairs.py wall [CASE ...]   the yields and the joint energies, against a wall
    python perf/open_pairs.py length            the propagation of `long_double`, for 3 and 30 fs

The walls take about half an hour of one core. The runs are kept in build/open_pairs/.
"""

import logging
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import pyhelium

ROOT = Path(__file__).parent.parent
KEPT = ROOT / "build" / "open_pairs"
Keys = dict[str, Any]


def xuv(photon_ev: float, intensity: float, femtoseconds: float) -> Keys:
    light = {"photon_energy": f"{photon_ev} eV", "intensity": f"{intensity} W/cm2"}
    return light | {"duration": f"{femtoseconds} fs"}


def cycles(nanometres: float, intensity: float, count: int) -> Keys:
    light = {"wavelength": f"{nanometres} nm", "intensity": f"{intensity} W/cm2"}
    return light | {"duration": f"{count} cycles"}


BOX = {"basis.r_max": 150, "basis.splines": 190, "basis.l_max": 8}
DRESSED = {"basis.total_l_max": 6, "propagation.step": "0.3 au", "propagation.tolerance": 1e-7}
# No wall can afford the L that is chosen in a strong field, so both boundaries get this one.
STRONG = {"basis.l_max": 8, "basis.total_l_max": 8, "propagation.step": "0.4 au"}
STRONG |= {"propagation.tolerance": 1e-6, "propagation.after": "0.7 fs"}
# Each case has its pulses, the keys of its wall, and those of its open boundary.
CASES: dict[str, tuple[list[Keys], Keys, Keys]] = {
    "100eV": ([xuv(100, 1e12, 0.6)], {"propagation.after": "2.5 fs"}, {}),
    "48eV": ([xuv(48, 1e12, 1)], {"propagation.after": "2.5 fs"}, {}),
    "70eV": ([xuv(70, 1e13, 1)], {"propagation.after": "1.5 fs"}, {}),
    "400nm": (
        [xuv(100, 1e12, 0.5), cycles(400, 5e12, 2)],
        BOX | DRESSED | {"propagation.after": "0.6 fs"},
        {},
    ),
    "200nm": ([cycles(200, 1e15, 3)], BOX | STRONG, STRONG | {"basis.splines": 97}),
}


def kept_run(name: str, source: Any, keys: Keys) -> pyhelium.Result:
    KEPT.mkdir(parents=True, exist_ok=True)
    return pyhelium.run(source, keys, output=KEPT / f"{name}.h5", resume=True)


def wall(*names: str) -> None:
    for name in names or CASES:
        pulses, wall_keys, open_keys = CASES[name]
        walled = kept_run(f"{name}-wall", {"pulse": pulses}, wall_keys | {"basis.boundary": "wall"})
        opened = kept_run(name, {"pulse": pulses}, open_keys | {"basis.boundary": "open"})
        energy = np.linspace(0, min(walled.observables.joint_energy().energy[-1], 3), 120)
        ours, theirs = (own.observables.joint_energy(energy).density for own in (opened, walled))
        # Doubly excited states pass for the slowest pairs, until they decay.
        change, is_fast = abs(ours - theirs) / theirs.max(), np.add.outer(energy, energy) > 0.15
        single, double = (
            getattr(opened.probability, own) / getattr(walled.probability, own) - 1
            for own in ("single", "double")
        )
        print(
            f"{name}: single {single:+.2%}, double {double:+.2%} with a reported "
            f"{opened.error.double:.1%}; joint energies {change.max():.1%} of the peak, and "
            f"{change[is_fast].max():.1%} above 4 eV; "
            f"{opened.seconds:.0f} s for {walled.seconds:.0f} s"
        )


def length() -> None:
    source = ROOT / "drivers" / "inputs" / "long_double.toml"
    # The same basis serves both, as a short pulse alone would be given fewer L.
    keys = {
        "basis.total_l_max": 3,
        "basis.l_max": 5,
        "basis.splines": 82,
        "propagation.after": "0 fs",
    }
    for duration in ("3 fs", "30 fs"):
        solver = pyhelium.Solver(source, keys | {"pulse.duration": duration})
        solver.step()  # This also finds the levels.
        start = time.perf_counter()
        while not solver.finished:
            solver.step()
        print(f"{duration}: {time.perf_counter() - start:.1f} s", flush=True)


if __name__ == "__main__":
    logging.getLogger("pyhelium").setLevel(logging.ERROR)
    commands = {"wall": wall, "length": length}
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
