"""What one electron feels of the nucleus, or of the nucleus and a far tighter electron."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from pyhelium.arrays import Complexes, Reals

# A table has ended in a Coulomb tail if r V changes by less than this as r doubles.
_FLAT = 1e-3


class Bands(Protocol):
    """A radial basis, which gives the matrices of functions of r."""

    def power(self, exponent: int) -> Reals: ...

    def potential(self, function: Callable[[Reals], Reals], *kinks: float) -> Reals: ...


@dataclass(frozen=True)
class Shape:
    """A central potential by its rows of r and V. A quintic spline joins the values of r V."""

    rows: tuple[tuple[float, float], ...]

    def value(self, r: Reals) -> Reals:
        """Before the first row r V goes on straight, and after the last it is constant."""
        first, last = self.rows[0][0], self.rows[-1][0]
        near, further = self._curve([first, 2 * first])
        slope = (further - near) / first if first else 0.0
        return (self._curve(np.clip(r, first, last)) + slope * np.minimum(r - first, 0)) / r

    @property
    def near_charge(self) -> float:
        return -1e-12 * float(self.value(np.array([1e-12]))[0])

    @cached_property
    def far_charge(self) -> float | None:
        """The charge of the tail, or None if the table ends before there is one."""
        last = self.rows[-1][0]
        before, end = self._curve([0.9 * last, last])
        return -float(end) if 10 * abs(end - before) < _FLAT else None

    @cached_property
    def _curve(self) -> Any:
        from scipy.interpolate import make_interp_spline  # It is slow to import.

        r, value = np.array(self.rows).T
        return make_interp_spline(r, r * value, 5)


@dataclass(frozen=True)
class IonLevels:
    """The levels of a potential with no closed form, as `one_electron/spectrum.py` finds them."""

    levels: tuple[tuple[float, ...], ...]  # These are the bound ones of each l.
    mean_radius: float  # This is that of the lowest.
    radii: tuple[float, ...]  # Each s level lies within one of these.


@dataclass(frozen=True)
class Potential:
    """V = -charge exp(-r/debye_length)/r or else a shape, for an electron of this reduced mass."""

    charge: float
    mass: float = 1.0
    debye_length: float | None = None
    shape: Shape | None = None
    spectrum: IonLevels | None = None

    @property
    def is_coulomb(self) -> bool:
        return self.debye_length is None and self.shape is None

    @property
    def is_closed(self) -> bool:
        """Whether it is known only up to some radius, as one that confines is."""
        return self.shape is not None and self.shape.far_charge is None

    def band(self, splines: Bands) -> Reals:
        if self.shape is not None:
            return splines.potential(self.shape.value, self.shape.rows[-1][0])
        if self.debye_length is not None:
            return self.screened_band(splines, 1).real
        return -self.charge * splines.power(-1)

    def screened_band(self, splines: Bands, turn: complex) -> Complexes:
        """Return the band of turn × V(turn × r), for the Debye potential."""
        rate = turn / (self.debye_length or math.inf)

        def lost(r: Reals) -> Complexes:
            return np.expm1(-rate * r + 0j) / r

        real = splines.potential(lambda r: lost(r).real)
        imaginary = splines.potential(lambda r: lost(r).imag)
        return np.asarray(-self.charge * (splines.power(-1) + real + 1j * imaginary))

    def force(self, power: Callable[[int], Reals]) -> Reals:
        """Return the band of -dV/dr, for the Coulomb potential."""
        assert self.is_coulomb
        return -self.charge * power(-2)

    def level(self, shell: float, l: int = 0) -> float:
        """Return the energy of a level. One that is not bound counts as the continuum's edge."""
        if self.spectrum is None:
            assert self.is_coulomb
            return -self.mass * (self.charge / shell) ** 2 / 2
        number, levels = round(shell) - l - 1, self.spectrum.levels
        if l < len(levels) and number < len(levels[l]):
            return levels[l][number]
        return math.inf if self.is_closed else 0.0
