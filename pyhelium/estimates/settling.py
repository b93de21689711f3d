"""How long `double` takes to settle after the pulses.

The products of Coulomb waves leave out 1/r12. That matters longest for an electron at threshold,
which is at r ∝ t^(2/3), and it leaves `double` off by a share C(E) / t^(4/3), where E is the energy
that the two electrons share and t is the time since they left. Times are scaled by (Z/2)², and
energies by its inverse.
"""

import math
from dataclasses import dataclass

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import lengths
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field, Waveform


@dataclass(frozen=True)
class Separation:
    """How far the two free electrons have separated at the end of a run."""

    # This is their total energy. It is a harmonic mean, as the slowest pairs count most.
    energy: float
    # This share of the pairs still has both at the nucleus, as in a doubly excited state.
    share_near: float


def unsettled_share(
    atom: Atom, field: Field, binding: float, after: float, energy: float | None = None
) -> float:
    """Estimate the share by which `double` is still off after a wait.

    `energy` is the total energy of a pair. By default it is what the photons leave over.
    """
    return max((law(after) for law in _laws(atom, field, binding, energy)), default=0.0)


def choose_wait(atom: Atom, field: Field, binding: float) -> float:
    """Choose the wait that settles `double`, within the limits for a wait that we choose."""
    scale = (2 / atom.charge) ** 2
    wait = needed_wait(atom, field, binding)
    shortest, longest = calibration.SHORTEST_WAIT * scale, calibration.LONGEST_WAIT * scale
    return min(max(wait, shortest), longest) if atom.repulsion else 0.0


def needed_wait(atom: Atom, field: Field, binding: float, energy: float | None = None) -> float:
    """Find, to 2 %, the wait that leaves only `calibration.SETTLED_SHARE` unsettled."""
    wait = (2 / atom.charge) ** 2
    for law in _laws(atom, field, binding, energy):
        while law(wait) > calibration.SETTLED_SHARE:
            wait *= 1.02
    return wait


class _Law:
    """The unsettled share as a function of the wait, for the pairs that one pulse frees."""

    def __init__(
        self, atom: Atom, pulse: Waveform, end: float, photons: int, energy: float
    ) -> None:
        self._scale = (atom.charge / 2) ** 2
        factor, power = (
            calibration.SETTLING_ONE_PHOTON
            if photons == 1
            else calibration.SETTLING_SEVERAL_PHOTONS
        )
        # The repulsion counts for less in a higher charge.
        self._size = factor / (energy / self._scale) ** power * min(1, 2 / atom.charge)
        t = np.linspace(pulse.edges[0], pulse.edges[-1], 4001)
        potential = lengths(pulse.vector_potential(t))
        order = 2 * min(photons, calibration.SETTLING_MOST_PHOTONS)
        self._rate, self._age = (potential / potential.max()) ** order, end - t

    def __call__(self, after: float) -> float:
        age = np.maximum((self._age + after) * self._scale, calibration.SETTLING_LEAST_TIME)
        return self._size * float(np.average(age ** (-4 / 3), weights=self._rate))


def _laws(atom: Atom, field: Field, binding: float, energy: float | None) -> list[_Law]:
    """Make a law for each of the pulses that need the fewest photons."""
    pulses = [pulse for pulse in field.pulses if pulse.peak_field and atom.repulsion]
    photons = [math.ceil(binding / pulse.photon_energy) for pulse in pulses]
    return [
        _Law(atom, pulse, field.end, count, energy or _pair_energy(pulse, count, binding))
        for pulse, count in zip(pulses, photons, strict=True)
        if count == min(photons)
    ]


def _pair_energy(pulse: Waveform, photons: int, binding: float) -> float:
    """Estimate a pair's total energy. Close to threshold, the pulse's own width sets it."""
    t = np.linspace(pulse.edges[0], pulse.edges[-1], 4001)
    spread = math.sqrt(np.cov(t, aweights=lengths(pulse.vector_potential(t)) ** 2, ddof=0))
    return max(photons * pulse.photon_energy - binding, calibration.SETTLING_LEAST_ENERGY / spread)
