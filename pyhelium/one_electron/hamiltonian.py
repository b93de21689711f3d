"""The one owner of h = p²/2μ + V(r) on a grid: its bands, levels, thresholds and continuum."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import scipy.linalg

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Symmetry
from pyhelium.basis.splines import Splines, complex_band, dense
from pyhelium.model.atom import Atom
from pyhelium.model.contour import Contour
from pyhelium.model.potential import Potential
from pyhelium.native.pool import in_threads
from pyhelium.one_electron import open_box
from pyhelium.one_electron.axial import AxialIon
from pyhelium.one_electron.orbitals import Orbitals

_DENSITY_ERROR = 0.02  # This is the check of arXiv:1004.3216, section II E.
_MOST_INTERVALS = 1200  # A larger grid is thinned before it is diagonalised for its ceiling.
_LEAST_CHARGE = 0.1  # Rules for a Coulomb tail take at least this one.


class OneElectron:
    """One electron in a central potential. Each matrix and level is found once."""

    def __init__(self, splines: Splines, potential: Potential, added: Reals | float = 0.0) -> None:
        """`added` is the band of a weak, smooth potential that vanishes at the nucleus."""
        self.splines, self.potential, self.charge = splines, potential, potential.far_charge
        self._added = added
        self._bands: dict[int, Reals] = {}
        self._bras: dict[int, Reals] = {}
        self._axial: dict[tuple[int, int], AxialIon] = {}
        self._multipoles: dict[int, Reals] = {}
        self._changes: dict[Contour, tuple[Complexes, Complexes]] = {}
        self._orbitals: dict[tuple[int, int], Orbitals] = {}

    @classmethod
    def in_ion(cls, atom: Atom, splines: Splines) -> "OneElectron":
        """Every electron is made here, or from one that was."""
        return cls(splines, atom.potential)

    def in_potential(self, potential: Potential) -> "OneElectron":
        return OneElectron(self.splines, potential)

    def with_added(self, function: Callable[[Reals], Reals]) -> "OneElectron":
        return OneElectron(self.splines, self.potential, self.splines.potential(function))

    def band(self, l: int) -> Reals:
        """Return h = (p² + l(l + 1)/r²)/2μ + V, as a band on the splines."""
        if l not in self._bands:
            self._bands[l] = self.kinetic(l) + self._potential_band + self._added
        return self._bands[l]

    def kinetic(self, l: int) -> Reals:
        """Return the kinetic energy, with its centrifugal part."""
        band = self.splines.kinetic + l * (l + 1) / 2 * self.splines.power(-2)
        return band / self.potential.mass

    def turned_potential(self, turn: complex) -> Complexes:
        """Return what turn × V(turn × r) has beyond V, which is nothing if it goes as 1/r."""
        if self.potential.debye_length is None or turn == 1:
            return np.zeros(self.splines.overlap.shape, complex)
        return self.potential.screened_band(self.splines, turn) - self._potential_band

    def scaled_change(self, contour: Contour, l: int) -> Complexes:
        """Return the band by which exterior complex scaling changes h."""
        splines, potential = self.splines, self.potential
        if contour not in self._changes:
            kinetic = complex_band(splines.stiffness, lambda r: contour.jacobian(r) ** -2 - 1)
            kinetic += splines.complex_potential(contour.curvature)
            self._changes[contour] = (
                kinetic / potential.mass
                + splines.complex_potential(lambda r: potential.scaled_change(r, contour(r))),
                splines.complex_potential(lambda r: contour(r) ** -2 - r**-2) / potential.mass,
            )
        s_wave, barrier = self._changes[contour]
        return s_wave + l * (l + 1) / 2 * barrier

    def multipoles(self, count: int) -> dict[int, Reals]:
        """Return the bands of the potential's ranks from 1, which are none if it is round."""
        potential, known = self.potential, self._multipoles
        for rank in {*potential.ranks(count)} - {*known}:
            function = partial(potential.multipole, rank)
            known[rank] = self.splines.potential(function, *potential.kinks)
        return {rank: known[rank] for rank in potential.ranks(count)}

    def axial(self, l_max: int, width: int | None = None) -> AxialIon:
        """Return the electron in the whole of a potential that is not round."""
        size = min(width or self.splines.size, self.splines.size)
        if (l_max, size) not in self._axial:
            orbitals = [self.orbitals(l, size) for l in range(l_max + 1)]
            self._axial[l_max, size] = AxialIon(orbitals, self.multipoles(2 * l_max + 1))
        return self._axial[l_max, size]

    def outgoing_phase(self, l: int, energy: Reals) -> Complexes:
        """Return (-i)^l exp(iσ_l + iδ_l), which turns ⟨u_l|χ⟩ into a term of ⟨ψ|χ⟩."""
        from pyhelium.one_electron import scattering  # Its special functions are slow to import.

        return scattering.outgoing_phase(self.potential, l, energy)

    def momentum(self, energy: Reals, radius: float) -> Reals:
        """Return the classical momentum of an s wave at a radius, or zero if it gets not so far."""
        kinetic = energy - self.potential.value(np.array([radius]))
        return np.sqrt(2 * self.potential.mass * np.maximum(kinetic, 0))

    @cached_property
    def _potential_band(self) -> Reals:
        return self.potential.band(self.splines)

    def orbitals(self, l: int, width: int | None = None) -> Orbitals:
        """Return the eigenstates of one l in the box, and the free waves between them.

        With a `width`, the electron is confined to that many splines, and has no free waves.
        """
        size = min(width or self.splines.size, self.splines.size)
        if (l, size) not in self._orbitals:
            self._orbitals[l, size] = Orbitals(self.splines, self.band(l), self.potential, l, size)
        return self._orbitals[l, size]

    def all_orbitals(self, l_max: int) -> list[Orbitals]:
        """Return `orbitals` of each l. Those that are not yet known are found side by side."""
        return in_threads(self.orbitals, range(l_max + 1), self.splines.is_large)

    def levels(self, l: int) -> Reals:
        """Find only the energies of one l, which cost less than the orbitals."""
        return scipy.linalg.eigvalsh(dense(self.band(l)), dense(self.splines.overlap))

    def threshold(self, symmetry: Symmetry, width: int | None = None, l_max: int = 0) -> float:
        """Return the energy above which a state of this symmetry can lose an electron.

        `l_max` is the ion's highest l, which counts if the potential is not round.
        """
        if self.potential.is_round or l_max < symmetry.lowest_l:
            energy = float(self.orbitals(symmetry.lowest_l, width).energies[0])
        else:
            energy = self.axial(l_max, width).lowest(symmetry.lowest_l)
        if self.potential.is_closed:  # That electron must climb to the wall.
            energy += float(self.potential.value(self.splines.breakpoints[-1:])[0])
        return energy

    def continuum_bras(self, l: int, rewind_time: float) -> Complexes:
        """Return a matrix F, such that |F a|² is the probability above threshold.

        `a` holds the amplitudes of the box's levels, but the answer has no edge error. The
        amplitudes are wound back in time, as `orbitals.py` explains, which undoes a reflection from
        the wall.
        """
        far, orbitals = self._past_wall, self.orbitals(l)
        if l not in self._bras:
            energies, states = far.splines.eigenstates(far.band(l))
            self._bras[l] = open_box.project(far.splines, states[:, energies > 0], orbitals.states)
        return self._bras[l] * np.exp(1j * orbitals.energies * rewind_time)

    def bound_bras(self, l: int) -> tuple[Reals, Reals]:
        """Return the energies and ⟨n|B_i⟩ of the Rydberg series, as if there were no wall."""
        far = self._past_wall.orbitals(l)
        return far.energies[far.energies < 0], far.box[far.energies < 0, : self.splines.size]

    @cached_property
    def passing_energy(self) -> float:
        """The highest energy that the grid lets through.

        No wave passes an interval that is as long as half its wavelength.
        """
        r, potential = self.splines.breakpoints, self.potential
        kinetic = 0.9 * (np.pi / np.diff(r)) ** 2 / 2 / self._outer_mass
        return float(np.min(kinetic + potential.value(r[1:])))

    @cached_property
    def grid_ceiling(self) -> float:
        """The energy up to which the box's s states have the true density.

        That density is (1/π) ∫ dr/p over the box, with p² = 2E + 2Z/r. Any other potential is
        judged by a Coulomb one, which is all that its grid needs.
        """
        if self.potential != (plain := Potential(max(self.charge, _LEAST_CHARGE))):
            return self.in_potential(plain).grid_ceiling / self._outer_mass
        if len(widths := np.diff(self.splines.breakpoints)) > _MOST_INTERVALS:
            # A smaller box with the same inner part and mix of spacings has the same ceiling.
            inner = _MOST_INTERVALS // 4
            sample = np.linspace(inner, len(widths) - 1, _MOST_INTERVALS - inner).astype(int)
            return self.on(np.cumsum(np.r_[0, widths[:inner], widths[sample]])).grid_ceiling
        levels = self.levels(0)
        levels = levels[levels > 0]
        energy, r_max = (levels[1:] + levels[:-1]) / 2, self.splines.breakpoints[-1]
        ratio = energy * r_max / self.charge
        shortening = np.sqrt(1 + 1 / ratio) - np.arcsinh(np.sqrt(ratio)) / ratio
        crossing_time = r_max / np.sqrt(2 * energy) * shortening
        good = np.abs(np.diff(levels) * crossing_time / np.pi - 1) < _DENSITY_ERROR
        count = int(np.argmin(np.r_[good, False]))
        return float(levels[count]) if count else 0.0

    def on(self, breakpoints: Reals) -> "OneElectron":
        """Return the same electron on another grid."""
        return OneElectron(Splines(breakpoints, self.splines.order), self.potential)

    @property
    def _outer_mass(self) -> float:
        """An electron that leaves a light ion has this mass, if the ion's own has this one's."""
        return 1 / (2 - self.potential.mass)

    @cached_property
    def _past_wall(self) -> "OneElectron":
        charge = max(self.potential.mass * self.charge, _LEAST_CHARGE)
        return self.on(open_box.continue_past_wall(self.splines, charge))


_LATEST_OUTER: dict[object, OneElectron] = {}


def outer_electron(ion: OneElectron, atom: Atom) -> OneElectron:
    """Return the electron that the other one screens. The points of a scan share its levels."""
    key = ion.splines.breakpoints.tobytes(), ion.splines.order, atom.outer_potential
    if (found := _LATEST_OUTER.get(key)) is None:
        _LATEST_OUTER.clear()
        found = _LATEST_OUTER[key] = ion.in_potential(atom.outer_potential)
    return found
