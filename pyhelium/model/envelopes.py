"""Envelopes f(t) of the vector potential, on [0, duration], with a peak of one."""

import math
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.signatures import readable


@readable
class Envelope(Protocol):
    """The envelope f(t) of a pulse's vector potential. It has a peak of one."""

    @property
    def duration(self) -> float:
        """The total length of the pulse, in atomic units."""

    @property
    def carrier_origin(self) -> float:
        """The time at which the carrier has the pulse's `phase`."""

    @property
    def bandwidth(self) -> float:
        """The distance from the carrier, in hartree, up to which the spectrum still matters."""

    @property
    def joints(self) -> tuple[float, ...]:
        """The times inside at which f is not smooth. Time steps end there."""

    def value(self, t: Reals) -> Reals:
        """Evaluate f(t).

        Parameters
        ----------
        t : numpy.ndarray
            The times since the pulse's start, in atomic units.
        """

    def slope(self, t: Reals) -> Reals:
        """Evaluate df/dt, in atomic units.

        Parameters
        ----------
        t : numpy.ndarray
            The times since the pulse's start, in atomic units.
        """

    def effective_time(self, photons: int) -> float:
        """Return T_eff(n) = ∫ f^(2n) dt, in atomic units.

        Parameters
        ----------
        photons : int
            The number n of photons that the process takes.
        """


@dataclass(frozen=True)
class SinSquared:
    """The envelope f = sin²(πt/T), where T is the duration."""

    duration: float
    joints = ()

    @classmethod
    def of_fwhm(cls, fwhm: float) -> Self:
        """The intensity, sin⁴(πt/T), is at half of its peak where the sine is 2^(-1/4)."""
        return cls(fwhm / (1 - 2 / math.pi * math.asin(2**-0.25)))

    @property
    def carrier_origin(self) -> float:
        return 0.0

    @property
    def bandwidth(self) -> float:
        # The spectrum has its first zero here.
        return 4 * math.pi / self.duration

    def value(self, t: Reals) -> Reals:
        return np.sin(math.pi * t / self.duration) ** 2

    def slope(self, t: Reals) -> Reals:
        return math.pi / self.duration * np.sin(2 * math.pi * t / self.duration)

    def effective_time(self, photons: int) -> float:
        return self.duration * math.comb(4 * photons, 2 * photons) / 16**photons


@dataclass(frozen=True)
class Gaussian:
    """f = exp(-2 ln2 ((t - T/2)/τ)²), where τ is the FWHM of the intensity."""

    duration: float
    fwhm: float
    joints = ()

    @classmethod
    def of_fwhm(cls, fwhm: float) -> Self:
        """Three widths from its peak, f is down to 4e-6."""
        return cls(6 * fwhm, fwhm)

    @property
    def carrier_origin(self) -> float:
        return self.duration / 2

    @property
    def bandwidth(self) -> float:
        # Here the spectral amplitude is down to 1 %.
        return 5 / self.fwhm

    def value(self, t: Reals) -> Reals:
        return np.exp(-2 * math.log(2) * ((t - self.duration / 2) / self.fwhm) ** 2)

    def slope(self, t: Reals) -> Reals:
        return -4 * math.log(2) * (t - self.duration / 2) / self.fwhm**2 * self.value(t)

    def effective_time(self, photons: int) -> float:
        return self.fwhm * math.sqrt(math.pi / (4 * photons * math.log(2)))


@dataclass(frozen=True)
class FlatTop:
    """A sin² rise over `ramp`, a plateau, and the same fall."""

    duration: float
    ramp: float

    @property
    def carrier_origin(self) -> float:
        return 0.0

    @property
    def bandwidth(self) -> float:
        return self._ramps.bandwidth

    @property
    def joints(self) -> tuple[float, ...]:
        return self.ramp, self.duration - self.ramp

    def value(self, t: Reals) -> Reals:
        return self._ramps.value(self._without_plateau(t))

    def slope(self, t: Reals) -> Reals:
        return self._ramps.slope(self._without_plateau(t))

    def effective_time(self, photons: int) -> float:
        return self.duration - 2 * self.ramp + self._ramps.effective_time(photons)

    @property
    def _ramps(self) -> SinSquared:
        return SinSquared(2 * self.ramp)

    def _without_plateau(self, t: Reals) -> Reals:
        return t - np.clip(t - self.ramp, 0, self.duration - 2 * self.ramp)
