"""Operators as sums of terms (band on r1) ⊗ (band on r2) ⊗ (angular factors).

The terms come in groups, and a product gives each group its own complex coefficient. That is how
H(t) = Σ f_g(t) O_g is applied in one pass over the state.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import Tensor, multipole_factor, tensor_factor
from pyhelium.basis.channels import Channel, Channels, Symmetry
from pyhelium.native.kernels import Table

# There is one coefficient for each group, and missing ones are zero.
Coefficients = Sequence[complex] | Complexes | Reals


@dataclass(frozen=True, eq=False)
class Term:
    """A term applies two bands to one channel, and adds the outcome to others with weights."""

    source: Channel
    first: Reals  # This band acts on r1, and the second on r2.
    second: Reals
    targets: Mapping[Channel, complex]
    multipole: int | None = None  # Near the diagonal, the tensor of this λ replaces the two bands.
    operand: int = 0  # The source is a channel of this vector, in a sum like H x + S x'.


@dataclass(frozen=True)
class Operator:
    """Σ f_g O_g, where each O_g is a group of terms. By default f_0 is 1 and the others are 0."""

    channels: Channels
    groups: Sequence[Sequence[Term]]
    near: Reals | None = None  # These are the multipoles' tensors, if a term has one.
    _tables: dict[tuple[int, ...], tuple[Table, Any]] = field(
        default_factory=dict, init=False, repr=False
    )
    # This has the latest table, as all the sweeps of a time step ask for the same one.
    _latest: dict[object, Table] = field(default_factory=dict, init=False, repr=False)

    def table(self, coefficients: Coefficients = (1,)) -> Table:
        """Return the table that the Fortran takes, without the groups whose coefficient is zero.

        For a stack of vectors, the coefficients are by [vector, group].
        """
        given = np.asarray(coefficients, complex)
        if (table := self._latest.get(key := (given.shape, given.tobytes()))) is None:
            self._latest.clear()
            self._latest[key] = table = self._weighted(given)
        return table

    def _weighted(self, given: Complexes) -> Table:
        factors = np.zeros((*given.shape[:-1], len(self.groups)), complex)
        factors[..., : given.shape[-1]] = given
        is_on = np.atleast_2d(factors).any(axis=0)
        # A table cannot be empty, so with nothing active the first group stays, times zero.
        present = [g for g, terms in enumerate(self.groups) if terms]
        active = tuple(g for g in present if is_on[g]) or (present[0],)
        if active not in self._tables:
            self._tables[active] = self._tabulate(active)
        table, by_group = self._tables[active]
        return table._replace(weights=np.ascontiguousarray((by_group @ factors.T).T))

    def plus(self, other: "Operator") -> "Operator":
        """Return the operator that gives (this) x + f_0 (other) x', in one pass over memory."""
        first = [*self.groups[0], *(replace(term, operand=1) for term in other.groups[0])]
        return Operator(self.channels, [first, *self.groups[1:]], self.near)

    def by_operand(self) -> Iterator["Operator"]:
        """Undo `plus`."""
        for operand in sorted({term.operand for term in self.groups[0]}):
            groups = [
                [replace(t, operand=0) for t in g if t.operand == operand] for g in self.groups
            ]
            yield Operator(self.channels, groups, self.near)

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

    def _tabulate(self, active: tuple[int, ...]) -> tuple[Table, Any]:
        """Return the table, and a sparse matrix that gives its weights from the coefficients.

        Terms with the same source and bands become one, as those of p_x and p_y do.
        """
        index = self.channels.index
        tagged = [(term, group) for group in active for term in self.groups[group]]
        arrays = {id(band): band for term, _ in tagged for band in (term.first, term.second)}
        # The first band is the commonest along r2, which the product applies once for each target.
        uses = Counter(id(term.second) for term, _ in tagged if term.multipole is None)
        arrays = {key: arrays[key] for key, _ in uses.most_common(1)} | arrays
        bands = {band.tobytes(): band for band in arrays.values()}
        place = {content: count for count, content in enumerate(bands, start=1)}
        number = {key: place[band.tobytes()] for key, band in arrays.items()}
        merged: dict[tuple[int, ...], dict[int, list[tuple[int, complex]]]] = {}
        for term, group in tagged:
            multipole = 0 if term.multipole is None else term.multipole + 1
            source = term.operand * len(index) + index[term.source] + 1
            key = source, number[id(term.first)], number[id(term.second)], multipole
            targets = merged.setdefault(key, {})
            for target, weight in term.targets.items():
                targets.setdefault(index[target] + 1, []).append((group, weight))
        # In this order, neighbouring terms share the pass along r1.
        terms = sorted(merged, key=lambda key: ((key[0] - 1) % len(index), *key[:2]))
        entries = [parts for key in terms for parts in merged[key].values()]
        groups, weights = zip(*chain.from_iterable(entries), strict=True)
        by_group = csr_array(
            (np.array(weights, complex), groups, np.cumsum([0, *map(len, entries)])),
            shape=(len(entries), len(self.groups)),
        )
        n, width = tagged[0][0].first.shape
        near = np.zeros((1, n, (width + 1) // 2, width, width)) if self.near is None else self.near
        stacked = np.array(list(bands.values()))
        table = Table(
            bands=stacked,
            near=near,
            norms=np.abs(stacked).sum(axis=2).T.copy(),
            # No multipole exceeds the monopole 1/r>. Its norm on the diagonal is more than half of
            # its largest norm in the row, hence the factor of two.
            monopole=2 * np.abs(near[0, :, 0]).sum(axis=(1, 2)),
            terms=np.array(terms, np.int32).T.copy(),
            start=np.cumsum([1, *(len(merged[key]) for key in terms)], dtype=np.int32),
            targets=np.array([target for key in terms for target in merged[key]], np.int32),
            weights=np.zeros(len(entries), complex),
        )
        return table, by_group


def on_each_electron(
    channels: Channels, by_l: Sequence[Reals], overlap: Reals, factor: complex = 1.0
) -> list[Term]:
    """List the terms of a(1) + a(2), for a one-electron operator with one band for each l."""
    return [
        Term(c, first, second, {c: factor})
        for c in channels.members
        for first, second in ((by_l[c.l1], overlap), (overlap, by_l[c.l2]))
    ]


def tensor_terms(
    channels: Channels,
    tensor: Tensor,
    radial: Callable[[int, int], Reals],
    overlap: Reals,
    prefactor: complex = 1,
    changes: Sequence[int] | None = None,
) -> list[Term]:
    """List the terms of a(1) + a(2), where a is a radial band times a Hermitian tensor.

    `radial` gives the band for (l', l). `changes` limits by how much an electron's l may change.
    The terms that raise it are the adjoint of those that lower it.
    """
    terms, (rank, weights), present = [], tensor, set(channels.symmetries)
    for source in channels.members:
        old = source.symmetry
        symmetries = [
            (new, q)
            for total_l in range(abs(old.total_l - rank), old.total_l + rank + 1)
            for q in weights
            if (new := Symmetry(total_l, old.total_m + q, old.parity * (-1) ** rank)) in present
        ]
        for electron, l in ((1, source.l1), (2, source.l2)):
            for new_l in (l + change for change in changes or range(-rank, rank + 1, 2)):
                ls = (new_l, source.l2) if electron == 1 else (source.l1, new_l)
                targets = {
                    target: prefactor * weights[q] * factor
                    for symmetry, q in symmetries
                    if (target := Channel(symmetry, *ls)) in channels.index
                    and (factor := tensor_factor(target, source, electron, rank, q))
                }
                if targets:
                    bands = radial(new_l, l), overlap
                    first, second = bands if electron == 1 else bands[::-1]
                    terms.append(Term(source, first, second, targets))
    return terms


def multipole_terms(channels: Channels, multipole: int, first: Reals, second: Reals) -> list[Term]:
    """List the terms of a band on r1, times one on r2, times P_λ(cos θ12)."""
    terms = []
    for symmetry in channels.symmetries:
        for source in (members := channels.with_symmetry(symmetry).members):
            if targets := {c: w for c in members if (w := multipole_factor(c, source, multipole))}:
                terms.append(Term(source, first, second, targets))
    return terms


def overlap_operator(channels: Channels, overlap: Reals) -> Operator:
    return Operator(channels, [[Term(c, overlap, overlap, {c: 1.0}) for c in channels.members]])
