"""Measure how much of an outgoing electron the open boundary sends back.

    python perf/reflection.py

A source at the nucleus drives an s wave of one energy, on the grid and with the absorber that are
chosen for a pulse. The same wave is found in a box ten times as large, with a far gentler absorber.
Their difference is the reflected wave, which stands between the nucleus and the absorber.
"""

import numpy as np
import scipy.linalg

from pyhelium import units
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.splines import Splines
from pyhelium.input.reader import read_input
from pyhelium.model.absorber import Absorber
from pyhelium.model.potential import Potential
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.resolve.auto_basis import complete
from pyhelium.resolve.resolution import resolve

ENERGIES_EV = 0.5, 1, 2, 5, 10, 20, 50, 100, 150
PULSES = {
    "30 eV": {"photon_energy": "30 eV", "intensity": "1e10 W/cm2", "duration": "20 fs"},
    "175 eV": {"photon_energy": "175 eV", "intensity": "1e12 W/cm2", "duration": "5 fs"},
    "800 nm": {"wavelength": "800 nm", "intensity": "3e14 W/cm2", "duration": "4 cycles"},
}


def driven_wave(
    points: Reals, absorber: Absorber, charge: float, energy: float, radii: Reals
) -> Complexes:
    splines = Splines(points, 5)
    band = OneElectron(splines, Potential(charge)).band(0) - energy * splines.overlap
    band = band - 1j * splines.potential(absorber.value, absorber.start)
    source = np.eye(1, splines.size, 3)[0]
    return splines.values(radii) @ scipy.linalg.solve_banded((4, 4), band.T, source)


def reflections(pulse: dict[str, str], charge: float) -> dict[float, float]:
    """Return the reflected share at each of the energies that the grid carries, by eV."""
    given = {"basis": {"ionization": "single", "boundary": "open"}, "pulse": pulse}
    problem = resolve(complete(read_input(given)))
    points, absorber = problem.basis.breakpoints, problem.absorber
    wider = np.r_[points, points[-1] + (points[-1] - points[-2]) * np.arange(1, 9 * len(points))]
    gentle = Absorber(wider[-1] / 3, wider[-1], absorber.strength / 8, 4)
    radii, found = np.linspace(absorber.start / 2, absorber.start, 400), {}
    fastest = problem.regime(problem.estimated_binding()).flight(0).energy
    for ev in ENERGIES_EV:
        if ev / units.EV <= max(fastest, (2.2 / (points[-1] - points[-2])) ** 2 / 2):
            ours, free = (
                driven_wave(*box, charge, ev / units.EV, radii)
                for box in ((points, absorber), (wider, gentle))
            )
            # A reflected amplitude a stands as 2a sin(kr + δ).
            found[ev] = float(np.abs((ours - free) / free).max() / 2) ** 2
    return found


if __name__ == "__main__":
    print(f"{'eV':14}" + "".join(f"{ev:>8}" for ev in ENERGIES_EV))
    for name, pulse in PULSES.items():
        for label, charge in ((name, 1.0), ("  no charge", 0.0)):
            shares = reflections(pulse, charge).values()
            print(f"{label:14}" + "".join(f"{share:8.0e}" for share in shares))
