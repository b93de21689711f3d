"""A pulse of the polarization ε. With s = t - start and T its duration,

A(t) = (E0/ω) f(s) Re ε exp(-iθ),     θ = ω (s - t0) + φ + chirp (s - T/2)²/2,     E = -dA/dt.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.model.envelopes import Envelope
from pyhelium.model.polarization import ALONG_Z, Polarization
from pyhelium.signatures import readable


@readable
@dataclass(frozen=True)
class Pulse:
    """A pulse with a carrier and an envelope.

    Attributes
    ----------
    photon_energy : float
        The carrier's frequency ω, in hartree.
    peak_field : float
        The amplitude E0 of the electric field, in atomic units.
    envelope : Envelope
        The envelope f of the vector potential.
    phase : float
        The carrier's phase φ, in radians.
    chirp : float
        The sweep dω/dt of the frequency, in atomic units.
    start : float
        The time at which the pulse starts, in atomic units.
    polarization : tuple of complex
        The unit vector ε.
    """

    photon_energy: float
    peak_field: float
    envelope: Envelope
    phase: float = 0.0
    chirp: float = 0.0
    start: float = 0.0
    polarization: Polarization = ALONG_Z

    @property
    def edges(self) -> tuple[float, ...]:
        """The start, the end, and the times between at which A is not smooth."""
        return tuple(self.start + t for t in (0.0, *self.envelope.joints, self.envelope.duration))

    @property
    def cep(self) -> float:
        """The carrier-envelope phase: θ at the envelope's peak, in radians from -π to π."""
        return math.remainder(self.phase + self._phase_to_peak, math.tau)

    def with_cep(self, cep: float) -> Self:
        """Return the same pulse with another carrier-envelope phase.

        Parameters
        ----------
        cep : float
            In radians.
        """
        return replace(self, phase=cep - self._phase_to_peak)

    @property
    def _phase_to_peak(self) -> float:
        return self.photon_energy * (self.envelope.duration / 2 - self.envelope.carrier_origin)

    @property
    def bandwidth(self) -> float:
        """The envelope's bandwidth plus half of the chirp's sweep, in hartree."""
        return self.envelope.bandwidth + abs(self.chirp) * self.envelope.duration / 2

    def vector_potential(self, t: Reals) -> Reals:
        """Evaluate A(t) as [time, axis], in atomic units. It is zero outside the pulse.

        Parameters
        ----------
        t : numpy.ndarray
            Times, in atomic units.
        """
        return self._polarized(t, self.envelope.value(t - self.start))

    def electric_field(self, t: Reals) -> Reals:
        """Evaluate E(t) = -dA/dt as [time, axis], in atomic units. It is zero outside the pulse.

        Parameters
        ----------
        t : numpy.ndarray
            Times, in atomic units.
        """
        s = t - self.start
        frequency = self.photon_energy + self.chirp * (s - self.envelope.duration / 2)
        return self._polarized(t, 1j * frequency * self.envelope.value(s) - self.envelope.slope(s))

    def _polarized(self, t: Reals, envelope: Reals | Complexes) -> Reals:
        wave = self._amplitude(t) * envelope * np.exp(-1j * self._carrier(t - self.start))
        return np.multiply.outer(wave, self.polarization).real

    def _carrier(self, s: Reals) -> Reals:
        sweep = self.chirp / 2 * (s - self.envelope.duration / 2) ** 2
        return self.photon_energy * (s - self.envelope.carrier_origin) + self.phase + sweep

    def _amplitude(self, t: Reals) -> Reals:
        inside = (t >= self.start) & (t <= self.edges[-1])
        return inside * (self.peak_field / self.photon_energy)
