"""H(t) = Σ f_g(t) O_g, and the overlap S of the equation i S dc/dt = H(t) c.

Group 0 is the field-free atom, h(1) + h(2) + 1/r12 + p1·p2/M, and its coefficient is 1. The light
and the absorber are further groups. Every O_g is Hermitian, so only a complex f_g changes the norm.
The time stepper, complex scaling and the ion in the field all take their terms from here.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channels, Symmetry
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Operator, Term, on_each_electron, overlap_operator
from pyhelium.model.atom import Atom
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.groups import Group
from pyhelium.operators.repulsion import mass_polarization, repulsion_operator


@dataclass(frozen=True)
class Hamiltonian:
    atom: Atom
    ion: OneElectron  # This is h, the Hamiltonian of one electron alone.
    channels: Channels
    groups: tuple[Group, ...] = ()
    zero: float = 0.0  # Energies are measured from here, so the operator is H - zero × S.
    # Complex scaling multiplies r by this. The potentials are then turn × V(turn × r).
    turn: complex = 1

    @property
    def splines(self) -> Splines:
        return self.ion.splines

    def field_free(self, symmetry: Symmetry) -> "Hamiltonian":
        """Return the block of the bare atom's Hamiltonian that belongs to one symmetry."""
        return replace(self, channels=self.channels.with_symmetry(symmetry), groups=(), zero=0.0)

    def with_l_max(self, l_max: int) -> "Hamiltonian":
        kept = (c for c in self.channels.members if max(c.l1, c.l2) <= l_max)
        return replace(self, channels=self.channels.only(kept))

    def coefficients(self, t: Reals) -> Complexes:
        """Evaluate each f_g(t), as [time, group]."""
        columns = [np.ones(len(t)), *(group.coefficient(t) for group in self.groups)]
        return np.array(columns, complex).T

    @cached_property
    def one_electron(self) -> list[Reals]:
        """The band of h - zero/2, for each l."""
        shift = self.zero / 2 * self.splines.overlap
        return [self.ion.band(l) - shift for l in range(self.channels.l_max + 1)]

    @cached_property
    def operator(self) -> Operator:
        repulsion = self.repulsion or Operator(self.channels, [[]])
        each = on_each_electron(self.channels, self.one_electron, self.splines.overlap)
        each += self._recoil
        if (turned := self.ion.turned_potential(self.turn)).any():
            for unit, band in ((1, turned.real.copy()), (1j, turned.imag.copy())):
                bands = [band] * len(self.one_electron)
                each += on_each_electron(self.channels, bands, self.splines.overlap, unit)
        others = (group.checked_terms(self.splines, self.channels) for group in self.groups)
        return Operator(self.channels, [[*repulsion.groups[0], *each], *others], repulsion.near)

    @cached_property
    def kinetic(self) -> list[Term]:
        bands = [self.ion.kinetic(l) for l in range(self.channels.l_max + 1)]
        return on_each_electron(self.channels, bands, self.splines.overlap) + self._recoil

    @cached_property
    def _recoil(self) -> list[Term]:
        mass = self.atom.mass
        return [] if mass is None else mass_polarization(self.splines, self.channels, mass)

    @cached_property
    def repulsion(self) -> Operator | None:
        length = self.atom.debye_length and self.atom.debye_length / self.turn
        return (
            repulsion_operator(self.splines, self.channels, length) if self.atom.repulsion else None
        )

    @cached_property
    def low_multipoles(self) -> Operator | None:
        """The largest part of 1/r12, which is enough for a preconditioner."""
        if self.repulsion is None:
            return None
        low = range(calibration.CORNER_MULTIPOLES)
        terms = [term for term in self.repulsion.groups[0] if term.multipole in low]
        return replace(self.repulsion, groups=[terms])

    @cached_property
    def even_to_odd(self) -> Operator:
        """The terms of each group that lead from even to odd parity, which are the dipole's."""
        groups = [
            [
                term
                for term in terms
                if term.source.symmetry.parity > 0 > max(c.symmetry.parity for c in term.targets)
            ]
            for terms in self.operator.groups
        ]
        return Operator(self.channels, groups)

    @cached_property
    def overlap(self) -> Operator:
        return overlap_operator(self.channels, self.splines.overlap)

    @cached_property
    def plus_overlap(self) -> Operator:
        """H x + S x', for a pair of vectors."""
        return self.operator.plus(self.overlap)
