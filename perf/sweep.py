"""Set the automatic basis beside a larger one, over photon energies, lengths, intensities and Z.

    python perf/sweep.py [NUMBER ...]

The larger basis has two more l, one more L and 15 % more splines. Both runs have the same short
wait, so this measures the basis alone. The runs are kept in build/sweep/, and resume from there.
"""

import logging
import sys
from pathlib import Path

import pyhelium

KEPT = Path(__file__).parent.parent / "build" / "sweep"
LIMIT = 0.003
# Each has the charge, the photon energy in eV, the length in fs and the intensity in W/cm².
PULSES = [
    (2, 51.7, 1.0, 1e13),
    (2, 45, 1.5, 1e11),
    (2, 48.4, 2.0, 1e13),
    (2, 60, 0.7, 1e13),
    (2, 72, 0.7, 5e13),
    (2, 50, 0.7, 3e14),
    (2, 100, 0.5, 1e11),
    (2, 120, 0.3, 1e15),
    (3, 115, 0.6, 1e14),
    (3, 240, 0.2, 1e13),
    (4, 210, 0.3, 1e15),
    (1, 11, 2.0, 1e10),
]


def holds(number: int) -> bool:
    charge, photon_ev, duration_fs, intensity = PULSES[number]
    pulse = {"photon_energy": f"{photon_ev} eV", "duration": f"{duration_fs} fs"}
    given = {
        "atom": {"charge": charge},
        "pulse": pulse | {"intensity": f"{intensity} W/cm2"},
        "propagation": {"after": f"{0.8 / charge**2:.2g} fs"},
    }
    chosen = pyhelium.run(given)
    basis = chosen.input["basis"]
    more = basis["l_max"] < 7 or intensity > 1e12  # One weak photon has an L to spare already.
    larger = {"basis.l_max": basis["l_max"] + 2, "basis.total_l_max": basis["total_l_max"] + more}
    larger["basis.splines"] = round(1.15 * basis["splines"])
    name = "-".join(map(str, (*PULSES[number], *larger.values())))
    refined = pyhelium.run(chosen.input, larger, output=KEPT / f"{name}.h5", resume=True)
    single, double = (
        getattr(chosen.probability, key) / getattr(refined.probability, key) - 1
        for key in ("single", "double")
    )
    print(
        f"| {charge} | {photon_ev} | {duration_fs} | {intensity:.0e} | {basis['splines']}, "
        f"{basis['l_max']}, {basis['total_l_max']} | {100 * single:+.2f} | {100 * double:+.2f} |",
        *(warning for warning in chosen.warnings if "basis." in warning),
        flush=True,
    )
    return abs(single) < LIMIT and abs(double) < LIMIT


if __name__ == "__main__":
    if not all(word.isdigit() and int(word) < len(PULSES) for word in sys.argv[1:]):
        sys.exit(__doc__)
    logging.getLogger("pyhelium").setLevel(logging.ERROR)
    KEPT.mkdir(parents=True, exist_ok=True)
    numbers = list(map(int, sys.argv[1:])) or range(len(PULSES))
    if failed := [number for number in numbers if not holds(number)]:
        sys.exit(f"these are off by over {LIMIT:.1%}: {failed}")
