"""Operators as sums of terms (band on r1) ⊗ (band on r2) ⊗ (angular factors).

The terms come in groups, and a product gives each group its own complex coefficient. That is how
H(t) = Σ f_g(t) O_g is applied in one pass over the state.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from pyhelium.arrays import Complexes, Integers, Reals
from pyhelium.basis.angular import Tensor, multipole_factor, tensor_factor
from pyhelium.basis.channels import Channel, Channels
from pyhelium.native.kernels import Table

# There is one coefficient for each group, and missing ones are zero.
Coefficients = Sequence[complex] | Complexes | Reals
# This has the targets with their factors, by the source's place, the electron, its l and its l'.
_Couplings = dict[tuple[int, int, int, int], list[tuple[Channel, float]]]
_KNOWN_COUPLINGS = WeakKeyDictionary[Channels, dict[tuple[int, int], _Couplings]]()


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
    _tables: dict[tuple[int, ...], Table] = field(default_factory=dict, init=False, repr=False)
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
        return replace(self._tables[active], factors=factors)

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

    def _tabulate(self, active: tuple[int, ...]) -> Table:
        """Return the table of some groups, whose factors are still to be set.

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
        keys = np.array(
            [
                (
                    term.operand * len(index) + index[term.source] + 1,
                    number[id(term.first)],
                    number[id(term.second)],
                    0 if term.multipole is None else term.multipole + 1,
                )
                for term, _ in tagged
            ]
        )
        # In this order, neighbouring terms share the pass along r1.
        ordered = np.ravel_multi_index(
            ((keys[:, 0] - 1) % len(index), *keys.T), (len(index), *keys.max(axis=0) + 1)
        )
        _, kept, merged = np.unique(ordered, return_index=True, return_inverse=True)
        counts, targets, weights = list_targets([term for term, _ in tagged], self.channels)
        entries, rows = np.unique(
            np.repeat(merged, counts) * len(index) + targets, return_inverse=True
        )
        groups = np.repeat([group for _, group in tagged], counts)
        by_group = csr_array((weights, (rows, groups)), shape=(len(entries), len(self.groups)))
        start = np.searchsorted(entries, len(index) * np.arange(len(kept) + 1))
        n, width = tagged[0][0].first.shape
        near = np.zeros((1, n, (width + 1) // 2, width, width)) if self.near is None else self.near
        stacked = np.array(list(bands.values()))
        return Table(
            bands=stacked,
            near=near,
            norms=np.abs(stacked).sum(axis=2).T.copy(),
            # No multipole exceeds the monopole 1/r>. Its norm on the diagonal is more than half of
            # its largest norm in the row, hence the factor of two.
            monopole=2 * np.abs(near[0, :, 0]).sum(axis=(1, 2)),
            terms=np.ascontiguousarray(keys[kept].T, np.int32),
            start=(start + 1).astype(np.int32),
            targets=(entries % len(index) + 1).astype(np.int32),
            by_group=by_group,
            factors=np.zeros(len(self.groups), complex),
            last_source=int(keys[:, 0].max()),
        )


def list_targets(terms: Sequence[Term], channels: Channels) -> tuple[Integers, Integers, Complexes]:
    """Return how many targets each term has, and the places and the weights of them all."""
    counts = np.array([len(term.targets) for term in terms], np.int32)
    places = map(channels.index.__getitem__, chain.from_iterable(term.targets for term in terms))
    weights = chain.from_iterable(term.targets.values() for term in terms)
    return counts, np.fromiter(places, np.int32), np.fromiter(weights, complex)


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
    terms, (rank, weights) = [], tensor
    by_q = [(prefactor * own, _couplings(channels, rank, q)) for q, own in weights.items()]
    for key in sorted({key for _, couplings in by_q for key in couplings}):
        source, electron, l, new_l = key
        if changes is None or new_l - l in changes:
            targets = {
                target: weight * factor
                for weight, couplings in by_q
                for target, factor in couplings.get(key, ())
            }
            bands = radial(new_l, l), overlap
            first, second = bands if electron == 1 else bands[::-1]
            terms.append(Term(channels.members[source], first, second, targets))
    return terms


def _couplings(channels: Channels, rank: int, q: int) -> _Couplings:
    """Return the elements of C^rank_q. Many operators share them, so they are found once."""
    known = _KNOWN_COUPLINGS.setdefault(channels, {})
    if (rank, q) not in known:
        found: _Couplings = {}
        for old, sources in channels.by_symmetry.items():
            for new in old.after_photon(q, rank):
                for target in channels.by_symmetry.get(new, ()):
                    for source in sources:
                        if target.l2 == source.l2 and abs(target.l1 - source.l1) <= rank:
                            _add_coupling(found, channels, target, source, rank, q)
        known[rank, q] = found
    return known[rank, q]


def _add_coupling(
    found: _Couplings, channels: Channels, target: Channel, source: Channel, rank: int, q: int
) -> None:
    """Add an element of electron 1, and the one of electron 2 that exchange makes of it."""
    if factor := tensor_factor(target, source, 1, rank, q):
        index, ls = channels.index, (source.l1, target.l1)
        found.setdefault((index[source], 1, *ls), []).append((target, factor))
        mirrored = target.swapped, target.swap_sign * source.swap_sign * factor
        found.setdefault((index[source.swapped], 2, *ls), []).append(mirrored)


def multipole_terms(channels: Channels, multipole: int, first: Reals, second: Reals) -> list[Term]:
    """List the terms of a band on r1, times one on r2, times P_λ(cos θ12)."""
    terms = []
    for members in channels.by_symmetry.values():
        for source in members:
            if targets := {c: w for c in members if (w := multipole_factor(c, source, multipole))}:
                terms.append(Term(source, first, second, targets))
    return terms


def overlap_operator(channels: Channels, overlap: Reals) -> Operator:
    return Operator(channels, [[Term(c, overlap, overlap, {c: 1.0}) for c in channels.members]])
