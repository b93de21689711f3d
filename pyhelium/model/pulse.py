"""A pulse polarised along z: A(t) = (E0/ω) f(t) cos(ω (t - t0) + φ), and E = -dA/dt."""

from dataclasses import dataclass

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.model.envelopes import Envelope


@dataclass(frozen=True)
class Pulse:
    photon_energy: float  # ω
    peak_field: float  # E0
    envelope: Envelope
    phase: float = 0.0  # φ

    def vector_potential(self, t: Reals) -> Reals:
        return self._amplitude(t) * self.envelope.value(t) * np.cos(self._carrier(t))

    def electric_field(self, t: Reals) -> Reals:
        carrier = self._carrier(t)
        return self._amplitude(t) * (
            self.photon_energy * self.envelope.value(t) * np.sin(carrier)
            - self.envelope.slope(t) * np.cos(carrier)
        )

    def _carrier(self, t: Reals) -> Reals:
        return self.photon_energy * (t - self.envelope.carrier_origin) + self.phase

    def _amplitude(self, t: Reals) -> Reals:
        inside = (t >= 0) & (t <= self.envelope.duration)
        return inside * (self.peak_field / self.photon_energy)
