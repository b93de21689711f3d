"""Operators as sums of terms (band on r1) ⊗ (band on r2) ⊗ (angular factors).

The terms come in groups, and a product gives each group its own complex coefficient. That is how
H(t) = Σ f_g(t) O_g is applied in one pass over the state.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.angular import tensor_factor
from pyhelium.basis.channels import Channel, Channels, Symmetry
from pyhelium.native.kernels import Table

Coefficients = Sequence[complex] | Complexes  # There is one for each group; missing ones are zero.


@dataclass(frozen=True, eq=False)
class Term:
    """A term applies two bands to one channel, and adds the outcome to others with weights."""

    source: Channel
    outer: Reals  # Terms that share a band must share the array.
    inner: Reals
    targets: Mapping[Channel, complex]
    multipole: int | None = None  # Near the diagonal, the tensor of this λ replaces the two bands.


@dataclass(frozen=True)
class Operator:
    """Σ f_g O_g, where each O_g is a group of terms. By default f_0 is 1 and the others are 0."""

    channels: Channels
    groups: Sequence[Sequence[Term]]
    near: Reals | None = None  # These are the multipoles' tensors, if a term has one.
    _tables: dict[tuple[int, ...], tuple[Table, Indices]] = field(
        default_factory=dict, init=False, repr=False
    )

    def table(self, coefficients: Coefficients = (1,)) -> Table:
        """Return the table that the Fortran takes, without the groups whose coefficient is zero."""
        factors = np.zeros(len(self.groups), complex)
        factors[: len(coefficients)] = coefficients
        # A table cannot be empty, so with nothing active the first group stays, times zero.
        active = tuple(g for g, terms in enumerate(self.groups) if terms and factors[g]) or (0,)
        if active not in self._tables:
            self._tables[active] = self._tabulate(active)
        table, group_of_weight = self._tables[active]
        return table._replace(weights=factors[group_of_weight] * table.weights)

    def real_parts(self) -> Iterator[tuple[int, complex, "Operator"]]:
        """Yield (g, u, R) with u = 1 or i and R real, such that O_g is the sum of its u R."""
        for group, terms in enumerate(self.groups):
            for unit in (1, 1j):
                parts = [
                    {c: part for c, w in term.targets.items() if (part := (w / unit).real)}
                    for term in terms
                ]
                real = [replace(t, targets=p) for t, p in zip(terms, parts, strict=True) if p]
                if real:
                    yield group, unit, Operator(self.channels, [real], self.near)

    def _tabulate(self, active: tuple[int, ...]) -> tuple[Table, Indices]:
        index = self.channels.index
        tagged = [(term, group) for group in active for term in self.groups[group]]
        bands = {id(band): band for term, _ in tagged for band in (term.outer, term.inner)}
        number = {key: count for count, key in enumerate(bands, start=1)}
        # In this order, neighbouring terms share the pass along r1.
        tagged.sort(key=lambda pair: (index[pair[0].source], number[id(pair[0].outer)]))
        terms = [term for term, _ in tagged]
        counts = [len(term.targets) for term in terms]
        columns = [
            [index[term.source] + 1 for term in terms],
            [number[id(term.outer)] for term in terms],
            [number[id(term.inner)] for term in terms],
            [0 if term.multipole is None else term.multipole + 1 for term in terms],
        ]
        n, width = terms[0].outer.shape
        no_tensors = np.zeros((1, n, (width + 1) // 2, width, width))
        table = Table(
            bands=np.array(list(bands.values())),
            near=no_tensors if self.near is None else self.near,
            terms=np.array(columns, np.int32),
            start=np.cumsum([1, *counts], dtype=np.int32),
            targets=np.array([index[c] + 1 for term in terms for c in term.targets], np.int32),
            weights=np.array([w for term in terms for w in term.targets.values()], complex),
        )
        return table, np.repeat([group for _, group in tagged], counts)


def on_each_electron(channels: Channels, by_l: Sequence[Reals], overlap: Reals) -> list[Term]:
    """List the terms of a(1) + a(2), for a one-electron operator with one band for each l."""
    return [
        Term(c, outer, inner, {c: 1.0})
        for c in channels.members
        for outer, inner in ((by_l[c.l1], overlap), (overlap, by_l[c.l2]))
    ]


def legendre_terms(
    channels: Channels,
    rank: int,
    radial: Callable[[int, int], Reals],
    overlap: Reals,
    prefactor: complex = 1,
    changes: Sequence[int] | None = None,
) -> list[Term]:
    """List the terms of a(1) + a(2), where a is a radial band times P_rank(cos θ).

    `radial` gives the band for (l', l). `changes` limits by how much an electron's l may change.
    The terms that raise it are the adjoint of those that lower it.
    """
    terms = []
    for source in channels.members:
        old = source.symmetry
        symmetries = [
            Symmetry(total_l, old.total_m, old.parity * (-1) ** rank)
            for total_l in range(abs(old.total_l - rank), old.total_l + rank + 1)
        ]
        for electron, l in ((1, source.l1), (2, source.l2)):
            for new_l in (l + change for change in changes or range(-rank, rank + 1, 2)):
                ls = (new_l, source.l2) if electron == 1 else (source.l1, new_l)
                targets = {
                    target: prefactor * factor
                    for symmetry in symmetries
                    if (target := Channel(symmetry, *ls)) in channels.index
                    and (factor := tensor_factor(target, source, electron, rank))
                }
                if targets:
                    bands = radial(new_l, l), overlap
                    outer, inner = bands if electron == 1 else bands[::-1]
                    terms.append(Term(source, outer, inner, targets))
    return terms


def overlap_operator(channels: Channels, overlap: Reals) -> Operator:
    return Operator(channels, [[Term(c, overlap, overlap, {c: 1.0}) for c in channels.members]])
