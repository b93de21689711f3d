"""The sum of all the pulses. The first one starts at t = 0."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.model.pulse import Pulse


class Waveform(Protocol):
    """What the solvers need to know of a pulse."""

    @property
    def photon_energy(self) -> float: ...

    @property
    def peak_field(self) -> float: ...

    @property
    def bandwidth(self) -> float: ...

    @property
    def edges(self) -> tuple[float, ...]: ...

    def vector_potential(self, t: Reals) -> Reals: ...

    def electric_field(self, t: Reals) -> Reals: ...


@dataclass(frozen=True)
class Field:
    pulses: tuple[Waveform, ...]
    warnings: tuple[str, ...] = ()  # about the tables; each names the key that cures it

    @property
    def end(self) -> float:
        return max(pulse.edges[-1] for pulse in self.pulses)

    @property
    def simple(self) -> Pulse | None:
        """The pulse, if there is just one, with one photon energy. Cross sections need that."""
        pulse, *others = self.pulses
        if isinstance(pulse, Pulse) and pulse.peak_field and not (others or pulse.chirp):
            return pulse
        return None

    def vector_potential(self, t: Reals) -> Reals:
        return np.sum([pulse.vector_potential(t) for pulse in self.pulses], axis=0)

    def electric_field(self, t: Reals) -> Reals:
        return np.sum([pulse.electric_field(t) for pulse in self.pulses], axis=0)


def edge_jump(pulse: Waveform) -> float:
    """How far A jumps at the pulse's start or end, as a share of its peak."""
    potential = np.abs(pulse.vector_potential(np.linspace(pulse.edges[0], pulse.edges[-1], 4001)))
    return float(max(potential[0], potential[-1]) / (potential.max() or 1))
