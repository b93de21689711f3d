"""The angular basis: two spherical harmonics, coupled to a total L and M."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple, Protocol, Self

import numpy as np

from pyhelium.arrays import Complexes, Integers, Reals
from pyhelium.basis.frame import Frame
from pyhelium.basis.wigner import three_j

Parity = Literal["even", "odd"]

UNLIMITED = 2**30


# These two are tuples because a large basis hashes and compares them millions of times.
class Symmetry(NamedTuple):
    """The quantum numbers that the field-free atom conserves, besides its spin."""

    total_l: int
    total_m: int
    parity: int  # It is (-1)^(l1 + l2).

    @classmethod
    def natural(cls, total_l: int, total_m: int = 0) -> Self:
        """The symmetry whose parity is (-1)^L, like that of a single electron."""
        return cls(total_l, total_m, -1 if total_l % 2 else 1)

    @classmethod
    def named(cls, total_l: int, total_m: int = 0, parity: str | None = None) -> Self:
        """The symmetry of a parity that is "even" or "odd", or else natural."""
        if not parity:
            return cls.natural(total_l, total_m)
        return cls(total_l, total_m, 1 if parity == "even" else -1)

    @property
    def parity_name(self) -> Parity:
        return "even" if self.parity > 0 else "odd"

    @property
    def multiplet(self) -> "Symmetry":
        """The symmetry with M = 0, which stands for every M, as they all have the same levels."""
        return self.with_m(0)

    def with_m(self, total_m: int) -> "Symmetry":
        return Symmetry(self.total_l, total_m, self.parity)

    def lowest_shell(self, spin: int) -> int:
        """Return the outer electron's n in the lowest level. Pauli forbids 1s² ³S and 2p² ¹P."""
        if self.total_l == self.lowest_l:
            return self.total_l + 1 + (spin + self.total_l) % 2
        return self.total_l + 1

    @property
    def lowest_l(self) -> int:
        """The lowest l that an electron can have. With an s electron the parity is natural."""
        return (self.total_l + (self.parity < 0)) % 2

    def after_photon(self, component: int, rank: int = 1) -> Iterator["Symmetry"]:
        """Yield the symmetries that the component q of the dipole, or of any C^rank, leads to."""
        total_m = self.total_m + component
        for total_l in range(abs(self.total_l - rank), self.total_l + rank + 1):
            if three_j(total_l, rank, self.total_l, -total_m, component):
                yield Symmetry(total_l, total_m, self.parity * (-1) ** rank)

    def channels(self, l_max: int, lower_l_max: int = UNLIMITED) -> Iterator["Channel"]:
        """Yield every channel of this symmetry, with limits on both l and on the lower one."""
        least = self.lowest_l
        for l1 in range(l_max + 1):
            most = min(l_max if l1 <= lower_l_max else lower_l_max, self.total_l + l1)
            for l2 in range(abs(self.total_l - l1) + least, most + 1, 2):
                yield Channel(self, l1, l2)


class Channel(NamedTuple):
    """One coupled spherical harmonic."""

    symmetry: Symmetry
    l1: int
    l2: int

    @property
    def swapped(self) -> "Channel":
        """The partner, into which exchanging the electrons turns this channel."""
        return Channel(self.symmetry, self.l2, self.l1)

    @property
    def swap_sign(self) -> int:
        """Exchange turns Y(l1, l2) into Y(l2, l1) times this sign, (-1)^(l1 + l2 - L)."""
        return -1 if (self.l1 + self.l2 - self.symmetry.total_l) % 2 else 1

    @property
    def label(self) -> tuple[int, int, int]:
        """(L, l1, l2), by which users and files name a channel, apart from its M."""
        return self.symmetry.total_l, self.l1, self.l2

    @classmethod
    def labelled(cls, total_l: int, l1: int, l2: int, total_m: int = 0) -> Self:
        """Return the channel with this `label`."""
        return cls(Symmetry(total_l, total_m, -1 if (l1 + l2) % 2 else 1), l1, l2)


class Target(Protocol):
    @property
    def is_round(self) -> bool: ...

    @property
    def has_parity(self) -> bool: ...


@dataclass(frozen=True)
class Conserved:
    """What the target conserves, which sorts the symmetries into the blocks of H.

    For a round target each symmetry is a block. One with an axis mixes every L, and keeps M, the
    mirror symmetry if M = 0, and perhaps the parity. Such a block is labelled by the symmetry that
    its lowest level has in the united atom. The blocks of a family differ only in M, and have the
    same levels.
    """

    is_axial: bool = False
    has_parity: bool = True

    @classmethod
    def of(cls, target: Target) -> Self:
        return cls(not target.is_round, target.has_parity)

    def label(self, symmetry: Symmetry) -> Symmetry:
        if not self.is_axial:
            return symmetry
        if not symmetry.total_m and symmetry.lowest_l:
            is_odd = self.has_parity and symmetry.parity < 0
            return Symmetry(2, 0, -1) if is_odd else Symmetry(1, 0, 1)
        lowest = Symmetry.natural(abs(symmetry.total_m), symmetry.total_m)
        if self.has_parity and lowest.parity != symmetry.parity:
            return Symmetry.natural(lowest.total_l + 1, symmetry.total_m)
        return lowest

    def family(self, symmetry: Symmetry) -> Symmetry:
        return self.label(symmetry.with_m(abs(symmetry.total_m) * self.is_axial))

    def momentum(self, symmetry: Symmetry) -> int:
        """Return the angular momentum that is conserved: L, or about an axis Λ = |M|."""
        return abs(symmetry.total_m) if self.is_axial else symmetry.total_l

    def members(self, symmetry: Symmetry, l_max: int) -> list[Symmetry]:
        """List the symmetries of a block that have channels."""
        every = [symmetry]
        if self.is_axial:
            total_ls = range(abs(symmetry.total_m), 2 * l_max + 1)
            every = [Symmetry(own, symmetry.total_m, sign) for own in total_ls for sign in (-1, 1)]
        label = self.label(symmetry)
        return [own for own in every if self.label(own) == label and any(own.channels(l_max))]

    def reachable(
        self,
        starts: Iterable[Symmetry],
        steps: Iterable[tuple[int, int]],
        l_max: int,
        total_l_max: int,
    ) -> set[Symmetry]:
        """Return the blocks that the selection rules reach from some symmetries.

        `steps` has the rank and the component q of each tensor. Light along z has only (1, 0).
        """
        signed = {(sign * q, rank) for rank, q in steps for sign in (1, -1)}  # H is Hermitian.
        pending, found = list(starts), set()
        while pending:
            label = self.label(pending.pop())
            if label not in found and self.momentum(label) <= total_l_max:
                found.add(label)
                sources = self.members(label, l_max)
                pending += {
                    x for own in sources for step in signed for x in own.after_photon(*step)
                }
        return found

    def after_photon(self, symmetry: Symmetry, component: int) -> list[Symmetry]:
        """List the blocks that the component q of the dipole leads to."""
        sources = self.members(symmetry, symmetry.total_l + 2)
        targets = (target for own in sources for target in own.after_photon(component))
        return sorted({self.label(own) for own in targets if own.total_l or own.parity > 0})


@dataclass(frozen=True)
class InnerRegion:
    """The limits on the inner electron, in a basis where only one electron goes far.

    While both electrons are in the first `width` splines, the corner, they are treated alike.
    """

    width: int
    l_max: int  # This limits the inner electron once the other has left the corner.
    corner_l_max: int  # This limits it in the corner for L = 0. Each further L lowers it by one.

    def radius(self, breakpoints: Reals) -> float:
        """Return the radius at which the inner electron's last spline ends."""
        return float(breakpoints[: self.width + 2][-1])

    def holds(self, channel: Channel, conserved: Conserved) -> bool:
        in_corner = self.corner_l_max - conserved.momentum(channel.symmetry)
        return min(channel.l1, channel.l2) <= max(self.l_max, in_corner)


ROUND_TARGET = Conserved()


class Channels:
    """An ordered set of channels that holds each one's partner, for a total spin S.

    Exchange gives c[L, l2, l1](j, i) = (-1)^(S + l1 + l2 - L) c[L, l1, l2](i, j). Without
    an `inner` region, both electrons have the whole box in every channel. M is counted along the
    z of `frame`.
    """

    def __init__(
        self,
        members: Iterable[Channel],
        spin: int,
        inner: InnerRegion | None = None,
        frame: Frame | None = None,
        conserved: Conserved = ROUND_TARGET,
    ) -> None:
        # In this order a leading channel comes after its partner, which the Fortran relies on.
        self.members = tuple(sorted(members))
        self.spin, self.inner, self.frame = spin, inner, frame or Frame()
        self.conserved = conserved
        self.index = {channel: c for c, channel in enumerate(self.members)}

    @classmethod
    def of(
        cls,
        symmetries: Iterable[Symmetry],
        l_max: int,
        spin: int,
        conserved: Conserved = ROUND_TARGET,
        lower_l_max: int = UNLIMITED,
    ) -> Self:
        """Return all the channels of the blocks that some symmetries lie in."""
        labels = set(map(conserved.label, symmetries))
        members = (own for label in labels for own in conserved.members(label, l_max))
        every = (c for own in members for c in own.channels(l_max, lower_l_max))
        return cls(every, spin, conserved=conserved)

    @classmethod
    def reachable(
        cls,
        starts: Iterable[Symmetry],
        steps: Iterable[tuple[int, int]],
        l_max: int,
        total_l_max: int,
        spin: int,
        conserved: Conserved = ROUND_TARGET,
        lower_l_max: int = UNLIMITED,
    ) -> Self:
        """Return the channels of the blocks that `Conserved.reachable` gives."""
        blocks = conserved.reachable(starts, steps, l_max, total_l_max)
        return cls.of(blocks, l_max, spin, conserved, lower_l_max)

    def __len__(self) -> int:
        return len(self.members)

    def equals(self, other: "Channels") -> bool:
        return (self.members, self.inner, self.frame) == (other.members, other.inner, other.frame)

    def sign(self, channel: Channel) -> int:
        """Return the factor between a channel's matrix and the transpose of its partner's."""
        return -channel.swap_sign if self.spin else channel.swap_sign

    def with_symmetry(self, symmetry: Symmetry) -> "Channels":
        return self.only(self.by_symmetry.get(symmetry, ()))

    def block(self, symmetry: Symmetry) -> "Channels":
        """Return the channels that the field-free H joins with those of a symmetry."""
        label = self.conserved.label
        own = (each for each in self.symmetries if label(each) == label(symmetry))
        return self.only(c for each in own for c in self.by_symmetry[each])

    def only(self, members: Iterable[Channel]) -> "Channels":
        return Channels(members, self.spin, self.inner, self.frame, self.conserved)

    def in_frame(self, frame: Frame) -> "Channels":
        return Channels(self.members, self.spin, self.inner, frame, self.conserved)

    def within(self, inner: InnerRegion | None) -> "Channels":
        """Return the channels that are left when the inner electron has these limits."""
        kept = (c for c in self.members if inner is None or inner.holds(c, self.conserved))
        return Channels(kept, self.spin, inner, self.frame, self.conserved)

    def is_far(self, channel: Channel) -> bool:
        """Tell whether electron 1 can leave the corner in this channel."""
        return self.inner is None or channel.l2 <= self.inner.l_max

    def unknowns(self, splines: int) -> int:
        """Count the coefficients of all the channels, before exchange symmetry halves them."""
        corner = min(splines, self.width)
        return len(self) * corner**2 + 2 * len(self.far) * corner * (splines - corner)

    @property
    def width(self) -> int:
        """The number of splines in the corner. For the full box it is more than any grid has."""
        return UNLIMITED if self.inner is None else self.inner.width

    @cached_property
    def far(self) -> tuple[Channel, ...]:
        return tuple(filter(self.is_far, self.members))

    @cached_property
    def multipoles(self) -> int:
        """The number of multipoles of 1/r12 that are kept.

        With an inner region, higher ones could only exchange the inner electron with an outer one
        whose l keeps it far away.
        """
        if self.inner is None:
            return 2 * self.l_max + 1
        return 2 * min(self.l_max, max(self.inner.l_max, self.inner.corner_l_max)) + 1

    @cached_property
    def by_symmetry(self) -> dict[Symmetry, tuple[Channel, ...]]:
        return {key: tuple(own) for key, own in groupby(self.members, lambda c: c.symmetry)}

    @cached_property
    def symmetries(self) -> list[Symmetry]:
        return list(self.by_symmetry)

    @cached_property
    def multiplets(self) -> dict[Symmetry, list[Symmetry]]:
        """The symmetries that differ only in M, by their `Symmetry.multiplet`."""
        found: dict[Symmetry, list[Symmetry]] = {}
        for symmetry in self.symmetries:
            found.setdefault(symmetry.multiplet, []).append(symmetry)
        return dict(sorted(found.items()))

    @cached_property
    def blocks(self) -> list[Symmetry]:
        """The labels of the blocks of the field-free H."""
        return sorted(set(map(self.conserved.label, self.symmetries)))

    @cached_property
    def families(self) -> dict[Symmetry, list[Symmetry]]:
        """The blocks that have the same levels, by their `Conserved.family`."""
        found: dict[Symmetry, list[Symmetry]] = {}
        for label in self.blocks:
            found.setdefault(self.conserved.family(label), []).append(label)
        return dict(sorted(found.items()))

    @property
    def highest_momentum(self) -> int:
        """The highest L, or about an axis the highest Λ."""
        return max(map(self.conserved.momentum, self.blocks))

    @cached_property
    def ion_l_max(self) -> int:
        """The highest l of an electron that stays while the other is far away."""
        return max(channel.l2 for channel in self.far)

    def to_input_axes(self, multiplet: Symmetry) -> dict[int, Complexes]:
        """Return each M that a multiplet has in the input's axes, as a sum over its members."""
        own = [multiplet.total_l + member.total_m for member in self.multiplets[multiplet]]
        rows = enumerate(self.frame.wigner(multiplet.total_l)[:, own], start=-multiplet.total_l)
        return {total_m: row for total_m, row in rows if row.any()}

    @cached_property
    def axis(self) -> Reals | None:
        """The axis about which every state is round, as it has one M there. There may be none."""
        is_round = len({symmetry.total_m for symmetry in self.symmetries}) == 1
        return self.frame.matrix[2] if is_round else None

    @cached_property
    def l_max(self) -> int:
        return max(channel.l1 for channel in self.members)

    @cached_property
    def leading(self) -> tuple[Channel, ...]:
        """One of each pair of partners, with l1 >= l2. Their matrices hold the whole state."""
        return tuple(c for c in self.members if c.l1 >= c.l2)

    @cached_property
    def diagonal(self) -> tuple[Channel, ...]:
        """The channels whose elements c(i, i) are independent unknowns."""
        return tuple(c for c in self.leading if c.l1 > c.l2 or self.sign(c) > 0)

    @cached_property
    def layout(self) -> Integers:
        """For Fortran: each channel's partner from 1, its sign, if it is far, and the width."""
        rows = [
            (self.index[c.swapped] + 1, self.sign(c), self.is_far(c), self.width)
            for c in self.members
        ]
        return np.array(rows, np.int32).reshape(-1, 4).T.copy()
