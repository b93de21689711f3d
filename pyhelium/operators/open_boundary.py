"""The field-free Hamiltonian with outgoing waves, by smooth exterior complex scaling.

Beyond a radius R, r turns gradually into the complex plane, along ρ(r) with J = dρ/dr. Outgoing
waves of every energy then die out, closed channels keep their Rydberg series, and within R the wave
is the true one. With √J taken into the wave, S stays as it is, and only the kinetic energy and the
potentials change:

    T = -(d/dr) J⁻² (d/dr) / 2 + J⁻² (J''/4J - 5 J'²/8J²).

An absorbing potential would do as well for fast electrons. But it reflects slow ones, and gives
false widths to the resonances that reach it.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import ROUND, Tensor
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines, complex_band
from pyhelium.basis.terms import Term, multipole_terms, on_each_electron
from pyhelium.engines.base import Engine
from pyhelium.model.contour import Contour, smooth_step
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.anisotropy import anisotropy_terms, multipole_changes
from pyhelium.operators.complex_scaling import ScaledHamiltonian
from pyhelium.operators.dipole import radial_dipole
from pyhelium.operators.groups import Group
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.independent_electrons import IndependentElectrons
from pyhelium.operators.repulsion import gradient_pairs

# Beyond R, 1/r12 is continued up to this multipole. The others stay real, and are slight there.
_MULTIPOLES = 2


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

    @property
    def contour(self) -> Contour:
        return Contour(self.start, self.end, calibration.EXTERIOR_ANGLE)


class OpenHamiltonian(ScaledHamiltonian):
    """H of a bare atom on the grid of an `Exterior`. It is complex symmetric."""

    def __init__(self, engine: Engine, atom: Hamiltonian, exterior: Exterior) -> None:
        self._contour = exterior.contour
        change = _Change(atom, self._contour)
        groups = (
            Group("the open boundary", (_Part(change, unit),), partial(_constant, unit), 0)
            for unit in (1, 1j)
        )
        super().__init__(engine, replace(atom, groups=tuple(groups)), 0.0)

    @cached_property
    def _model(self) -> IndependentElectrons:
        return IndependentElectrons(self.hamiltonian, 1, self._contour)


class _Change:
    """The complex bands by which the scaling changes H. The inner electron lies within the ramp."""

    def __init__(self, atom: Hamiltonian, contour: Contour) -> None:
        self.splines, self.contour, self.mass = atom.splines, contour, atom.atom.mass
        # The monopole of 1/r12 is in this one's h, as it only screens the nucleus.
        potential = replace(atom.atom.outer_potential, mass=atom.atom.reduced_mass)
        self.outer: OneElectron = atom.ion.in_potential(potential)
        self.nuclei = multipole_changes(atom.ion, contour)
        ranks = range(1, _MULTIPOLES * atom.atom.repulsion + 1)
        self.repulsion = {rank: self._multipole(rank, atom.atom.debye_length) for rank in ranks}

    def gradient(self, new_l: int, l: int) -> Complexes:
        """With √J in the wave, d/dr becomes the symmetric product of itself and 1/J."""
        drift, barrier = self._gradient
        return drift + (l if new_l < l else -new_l) * barrier

    def _multipole(self, rank: int, length: float | None) -> tuple[Complexes, Reals]:
        """Return the change of the outer electron's factor, and the inner one's factor."""
        from pyhelium.basis.multipoles import inner_part, outer_part  # It needs much of SciPy.

        contour, length = self.contour, length or np.inf

        def inner(r: Reals) -> Reals:
            window = smooth_step((contour.end - r) / (contour.end - contour.start))
            return inner_part(rank, np.minimum(r, contour.end), length).real * window

        outer = self.splines.complex_potential(
            lambda r: outer_part(rank, contour(r), length) - outer_part(rank, r, length)
        )
        return outer, self.splines.potential(inner)

    @cached_property
    def _gradient(self) -> tuple[Complexes, Complexes]:
        contour = self.contour
        drift = complex_band(self.splines.drift, lambda r: 1 / contour.jacobian(r) - 1)
        return drift, self.splines.complex_potential(lambda r: 1 / contour(r) - 1 / r)


@dataclass(frozen=True)
class _Part:
    """The real or the imaginary part of a `_Change`, for a unit of 1 or i."""

    change: _Change
    unit: complex
    tensor: Tensor = ROUND

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        change, ls = self.change, range(channels.l_max + 1)
        by_l = [self._of(change.outer.scaled_change(change.contour, l)) for l in ls]
        terms = on_each_electron(channels, by_l, splines.overlap)
        nuclei = {rank: self._of(band) for rank, band in change.nuclei.items()}
        terms += anisotropy_terms(channels, nuclei, splines.overlap)
        for multipole, (band, inner) in change.repulsion.items():
            outer = self._of(band)
            terms += multipole_terms(channels, multipole, outer, inner)
            terms += multipole_terms(channels, multipole, inner, outer)
        if change.mass is not None:
            scaled = cache(lambda new_l, l: self._of(change.gradient(new_l, l)))
            plain = radial_dipole(splines, "velocity")
            terms += gradient_pairs(splines, channels, scaled, plain, -1 / change.mass)
            terms += gradient_pairs(splines, channels, plain, scaled, -1 / change.mass)
        return terms

    def _of(self, band: Complexes) -> Reals:
        return np.ascontiguousarray((band / self.unit).real)


def _constant(value: complex, t: Reals) -> Complexes:
    return np.full(len(t), value, complex)
