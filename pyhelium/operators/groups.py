"""The parts f(t) O of the Hamiltonian besides the field-free atom, and what each must be."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from pyhelium.arrays import Complexes, Integers, Reals
from pyhelium.basis.angular import Tensor
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Term, list_targets, tensor_terms
from pyhelium.errors import InputError

Radial = Callable[[int, int], Reals]  # This gives the band from l to l', for (l', l).


class Part(Protocol):
    """An operator that turns as one spherical tensor, which gives its selection rules."""

    @property
    def tensor(self) -> Tensor: ...

    def terms(self, splines: Splines, channels: Channels) -> list[Term]: ...


@dataclass(frozen=True)
class OneBody:
    """a(1) + a(2), where a is a prefactor times a radial band times a tensor."""

    tensor: Tensor
    radial: Callable[[Splines], Radial]
    prefactor: complex = 1

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        radial = self.radial(splines)
        return tensor_terms(channels, self.tensor, radial, splines.overlap, self.prefactor)


@dataclass(frozen=True)
class Group:
    """f(t) O, where O is the Hermitian sum of some parts."""

    name: str
    parts: tuple[Part, ...]
    coefficient: Callable[[Reals], Reals | Complexes]
    # O goes as this power of r, if it has one. Complex scaling needs that.
    power: int | None = None

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        return [term for part in self.parts for term in part.terms(splines, channels)]

    def checked_terms(self, splines: Splines, channels: Channels) -> list[Term]:
        """Refuse terms that the channels would drop, or that are not those of an observable."""
        conserved, limits = channels.conserved, (channels.l_max, channels.highest_momentum)
        reached = conserved.reachable(channels.blocks, selection_rules([self]), *limits)
        lacking = Channels.of(reached - {*channels.blocks}, limits[0], channels.spin, conserved)
        if lost := lacking.within(channels.inner).blocks:
            first = min(lost)
            raise InputError(
                f"{self.name} leads to L = {first.total_l}, M = {first.total_m} and "
                f"{first.parity_name} parity, which the basis lacks"
            )
        terms = self.terms(splines, channels)
        if fault := _broken_symmetry(terms, channels):
            raise InputError(f"{self.name} is not {fault}")
        return terms


def selection_rules(groups: Iterable[Group]) -> set[tuple[int, int]]:
    """Return the rank and the component q of each tensor in some groups."""
    tensors = (part.tensor for group in groups for part in group.parts)
    return {(rank, q) for rank, weights in tensors for q in weights}


def always(band: Reals) -> Radial:
    return lambda *_: band


def _broken_symmetry(terms: list[Term], channels: Channels) -> str | None:
    """Compare each block's element between random radial functions with its two mirror images."""
    if not terms:
        return None
    size, width = terms[0].first.shape
    a, b, c, d = np.random.default_rng(0).normal(size=(4, size))
    shifted = {
        id(x): np.lib.stride_tricks.sliding_window_view(np.pad(x, width // 2), width)
        for x in (a, b, c, d)
    }
    bands = {id(band): band for term in terms for band in (term.first, term.second)}
    pairs = (a, b), (b, a), (c, d), (d, c)
    probed = {
        key: np.array([x @ (band * shifted[id(y)]).sum(axis=1) for x, y in pairs])
        for key, band in bands.items()
    }
    # The three elements are ⟨a c|O|b d⟩, ⟨b d|O|a c⟩ and ⟨c a|O|d b⟩.
    first = np.array([probed[id(term.first)] for term in terms])
    second = np.array([probed[id(term.second)] for term in terms])
    counts, targets, weights = list_targets(terms, channels)
    values = weights * np.repeat(first[:, :3] * second[:, [2, 3, 0]], counts, axis=0).T
    sources = np.repeat([channels.index[term.source] for term in terms], counts)
    partner, sign = channels.layout[0] - 1, channels.layout[1]

    def blocks(elements: Complexes, rows: Integers, columns: Integers) -> csr_array:
        return csr_array((elements, (rows, columns)), shape=(len(channels), len(channels)))

    own = blocks(values[0], targets, sources)
    adjoint = blocks(values[1].conj(), sources, targets)
    swapped = blocks(values[2] * sign[targets] * sign[sources], partner[targets], partner[sources])
    limit = 1e-9 * max(abs(each).max() for each in (own, adjoint, swapped))
    if not abs(own - adjoint).max() <= limit:
        return "Hermitian"
    if not abs(own - swapped).max() <= limit:
        return "symmetric under the exchange of the electrons"
    return None
