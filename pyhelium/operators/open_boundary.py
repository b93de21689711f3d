"""The field-free Hamiltonian with outgoing waves, by smooth exterior complex scaling.

Beyond a radius R, r turns gradually into the complex plane, along ρ(r) with J = dρ/dr. Outgoing
waves of every energy then die out, closed channels keep their Rydberg series, and within R the wave
is the true one. With √J taken into the wave, S stays as it is, and only the kinetic energy and the
potentials change:

    T = -(d/dr) J⁻² (d/dr) / 2 + J⁻² (J''/4J - 5 J'²/8J²).

An absorbing potential would do as well for fast electrons. But it reflects slow ones, and gives
false widths to the resonances that reach it.
"""

import cmath
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import Polynomial

from pyhelium import calibration
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import ROUND, Tensor
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Term, multipole_terms, on_each_electron
from pyhelium.engines.base import Engine
from pyhelium.operators.complex_scaling import ScaledHamiltonian
from pyhelium.operators.groups import Group
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.independent_electrons import IndependentElectrons

# This rises from 0 to 1, with two derivatives that vanish at both ends.
_RISE = Polynomial([0, 0, 0, 10, -15, 6])
# Beyond R, 1/r12 is continued up to this multipole. The others stay real, and are slight there.
_MULTIPOLES = 2


def smooth_step(x: Reals) -> Reals:
    """Rise from 0 at x = 0 to 1 at x = 1."""
    return _RISE(np.clip(x, 0, 1))


@dataclass(frozen=True, eq=False)
class Exterior:
    """A grid whose radii turn from `start` to `end`, and keep their direction beyond."""

    breakpoints: Reals
    start: float
    end: float

    @classmethod
    def after(cls, points: Reals, wall: float, growth: float) -> "Exterior":
        """Continue a grid out to a wall, with intervals that end up as `growth` × r.

        They stay as they are until the fastest waves have died out.
        """
        width = points[-1] - points[-2]
        tail = list(points[-1] + width * np.arange(1, calibration.EXTERIOR_RAMP + 1))
        end = tail[-1]
        while tail[-1] < wall or len(tail) < 2 * calibration.EXTERIOR_RAMP:
            width = max(width, min(calibration.EXTERIOR_GROWTH * width, growth * tail[-1]))
            tail.append(tail[-1] + width)
        return cls(np.r_[points, tail], float(points[-1]), float(end))

    @property
    def near(self) -> Reals:
        """The breakpoints up to `end`, which carry every wave that the box itself does."""
        return self.breakpoints[self.breakpoints <= self.end]

    def contour(self, r: Reals, derivative: int = 0) -> Complexes:
        """Return ρ(r) - r, or a derivative of it."""
        ramp, turn = self.end - self.start, cmath.exp(1j * calibration.EXTERIOR_ANGLE) - 1
        x = (r - self.start) / ramp
        rise = _RISE.integ().deriv(derivative)(np.clip(x, 0, 1))
        return turn * ramp ** (1 - derivative) * (rise + (derivative == 0) * np.maximum(x - 1, 0))


class OpenHamiltonian(ScaledHamiltonian):
    """H of a bare atom on the grid of an `Exterior`. It is complex symmetric."""

    def __init__(self, engine: Engine, atom: Hamiltonian, exterior: Exterior) -> None:
        self._change = change = _Change(atom, exterior)
        groups = (
            Group("the open boundary", (_Part(change, unit),), _constant(unit), 0)
            for unit in (1, 1j)
        )
        super().__init__(engine, replace(atom, groups=tuple(groups)), 0.0)

    @cached_property
    def _model(self) -> IndependentElectrons:
        atom = self.hamiltonian
        return IndependentElectrons(atom.atom, atom.ion, 0.0, self._change.one_electron)


class _Change:
    """The complex bands by which the scaling changes H."""

    def __init__(self, atom: Hamiltonian, exterior: Exterior) -> None:
        self._splines, self._exterior = atom.splines, exterior
        self.multipoles = range(1, _MULTIPOLES * atom.atom.repulsion + 1)
        self.power = cache(self._power)

        def jacobian(r: Reals) -> Complexes:
            return 1 + exterior.contour(r, 1)

        def curvature(r: Reals) -> Complexes:
            j, first, second = jacobian(r), exterior.contour(r, 2), exterior.contour(r, 3)
            return (second / (4 * j) - 5 * first**2 / (8 * j**2)) / j**2

        self._s_wave = (
            _complex(self._splines.stiffness, lambda r: jacobian(r) ** -2 - 1)
            + _complex(self._splines.potential, curvature)
            - atom.atom.outer_charge * self.power(-1)
        )

    def one_electron(self, l: int) -> Complexes:
        """The monopole of 1/r12 is in this, as it only screens the nucleus."""
        return self._s_wave + l * (l + 1) / 2 * self.power(-2)

    def moment(self, multipole: int) -> Reals:
        """Return the band of r^λ for the inner electron, which must lie within the ramp's end."""
        start, end = self._exterior.start, self._exterior.end
        return self._splines.potential(
            lambda r: r**multipole * smooth_step((end - r) / (end - start))
        )

    def _power(self, exponent: int) -> Complexes:
        contour = self._exterior.contour
        return _complex(
            self._splines.potential, lambda r: (r + contour(r)) ** exponent - r**exponent
        )


@dataclass(frozen=True)
class _Part:
    """The real or the imaginary part of a `_Change`, for a unit of 1 or i."""

    change: _Change
    unit: complex
    tensor: Tensor = ROUND

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        change = self.change
        by_l = [self._of(change.one_electron(l)) for l in range(channels.l_max + 1)]
        terms = on_each_electron(channels, by_l, splines.overlap)
        for multipole in change.multipoles:
            outer, inner = self._of(change.power(-multipole - 1)), change.moment(multipole)
            terms += multipole_terms(channels, multipole, outer, inner)
            terms += multipole_terms(channels, multipole, inner, outer)
        return terms

    def _of(self, band: Complexes) -> Reals:
        return np.ascontiguousarray((band / self.unit).real)


def _complex(
    band: Callable[[Callable[[Reals], Reals]], Reals], function: Callable[[Reals], Complexes]
) -> Complexes:
    return band(lambda r: function(r).real) + 1j * band(lambda r: function(r).imag)


def _constant(value: complex) -> Callable[[Reals], Complexes]:
    return lambda t: np.full(len(t), value, complex)
