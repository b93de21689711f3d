"""The sum of all the pulses. The first one starts at t = 0."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pyhelium.arrays import Reals
from pyhelium.model.pulse import Pulse

Gauge = Literal["velocity", "length"]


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
    """The light: a sum of pulses that are polarised along z. The first one starts at t = 0.

    Only `end`, `vector_potential` and `electric_field` are part of the public interface.
    """

    pulses: tuple[Waveform, ...]
    warnings: tuple[str, ...] = ()  # These are about tables, and each names the key that cures it.

    @property
    def end(self) -> float:
        """The time at which the last pulse ends, in atomic units."""
        return max(pulse.edges[-1] for pulse in self.pulses)

    @property
    def components(self) -> tuple[int, ...]:
        """The spherical components q of the polarization, by which a photon changes M."""
        return (0,)

    @property
    def simple(self) -> Pulse | None:
        """The pulse, if there is just one, with one photon energy. Cross sections need that."""
        pulse, *others = self.pulses
        if isinstance(pulse, Pulse) and pulse.peak_field and not (others or pulse.chirp):
            return pulse
        return None

    def vector_potential(self, t: ArrayLike) -> Reals:
        """Evaluate A(t).

        Parameters
        ----------
        t : array_like
            Times, in atomic units.

        Returns
        -------
        numpy.ndarray
            The z component at each time, in atomic units.
        """
        times = np.asarray(t, float)
        return np.sum([pulse.vector_potential(times) for pulse in self.pulses], axis=0)

    def electric_field(self, t: ArrayLike) -> Reals:
        """Evaluate E(t) = -dA/dt.

        Parameters
        ----------
        t : array_like
            Times, in atomic units.

        Returns
        -------
        numpy.ndarray
            The z component at each time, in atomic units.
        """
        times = np.asarray(t, float)
        return np.sum([pulse.electric_field(times) for pulse in self.pulses], axis=0)


def edge_jump(pulse: Waveform) -> float:
    """How far A jumps at the pulse's start or end, as a share of its peak."""
    potential = np.abs(pulse.vector_potential(np.linspace(pulse.edges[0], pulse.edges[-1], 4001)))
    return float(max(potential[0], potential[-1]) / (potential.max() or 1))
