"""The sum of all the pulses. The first one starts at t = 0."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pyhelium.arrays import Reals, lengths
from pyhelium.model.polarization import Polarization
from pyhelium.model.pulse import Pulse
from pyhelium.quantities import TIME, without_units
from pyhelium.signatures import readable

Gauge = Literal["velocity", "length", "mixed"]


@readable
class Waveform(Protocol):
    """What the solvers need to know of a pulse. Everything is in atomic units."""

    @property
    def photon_energy(self) -> float:
        """The frequency at the centre of the spectrum, in hartree."""

    @property
    def peak_field(self) -> float:
        """The peak amplitude of the electric field, in atomic units."""

    @property
    def bandwidth(self) -> float:
        """The distance from `photon_energy`, in hartree, up to which the spectrum still matters."""

    @property
    def edges(self) -> tuple[float, ...]:
        """The start, the times at which A is not smooth, and the end, in atomic units."""

    @property
    def polarization(self) -> Polarization:
        """The complex unit vector ε. The field lies in the plane of its two parts."""

    def vector_potential(self, t: Reals) -> Reals:
        """Evaluate A(t) as [time, axis], in atomic units. It is zero outside the pulse.

        Parameters
        ----------
        t : numpy.ndarray
            Times, in atomic units.
        """

    def electric_field(self, t: Reals) -> Reals:
        """Evaluate E(t) = -dA/dt as [time, axis], in atomic units. It is zero outside the pulse.

        Parameters
        ----------
        t : numpy.ndarray
            Times, in atomic units.
        """


@readable
@dataclass(frozen=True)
class Field:
    """The light: a sum of pulses. The first one starts at t = 0.

    Only `end` and the four methods that evaluate A and E are part of the public interface.

    Attributes
    ----------
    pulses : tuple
        The pulses, each at its delay.
    warnings : tuple of str
        The warnings about tables. Each names the input key that cures it.
    origins : tuple of int
        For each pulse, the number of the [[pulse]] whose harmonic, repeat or component it is.
    """

    pulses: tuple[Waveform, ...]
    warnings: tuple[str, ...] = ()
    origins: tuple[int, ...] = ()

    @property
    def by_origin(self) -> list[list[Waveform]]:
        """The pulses that each [[pulse]] of the input stands for."""
        groups: dict[int, list[Waveform]] = {}
        for origin, pulse in zip(self.origins or count(), self.pulses, strict=False):
            groups.setdefault(origin, []).append(pulse)
        return list(groups.values())

    @property
    def end(self) -> float:
        """The time at which the last pulse ends, in atomic units."""
        return max(pulse.edges[-1] for pulse in self.pulses)

    @property
    def directions(self) -> Reals:
        """Some rows that span all the directions which the field takes."""
        vectors = np.reshape([p.polarization for p in self.pulses if p.peak_field], (-1, 3))
        return np.r_[vectors.real, vectors.imag]

    @property
    def simple(self) -> Pulse | None:
        """The pulse, if there is just one, with one photon energy. Cross sections need that."""
        pulse, *others = self.pulses
        if isinstance(pulse, Pulse) and pulse.peak_field and not (others or pulse.chirp):
            return pulse
        return None

    def vector_potential(self, t: ArrayLike) -> Reals:
        """Evaluate the z component of A(t).

        Parameters
        ----------
        t : array_like
            Times, in atomic units or with a unit.

        Returns
        -------
        numpy.ndarray
            The z component at each time, in atomic units.
        """
        return self.vector_potential_xyz(t)[..., 2][()]

    def electric_field(self, t: ArrayLike) -> Reals:
        """Evaluate the z component of E(t) = -dA/dt.

        Parameters
        ----------
        t : array_like
            Times, in atomic units or with a unit.

        Returns
        -------
        numpy.ndarray
            The z component at each time, in atomic units.
        """
        return self.electric_field_xyz(t)[..., 2][()]

    def vector_potential_xyz(self, t: ArrayLike) -> Reals:
        """Evaluate A(t) as a vector.

        Parameters
        ----------
        t : array_like
            Times, in atomic units or with a unit.

        Returns
        -------
        numpy.ndarray
            In atomic units, with a last axis for x, y and z.
        """
        times = np.asarray(without_units("t", t, TIME), float)
        return np.sum([pulse.vector_potential(times) for pulse in self.pulses], axis=0)

    def electric_field_xyz(self, t: ArrayLike) -> Reals:
        """Evaluate E(t) as a vector.

        Parameters
        ----------
        t : array_like
            Times, in atomic units or with a unit.

        Returns
        -------
        numpy.ndarray
            In atomic units, with a last axis for x, y and z.
        """
        times = np.asarray(without_units("t", t, TIME), float)
        return np.sum([pulse.electric_field(times) for pulse in self.pulses], axis=0)


def largest_sum(pulses: Sequence[Waveform], size: Callable[[Waveform], float]) -> float:
    """Return the most that some size of the pulses adds up to, among those that are on together."""
    spans = [(pulse.edges[0], pulse.edges[-1], size(pulse)) for pulse in pulses]
    sums = (sum(own for start, end, own in spans if start <= t < end) for t, _, _ in spans)
    return max(sums, default=0.0)


def peak_integral(pulses: Sequence[Waveform], times: int) -> float:
    """Bound the field after so many integrals in time: E for none, A for one, and α for two."""
    return largest_sum(pulses, lambda pulse: pulse.peak_field / pulse.photon_energy**times)


def edge_jump(*parts: Waveform) -> float:
    """Return how far A jumps at a pulse's start or end, as a share of its peak.

    The pulse may be given as its components, which have the same start and end.
    """
    t = np.linspace(parts[0].edges[0], parts[0].edges[-1], 4001)
    potential = lengths(np.sum([part.vector_potential(t) for part in parts], axis=0))
    return float(max(potential[0], potential[-1]) / (potential.max() or 1))
