"""Measure the basis for one outgoing electron against larger ones.

    python perf/single.py full [CASE ...]       against the full box, with the same grid and steps
    python perf/single.py refined [CASE ...]    what is chosen, against all of it refined at once

Each figure goes into results/single.json as it is found, and one that is there is not found again.
The long runs are kept in build/single/.
"""

import json
import logging
import sys
from pathlib import Path
from typing import Any

import numpy as np
from launch import Figures

import pyhelium

ROOT = Path(__file__).parent.parent
RESULTS = ROOT / "perf" / "results" / "single.json"
KEPT = ROOT / "build" / "single"
INNER_KEYS = "ionization", "r_inner", "l_inner_max", "l_corner_max"


def pulse(colour: str, intensity: float, duration: str, **more: str) -> dict[str, str]:
    key = "wavelength" if colour.endswith("nm") else "photon_energy"
    return {key: colour, "intensity": f"{intensity} W/cm2", "duration": duration} | more


def case(*pulses: dict[str, str], after: str | None, **atom: object) -> dict[str, Any]:
    given = {"atom": atom, "pulse": list(pulses), "propagation": {"after": after}}
    return given | {"basis": {"ionization": "single"}}


# Each case has the l and the L to which both bases are cut, so that the full box can be afforded.
CASES = {
    "100 eV": (case(pulse("100 eV", 1e12, "0.25 fs"), after="0.5 fs"), 5, 1),
    "dressed": (
        case(pulse("75 eV", 1e12, "0.5 fs"), pulse("400 nm", 5e12, "1 cycles"), after="0.2 fs"),
        4,
        3,
    ),
    "resonant": (case(pulse("21.218 eV", 1e14, "1.5 fs"), after="0.3 fs"), 4, 3),
    "248 nm": (case(pulse("248 nm", 4e14, "2 cycles"), after="0.3 fs"), 4, 5),
    "triplet": (case(pulse("8 eV", 1e12, "2 fs"), after="0.5 fs", spin="triplet"), 3, 3),
    "H-": (case(pulse("14 eV", 1e11, "1.5 fs"), after="1.5 fs", charge=1), 4, 1),
}


def differences(ours: pyhelium.Result, reference: pyhelium.Result) -> Figures:
    """Return the relative errors. A spectrum's is its largest, as a share of its peak."""
    depletion = 1 - reference.probability.initial
    theirs = {(p.total_l, p.level): p.probability for p in reference.populations}
    # Higher levels than these feel the wall, and fainter ones have no weight in any figure.
    populations = [
        abs(p.probability / theirs[p.total_l, p.level] - 1)
        for p in ours.populations
        if p.level < 3 and theirs.get((p.total_l, p.level), 0) > 1e-3 * depletion
    ]
    found = {
        "single": ours.probability.single / reference.probability.single - 1,
        "depletion": (1 - ours.probability.initial) / depletion - 1,
        "populations": max(populations),
        "inner_edge_share": ours.probability.inner_edge / ours.probability.single,
    }
    energy = ours.observables.photoelectrons(n=1).energy
    for n in (1, 2) if ours.input["basis"]["l_inner_max"] > 1 else (1,):
        a, b = (r.observables.photoelectrons(energy[:-1], n=n).density for r in (ours, reference))
        found[f"spectrum_n{n}"] = float(np.abs(a - b).max() / b.max())
    return found


def against_full_box(name: str) -> Figures:
    given, l_max, total_l_max = CASES[name]
    ours = pyhelium.run(given, {"basis.l_max": l_max, "basis.total_l_max": total_l_max})
    keys = dict.fromkeys(f"basis.{key}" for key in INNER_KEYS) | {
        "propagation.step": f"{ours.numerics.step:.3g} au",
        "propagation.tolerance": float(f"{ours.numerics.tolerance / 3:.1e}"),
    }
    full = pyhelium.run(ours.input, keys, output=KEPT / f"full {name}.h5", resume=True)
    double = full.probability.double / full.probability.single
    return differences(ours, full) | {"double_share": double}


def against_refined(name: str) -> Figures:
    ours = pyhelium.run(CASES[name][0])
    basis = ours.input["basis"]
    more = 1 + basis["total_l_max"] // 4
    keys = {
        "basis.splines": round(1.3 * basis["splines"]),
        "basis.total_l_max": basis["total_l_max"] + more,
        "basis.l_max": basis["l_max"] + max(2, more),
        "basis.l_corner_max": basis["l_corner_max"] + 2,
        "propagation.step": f"{ours.numerics.step / 1.3} au",
        "propagation.tolerance": ours.numerics.tolerance / 10,
    }
    return differences(ours, pyhelium.run(ours.input, keys))


def main(kind: str, *names: str) -> None:
    logging.getLogger("pyhelium").setLevel(logging.ERROR)  # The cut bases warn of their l and L.
    KEPT.mkdir(parents=True, exist_ok=True)
    measure = {"full": against_full_box, "refined": against_refined}[kind]

    def known() -> dict[str, dict[str, Figures]]:
        return json.loads(RESULTS.read_text()) if RESULTS.exists() else {}

    for name in names or CASES:
        if name not in known().get(kind, {}):
            found, results = measure(name), known()
            results.setdefault(kind, {})[name] = found
            RESULTS.write_text(json.dumps(results, indent=1) + "\n")
        print(name, known()[kind][name], flush=True)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
