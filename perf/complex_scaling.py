"""Set the jobs by complex scaling beside published values and propagation, and time them.

python perf/complex_scaling.py published    resonances, the response and rates, with what is chosen
python perf/complex_scaling.py runs         cross sections, against `run`
    python perf/complex_scaling.py flat-top     two-photon rates, against the decay in `run`
python perf/complex_scaling.py sum          the oscillator strengths of helium, summed
"""

import logging
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import simpson
from scipy.special import zeta

import pyhelium
from pyhelium import units

# docs/validation.md credits these.
RESONANCES = [
    ("singlet", -0.693135, 1.373e-3),
    ("triplet", -0.760492, 2.99e-4),
    ("singlet", -0.597070, 3.9e-6),
]
STATIC_RATES = {0.1: 2.9391e-6, 0.2: 4.3347e-3}
# These are Γ/I² by the photon energy, with I in the unit that follows.
TWO_PHOTON_RATES, INTENSITY_UNIT = {0.5265: 0.2320, 0.6765: 0.0925}, 6.436e15
WEAK = 1e12


def timed(job: Callable[..., Any], source: dict[str, Any], **arguments: Any) -> Any:
    start = time.perf_counter()
    found = job(source, **arguments)
    print(f"{time.perf_counter() - start:5.1f} s", end="  ")
    return found


def wave(omega: float, cycles: int = 50) -> dict[str, Any]:
    pulse = {"photon_energy": f"{omega} au", "intensity": f"{WEAK} W/cm2", "envelope": "flat-top"}
    return {"pulse": pulse | {"ramp": "10 cycles", "duration": f"{cycles} cycles"}}


def published() -> None:
    for spin, energy, width in RESONANCES:
        (found,) = timed(pyhelium.resonances, {"atom": {"spin": spin}}, total_l=1, near=energy)
        print(f"{found}: {found.energy - energy:+.1e}, {found.width / width - 1:+.2%}")
    found = timed(pyhelium.response, {}, photon_energy="0,30,40,50 eV")
    print(found.polarizability, found.cross_section_cm2)
    print(timed(pyhelium.response, {}, photon_energy="58:65:400 eV", fano="60.1 eV").fano)
    print(timed(pyhelium.levels, {}, count=1, extrapolate=True))
    for field, rate in STATIC_RATES.items():
        found = timed(pyhelium.rate, {}, field=field)
        print(f"{field}: {found.rate:.4e} ± {found.rate_error:.0e}, {found.rate / rate - 1:+.2%}")
    for omega, rate in TWO_PHOTON_RATES.items():
        ours = timed(pyhelium.rate, wave(omega)).rate / (WEAK / INTENSITY_UNIT) ** 2
        print(f"{omega}: {ours:.5f}, {ours / rate - 1:+.2%}")


def flat_top() -> None:
    run = partial(pyhelium.run, overrides={"basis.ionization": "single"})
    for omega in TWO_PHOTON_RATES:
        short, long = (run(wave(omega, cycles)).probability.single for cycles in (24, 44))
        decay = (long - short) / (20 * 2 * np.pi / omega)
        print(f"{omega}: the flat top over Floquet {decay / pyhelium.rate(wave(omega)).rate:.4f}")


def runs() -> None:
    # The cross section is curved, so it is averaged over the photons of the sin² pulse.
    x, cycles = np.linspace(-1.9, 1.9, 11), 16
    for photon_ev in 30, 40, 50, 100, 200:
        pulse = {"photon_energy": f"{photon_ev} eV", "intensity": "1e10 W/cm2"}
        given = {"pulse": pulse | {"duration": f"{cycles} cycles"}}
        result = pyhelium.run(
            given, {"basis.total_l_max": 1, "basis.l_max": 5, "propagation.after": "0.1 fs"}
        )
        found = result.cross_section
        total = found.one_photon_single_cm2 + found.one_photon_double_cm2
        omega = photon_ev / units.EV * (1 + x / cycles)
        photons = omega * (np.sinc(x) + (np.sinc(x - 1) + np.sinc(x + 1)) / 2) ** 2
        sigma = pyhelium.response({}, photon_energy=omega).cross_section_cm2
        print(f"{photon_ev} eV: run over response {total / np.average(sigma, weights=photons):.4f}")


def sum_rule() -> None:
    """Add the lines, a 1/n³ tail, the smooth continuum, and what its first resonances add."""
    lines = pyhelium.lines({}, count=7)
    strengths = [line.f_length for line in lines if line.initial == lines[0].initial]
    bound = sum(strengths) + strengths[-1] * 8**3 * zeta(3, 9)
    # The points keep clear of the resonances, which lie from 58 to 79 eV.
    omega = np.r_[np.linspace(0.9037, 2.0, 23), np.geomspace(3, 3000, 61)]
    omega[0] += 0.01
    found = pyhelium.response({}, photon_energy=omega, fano="60.1,63.65,64.46 eV")
    density = found.cross_section_cm2 / units.CM**2 * units.SPEED_OF_LIGHT / (2 * np.pi**2)
    smooth = simpson(density * omega, x=np.log(omega)) + 0.01 * density[0]
    peaks = sum(profile.strength for profile in found.fano)
    print(f"{bound:.4f} + {smooth:.4f} + {peaks:.4f} = {bound + smooth + peaks:.4f}")


if __name__ == "__main__":
    MODES = {"published": published, "runs": runs, "flat-top": flat_top, "sum": sum_rule}
    if len(sys.argv) != 2 or sys.argv[1] not in MODES:
        sys.exit(__doc__)
    logging.getLogger("pyhelium").setLevel(logging.ERROR)
    MODES[sys.argv[1]]()
