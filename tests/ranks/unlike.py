"""Do every kind of job on ranks whose LAPACK gives other answers than the first's, as it may.

An eigenvector has any sign or phase, a general matrix's eigenvalues come in any order, and a fit
has any last bit. The first rank prints the answers, and whether all the ranks have the same.
"""

import json
import os
import sys

import numpy as np
import scipy.linalg

import pyhelium

ATOM = {"basis": {"r_max": 30, "splines": 30, "l_max": 2, "total_l_max": 2}}
SMALL = {"basis": {"r_max": 15, "l_max": 1}}
RESONANT = {"pulse.photon_energy": "58 eV", "pulse.duration": "0.4 fs", "basis.total_l_max": 1}
RESONANT |= {
    "basis.r_max": 40,
    "basis.splines": 50,
    "basis.ionization": "single",
    "basis.r_inner": 8,
}
MOLECULE = {"molecule.distance": 1.4, "basis.total_l_max": 0, "pulse.duration": "0.03 fs"}
WAVE = {"photon_energy": "30 eV", "intensity": "1e14 W/cm2"}
OPEN = {
    "basis.ionization": "single",
    "basis.r_max": 30,
    "basis.splines": 40,
    "basis.linear_from": 3,
    "basis.r_inner": 6,
    "absorber.start": 10,
    "pulse.ellipticity": 0.5,
    "pulse.polarization": [1, 1, 0],
    "pulse.direction": [1, -1, 1],
    "basis.total_l_max": 1,
}


def answers(source):
    walled, opened = pyhelium.run(source), pyhelium.run(source, OPEN)
    (resonance,) = pyhelium.resonances(ATOM, near=-0.78)
    shells = pyhelium.photoionization(SMALL, photon_energy=[1.5, 3.4])
    ringing = pyhelium.run(source, RESONANT).observables
    amplitude = ringing.photoelectrons([1.0, 1.25], n=1).amplitude(0.3).ravel()
    absorbed = ringing.absorption_spectrum()
    mean = pyhelium.average(source, OPEN, over="focus", count=2, keep="yields")
    hydrogen = pyhelium.run(source, MOLECULE)
    return {
        "molecule": [hydrogen.probability.single, hydrogen.probability.double],
        "mean": [mean.probability.single],
        "shells": [*shells.shells[1].wigner_delay, shells.shells[2].beta[1], shells.double_cm2[1]],
        "waited": [*abs(amplitude), np.interp(2.15, absorbed.photon_energy, absorbed.value)],
        "state": [walled.state.expectation("1/r12"), *walled.state.electron_density(1, 0, [1])],
        "yields": [walled.probability.single, walled.probability.double, opened.probability.single],
        "spectrum": walled.observables.without_wait.photoelectrons(
            energy=[0.2, 0.4]
        ).density.tolist(),
        "flux": opened.observables.without_wait.photoelectrons(energy=[0.2, 0.4]).density.tolist(),
        "levels": [level.energy for level in pyhelium.levels(source, count=7)],
        "lines": [line.f_length for line in pyhelium.lines(source, count=2)],
        "resonance": [resonance.energy, resonance.width],
        "response": pyhelium.response(ATOM, photon_energy=1.5).cross_section_cm2.tolist(),
        "rate": [pyhelium.rate(ATOM | {"pulse": WAVE}).rate],
    }


def make_lapack_unlike(seed):
    rng = np.random.default_rng(seed)

    def signs(vectors):
        return rng.choice([-1, 1], vectors.shape[-1])

    def eigh(values, vectors):
        return values * (1 + 1e-16 * rng.normal(size=values.shape)), vectors * signs(vectors)

    def eig(values, vectors):
        return values[::-1], (vectors * signs(vectors))[:, ::-1]

    def qr(q, r):
        flips = signs(q)
        return q * flips, r * flips[:, None]

    def lstsq(solution, *rest):
        return solution * (1 + 4e-16 * rng.normal(size=solution.shape)), *rest

    def changed(function, change):
        def call(*arguments, **options):
            found = function(*arguments, **options)
            return change(*found) if isinstance(found, tuple) else found

        return call

    for module in (np.linalg, scipy.linalg):
        for change in (eigh, eig, qr, lstsq):
            setattr(module, change.__name__, changed(getattr(module, change.__name__), change))


if __name__ == "__main__":
    if rank := int(os.environ["OMPI_COMM_WORLD_RANK"]):
        make_lapack_unlike(rank)
    found = answers(sys.argv[1])
    from mpi4py import MPI

    everyone = MPI.COMM_WORLD.gather(found)
    if not rank:
        print(json.dumps(everyone))
