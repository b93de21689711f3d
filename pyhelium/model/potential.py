"""What one electron feels of the nucleus, or of the nucleus and a far tighter electron."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.model.molecule import Molecule

# A table has ended in a Coulomb tail if r V changes by less than this as r doubles.
_FLAT = 1e-3


class Bands(Protocol):
    """A radial basis, which gives the matrices of functions of r."""

    def power(self, exponent: int) -> Reals: ...

    def potential(self, function: Callable[[Reals], Reals], *kinks: float) -> Reals: ...

    def complex_potential(self, function: Callable[[Reals], Complexes]) -> Complexes: ...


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
    def end(self) -> float:
        return self.rows[-1][0]

    @cached_property
    def far_charge(self) -> float | None:
        """The charge of the tail, or None if the table ends before there is one."""
        before, end = self._curve([0.9 * self.end, self.end])
        return -float(end) if 10 * abs(end - before) < _FLAT else None

    @cached_property
    def _curve(self) -> Any:
        from scipy.interpolate import make_interp_spline  # It is slow to import.

        r, value = np.array(self.rows).T
        return make_interp_spline(r, r * value, 5)


class StaticTerm(NamedTuple):
    """A user's v(r) P_rank(cos θ), about the target's axis."""

    rank: int
    shape: Shape


@dataclass(frozen=True)
class IonLevels:
    """The levels of a potential with no closed form, as `one_electron/spectrum.py` finds them."""

    levels: tuple[tuple[float, ...], ...]  # These are the bound ones of each l, in the round part.
    mean_radius: float  # This is that of the lowest.
    radii: tuple[float, ...]  # Each s level lies within one of these.
    # If the potential is not round, these are its true lowest levels, for each m from 0.
    axial: tuple[tuple[float, ...], ...] = ()


@dataclass(frozen=True)
class Potential:
    """V = -charge exp(-r/debye_length)/r, for an electron of this reduced mass.

    A molecule takes the place of that, and a shape and the terms are added. Unless a method says
    otherwise, it is about the round part.
    """

    charge: float
    mass: float = 1.0
    debye_length: float | None = None
    shape: Shape | None = None
    spectrum: IonLevels | None = field(default=None, compare=False)
    molecule: Molecule | None = None
    terms: tuple[StaticTerm, ...] = ()

    @property
    def is_coulomb(self) -> bool:
        is_screened = bool(self.charge and self.debye_length)
        return not (is_screened or self.molecule or self._shapes)

    @property
    def is_round(self) -> bool:
        return self.molecule is None and not any(term.rank for term in self.terms)

    @property
    def is_closed(self) -> bool:
        """Whether it is known only up to some radius, as one that confines is."""
        return any(shape.far_charge is None for shape in self._shapes)

    @property
    def is_sampled(self) -> bool:
        return self.shape is not None or bool(self.terms)

    @property
    def known_radius(self) -> float:
        shapes = *self._shapes, *(term.shape for term in self.terms)
        return min((own.end for own in shapes if own.far_charge is None), default=math.inf)

    @property
    def kinks(self) -> list[float]:
        return [*(self.molecule.radii if self.molecule else ()), *(x.end for x in self._shapes)]

    @property
    def near_charge(self) -> float:
        return -1e-12 * float(self.value(np.array([1e-12]))[0])

    @property
    def far_charge(self) -> float:
        """The charge that a distant electron sees, within any Debye length."""
        return self.charge + sum(shape.far_charge or 0 for shape in self._shapes)

    def value(self, r: Reals) -> Reals:
        return self._formula(r) + sum(shape.value(r) for shape in self._shapes)

    def scaled_change(self, r: Reals, rho: Complexes) -> Complexes:
        """Return V(ρ) - V(r). Samples have no complex radii, so only their Coulomb tail changes."""
        tails = self.far_charge - self.charge
        return self._formula(rho) - self._formula(r) - tails * (1 / rho - 1 / r)

    def multipole(self, rank: int, r: Any) -> Any:
        """Return the factor of P_rank(cos θ), for a rank above 0."""
        own = [term.shape.value(r) for term in self.terms if term.rank == rank]
        return sum(own, self.molecule.multipole(rank, r) if self.molecule else 0 * r)

    def ranks(self, count: int) -> list[int]:
        """List the ranks from 1 that it has. Of the nuclei's, only `count` are taken."""
        found = {term.rank for term in self.terms if term.rank}
        if self.molecule is not None:
            first, second = self.molecule.charges
            found |= {*(range(2, count, 2) if first == second else range(1, count))}
        return sorted(found)

    def band(self, splines: Bands) -> Reals:
        if self.is_coulomb:
            return -self.charge * splines.power(-1)
        return splines.potential(self.value, *self.kinks)

    def screened_band(self, splines: Bands, turn: complex) -> Complexes:
        """Return the band of turn × V(turn × r), for the Debye potential."""
        return splines.complex_potential(lambda r: turn * self._formula(turn * r))

    def force(self, splines: Bands) -> Reals:
        """Return the band of -dV/dr. That is V/r - (r V)'/r, and r V is smooth."""
        if self.is_coulomb:
            return -self.charge * splines.power(-2)

        def pull(r: Reals) -> Reals:
            after, before = ((r + step) * self.value(r + step) for step in (1e-4 * r, -1e-4 * r))
            return (self.value(r) - (after - before) / (2e-4 * r)) / r

        return splines.potential(pull, *self.kinks)

    def level(self, shell: float, l: int = 0) -> float:
        """Return the energy of a level. One that is not bound counts as the continuum's edge."""
        if self.spectrum is None:
            assert self.is_coulomb
            return -self.mass * (self.charge / shell) ** 2 / 2
        number, levels = round(shell) - l - 1, self.spectrum.levels
        if l < len(levels) and number < len(levels[l]):
            return levels[l][number]
        return math.inf if self.is_closed else 0.0

    @property
    def _shapes(self) -> list[Shape]:
        return [*filter(None, [self.shape]), *(term.shape for term in self.terms if not term.rank)]

    def _formula(self, r: Any) -> Any:
        if self.molecule is not None:
            return self.molecule.multipole(0, r)
        return -self.charge * np.exp(-r / (self.debye_length or math.inf)) / r
