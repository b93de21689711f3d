"""H = h(1) + h(2) + 1/r12 + f(t) (dipole), and the overlap S of i S dc/dt = H c."""

from dataclasses import dataclass
from functools import cached_property

from pyhelium.arrays import Reals
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Operator, Term
from pyhelium.model.absorber import Absorber
from pyhelium.model.atom import Atom
from pyhelium.operators.dipole import Gauge, dipole_terms
from pyhelium.operators.repulsion import repulsion_operator


@dataclass(frozen=True)
class Hamiltonian:
    atom: Atom
    splines: Splines
    channels: Channels
    gauge: Gauge = "velocity"
    zero: float = 0.0  # energies are measured from here: the operator is H - zero × S
    absorber: Absorber | None = None

    @cached_property
    def one_electron(self) -> list[Reals]:
        """h - zero/2, for each l."""
        shift = self.zero / 2 * self.splines.overlap
        return [
            self.splines.hydrogenic(self.atom.charge, l) - shift
            for l in range(self.channels.l_max + 1)
        ]

    @cached_property
    def operator(self) -> Operator:
        repulsion = self.repulsion or Operator(self.channels, ())
        terms = [*repulsion.static, *self._on_each_electron(self.one_electron)]
        dipole = dipole_terms(self.splines, self.channels, self.gauge)
        return Operator(self.channels, terms, dipole, repulsion.near)

    @cached_property
    def repulsion(self) -> Operator | None:
        return repulsion_operator(self.splines, self.channels) if self.atom.repulsion else None

    @cached_property
    def overlap(self) -> Operator:
        s = self.splines.overlap
        return Operator(self.channels, [Term(c, s, s, {c: 1.0}) for c in self.channels.members])

    @cached_property
    def absorption(self) -> Operator | None:
        """W(r1) + W(r2). H has -i times this, which is its only part that is not real."""
        if self.absorber is None:
            return None
        band = self.splines.potential(self.absorber.value, self.absorber.start)
        return Operator(self.channels, self._on_each_electron([band] * len(self.one_electron)))

    def _on_each_electron(self, by_l: list[Reals]) -> list[Term]:
        s = self.splines.overlap
        return [
            Term(c, outer, inner, {c: 1.0})
            for c in self.channels.members
            for outer, inner in ((by_l[c.l1], s), (s, by_l[c.l2]))
        ]
