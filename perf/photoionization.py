"""Time `photoionization` against `response`, and compare their cross sections.

    .venv/bin/python perf/photoionization.py

They share the Hamiltonian and the solver, but one scales every radius and the other only those
beyond its box. It takes two minutes on two cores, and writes perf/results/photoionization.json.
"""

import json
import time
from pathlib import Path

import numpy as np

import pyhelium

RESULTS = Path(__file__).parent / "results/photoionization.json"
SECOND_SHELL = 2.4037  # From this photon energy on, helium's ion can be left in n = 2.
CASES = {
    "He, 25 to 200 eV": ({}, "25:200:200 eV", SECOND_SHELL),
    "He, 2snp": ({}, "59.5:65.1:200 eV", SECOND_SHELL),
    "Li+": ({"atom": {"charge": 3}}, "80,120,150,180,250,400 eV", 6.155),
}


def compare(atom: dict, energies: str, threshold: float) -> dict[str, float]:
    start = time.perf_counter()
    total = pyhelium.response(atom, photon_energy=energies).cross_section_cm2
    middle = time.perf_counter()
    found = pyhelium.photoionization(atom, photon_energy=energies)
    seconds = time.perf_counter() - middle
    parts = found.double_cm2 + sum(own.cross_section_cm2 for own in found.shells.values())
    # At the zero of a Fano profile, no relative error means anything.
    size = np.maximum(total, 0.05 * np.median(total))
    misses, is_below = abs(parts - total) / size, found.photon_energy < threshold
    return {
        "response_seconds": round(middle - start, 1),
        "seconds": round(seconds, 1),
        "worst_below_second_shell": float(f"{np.max(misses * is_below):.1e}"),
        "worst_above": float(f"{np.max(misses * ~is_below):.1e}"),
    }


if __name__ == "__main__":
    rows = {}
    for name, case in CASES.items():
        rows[name] = compare(*case)
        print(name, rows[name], flush=True)
    RESULTS.write_text(json.dumps(rows, indent=1) + "\n")
