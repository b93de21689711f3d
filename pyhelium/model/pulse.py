"""A pulse polarised along z. With s = t - start and T its duration,

A(t) = (E0/ω) f(s) cos(ω (s - t0) + φ + chirp (s - T/2)²/2),     and     E = -dA/dt.
"""

from dataclasses import dataclass

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.model.envelopes import Envelope


@dataclass(frozen=True)
class Pulse:
    """A pulse with a carrier and an envelope, polarised along z.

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
    """

    photon_energy: float
    peak_field: float
    envelope: Envelope
    phase: float = 0.0
    chirp: float = 0.0
    start: float = 0.0

    @property
    def edges(self) -> tuple[float, ...]:
        """The start, the end, and the times between at which A is not smooth."""
        return tuple(self.start + t for t in (0.0, *self.envelope.joints, self.envelope.duration))

    @property
    def bandwidth(self) -> float:
        """The envelope's bandwidth plus half of the chirp's sweep, in hartree."""
        return self.envelope.bandwidth + abs(self.chirp) * self.envelope.duration / 2

    def vector_potential(self, t: Reals) -> Reals:
        """Evaluate A(t) in atomic units. It is zero outside the pulse.

        Parameters
        ----------
        t : numpy.ndarray
            Times, in atomic units.
        """
        s = t - self.start
        return self._amplitude(t) * self.envelope.value(s) * np.cos(self._carrier(s))

    def electric_field(self, t: Reals) -> Reals:
        """Evaluate E(t) = -dA/dt in atomic units. It is zero outside the pulse.

        Parameters
        ----------
        t : numpy.ndarray
            Times, in atomic units.
        """
        s = t - self.start
        carrier = self._carrier(s)
        frequency = self.photon_energy + self.chirp * (s - self.envelope.duration / 2)
        return self._amplitude(t) * (
            frequency * self.envelope.value(s) * np.sin(carrier)
            - self.envelope.slope(s) * np.cos(carrier)
        )

    def _carrier(self, s: Reals) -> Reals:
        sweep = self.chirp / 2 * (s - self.envelope.duration / 2) ** 2
        return self.photon_energy * (s - self.envelope.carrier_origin) + self.phase + sweep

    def _amplitude(self, t: Reals) -> Reals:
        inside = (t >= self.start) & (t <= self.edges[-1])
        return inside * (self.peak_field / self.photon_energy)
