"""H(t) = Σ f_g(t) O_g, and the overlap S of the equation i S dc/dt = H(t) c.

Group 0 is the field-free target, h(1) + h(2) + 1/r12 + p1·p2/M, and its coefficient is 1. It has
the multipoles of a molecule's nuclei too. The light, the absorber and the user's terms in time are
further groups. Every O_g is Hermitian, so only a complex f_g changes the norm. The time stepper,
complex scaling and the ion in the field all take their terms from here.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channels, Conserved, Symmetry
from pyhelium.basis.splines import Splines, real_parts
from pyhelium.basis.terms import Operator, Term, on_each_electron, overlap_operator
from pyhelium.model.atom import Atom
from pyhelium.model.contour import Contour
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.anisotropy import anisotropy_terms, multipole_changes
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
    # Exterior scaling leads r along this instead, in group 0.
    contour: Contour | None = None

    def __post_init__(self) -> None:
        if self.channels.conserved != Conserved.of(self.atom):
            raise ValueError("the channels are sorted by what another target conserves")

    @property
    def splines(self) -> Splines:
        return self.ion.splines

    def field_free(self, symmetry: Symmetry) -> "Hamiltonian":
        """Return the block of the field-free Hamiltonian that a symmetry lies in."""
        return replace(self, channels=self.channels.block(symmetry), groups=(), zero=0.0)

    def threshold(self, symmetry: Symmetry) -> float:
        """Return the energy above which a state of this symmetry can lose an electron."""
        return self.ion.threshold(symmetry, self.channels.width, self.channels.ion_l_max)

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
    def window_states(self) -> Callable[[int, int], tuple[Reals, Reals]]:
        """The eigenstates of those bands on a range of splines, which often outlasts a front."""
        return lru_cache(32)(partial(self.splines.eigenstates, np.array(self.one_electron)))

    @cached_property
    def operator(self) -> Operator:
        repulsion = self.repulsion or Operator(self.channels, [[]])
        each = on_each_electron(self.channels, self.one_electron, self.splines.overlap)
        each += self._recoil + self._scaled_change()
        each += anisotropy_terms(self.channels, self._multipoles(), self.splines.overlap)
        others = (group.checked_terms(self.splines, self.channels) for group in self.groups)
        return Operator(self.channels, [[*repulsion.groups[0], *each], *others], repulsion.near)

    def _scaled_change(self) -> list[Term]:
        """List what complex scaling adds to h, beyond the factors of `complex_scaling.py`."""
        ls, ion, contour = range(self.channels.l_max + 1), self.ion, self.contour
        by_l = [ion.turned_potential(self.turn)] * len(ls)
        if contour is not None:
            by_l = [ion.scaled_change(contour, l) for l in ls]
        parts = real_parts(np.array(by_l))
        overlap, channels = self.splines.overlap, self.channels
        return [x for unit, own in parts for x in on_each_electron(channels, [*own], overlap, unit)]

    def _multipoles(self) -> dict[int, Reals | Complexes]:
        bands: dict[int, Reals | Complexes] = {**self.ion.multipoles(self.channels.multipoles)}
        if self.contour is not None:
            for rank, change in multipole_changes(self.ion, self.contour).items():
                bands[rank] = bands.get(rank, 0) + change
        return bands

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
        if not self.atom.repulsion:
            return None
        return repulsion_operator(self.splines, self.channels, length, self.contour)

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
    def diagonal_bands(self) -> Complexes:
        """What each further group does to electron 1 within a channel, as [group, l1, band].

        The last channel with each l1 stands for all of them.
        """
        overlap, chosen = self.splines.overlap, {c.l1: c for c in self.channels.members}
        bands = np.zeros((len(self.groups), self.channels.l_max + 1, *overlap.shape), complex)
        for own, terms in zip(bands, self.operator.groups[1:], strict=True):
            for term in terms:
                if chosen[term.source.l1] == term.source and np.array_equal(term.second, overlap):
                    own[term.source.l1] += term.targets.get(term.source, 0) * term.first
        return bands

    @cached_property
    def overlap(self) -> Operator:
        return overlap_operator(self.channels, self.splines.overlap)

    @cached_property
    def plus_overlap(self) -> Operator:
        """H x + S x', for a pair of vectors."""
        return self.operator.plus(self.overlap)
