"""What the light holds, read off the field alike for formulas, tables, functions and trains."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pyhelium import units
from pyhelium.arrays import lengths
from pyhelium.model.field import Field, Waveform
from pyhelium.tables.colours import Colour, in_colours

# Keldysh's exponent, times this and Ip, gives helium's rate to a factor of ten from 800 nm to XUV.
_KELDYSH_PREFACTOR = 4
# A pulse counts as ionizing if it has this share of the yield of the one that ionizes most.
IONIZING_SHARE = 1e-4
# A colour below this share of the strongest field counts only for what it ionizes.
_FAINT = 3e-3


def colours_that_count(field: Field, potentials: tuple[float, ...]) -> Field:
    """Return the light as one pulse for each colour, less the dark ones and a table's noise.

    A faint colour stays if it has a fair share of the ionization across any of the `potentials`.
    """
    pulses = in_colours(field).pulses
    if not (lit := [pulse for pulse in pulses if pulse.peak_field]):
        return Field(pulses)
    least = _FAINT * max(pulse.peak_field for pulse in lit)
    counts = np.array([not isinstance(p, Colour) or p.peak_field > least for p in lit])
    for potential in () if counts.all() else potentials:
        yields = np.array([keldysh_yield(pulse, potential) for pulse in lit])
        # Many photons of a short pulse ionize less than its far wings do.
        floor = max(keldysh_yield(pulse, pulse.photon_energy) for pulse in lit) * _FAINT**4
        counts |= yields > IONIZING_SHARE * max(yields.max(), floor * (potential > potentials[0]))
    return Field(tuple(pulse for pulse, own in zip(lit, counts, strict=True) if own))


class Fluence(NamedTuple):
    """How a pulse's energy arrives."""

    first: float  # By this time 1 % has passed.
    last: float  # By this time 99.9 % has.
    duration: float  # The peak intensity would deliver all of it in this time.


# A train's many pulses are each asked for many times.
_FLUENCES: WeakKeyDictionary[Waveform, Fluence] = WeakKeyDictionary()


def fluence(pulse: Waveform) -> Fluence:
    if pulse not in _FLUENCES:
        t = np.linspace(pulse.edges[0], pulse.edges[-1], 20_001)
        passed = np.cumsum(lengths(pulse.electric_field(t)) ** 2)
        first, last = t[np.searchsorted(passed, np.array([0.01, 0.999]) * passed[-1])].tolist()
        duration = 2 * passed[-1] / len(t) / (pulse.peak_field**2 or 1) * (t[-1] - t[0])
        _FLUENCES[pulse] = Fluence(first, last, float(duration))
    return _FLUENCES[pulse]


def keldysh_yield(pulse: Waveform, potential: float) -> float:
    """Estimate a pulse's yield from Keldysh's exponent, which spans photons and tunnelling."""
    if not pulse.peak_field:
        return 0.0
    omega = pulse.photon_energy
    photons, gamma = (
        math.ceil(potential / omega),
        math.sqrt(2 * potential) * omega / pulse.peak_field,
    )
    barrier = (1 + 0.5 / gamma**2) * math.asinh(gamma) - math.hypot(1, gamma) / (2 * gamma)
    rate = _KELDYSH_PREFACTOR * potential * math.exp(-2 * photons * barrier)
    return rate * fluence(pulse).duration / math.sqrt(photons)


def photoionization(pulse: Waveform, charge: float) -> float:
    """Return the yield of one photon from a hydrogenic 1s, with Stobbe's cross section.

    Below the threshold it is continued as 1/ω², which is about what the whole atom has there.
    """
    omega, potential = pulse.photon_energy, charge**2 / 2
    ratio = potential / omega
    excess = math.sqrt(max(1 / ratio - 1, 1e-9))
    shape = math.exp(-4 * math.atan(excess) / excess) / -math.expm1(-2 * math.pi / excess)
    area = 2**9 * math.pi**2 / (3 * units.SPEED_OF_LIGHT * charge**2) * min(ratio**4, ratio**2)
    flux = units.SPEED_OF_LIGHT * pulse.peak_field**2 / (8 * math.pi * omega)
    return area * shape * flux * fluence(pulse).duration
