"""The angular basis: two spherical harmonics, coupled to a total L and M."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pyhelium.arrays import Integers
from pyhelium.basis.wigner import three_j


@dataclass(frozen=True, order=True, slots=True)
class Symmetry:
    """The quantum numbers that the field-free atom conserves, besides its spin."""

    total_l: int
    total_m: int
    parity: int  # It is (-1)^(l1 + l2).

    @classmethod
    def natural(cls, total_l: int, total_m: int = 0) -> Self:
        """The symmetry whose parity is (-1)^L, like that of a single electron."""
        return cls(total_l, total_m, -1 if total_l % 2 else 1)

    @property
    def lowest_l(self) -> int:
        """The lowest l that an electron can have. With an s electron the parity is natural."""
        return 0 if self.parity == Symmetry.natural(self.total_l).parity else 1

    def after_photon(self, component: int) -> Iterator["Symmetry"]:
        """Yield the symmetries that the dipole's spherical component q = 0 or ±1 leads to."""
        total_m = self.total_m + component
        for total_l in range(abs(self.total_l - 1), self.total_l + 2):
            if three_j(total_l, 1, self.total_l, -total_m, component):
                yield Symmetry(total_l, total_m, -self.parity)

    def channels(self, l_max: int) -> Iterator["Channel"]:
        """Yield every channel with l1 and l2 up to `l_max` that has this symmetry."""
        for l1 in range(l_max + 1):
            for l2 in range(abs(self.total_l - l1), min(l_max, self.total_l + l1) + 1):
                if (-1) ** (l1 + l2) == self.parity:
                    yield Channel(self, l1, l2)


@dataclass(frozen=True, order=True, slots=True)
class Channel:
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
        """(L, l1, l2), by which users and files name a channel with M = 0."""
        return self.symmetry.total_l, self.l1, self.l2

    @classmethod
    def labelled(cls, total_l: int, l1: int, l2: int, total_m: int = 0) -> Self:
        """Return the channel with this `label`."""
        return cls(Symmetry(total_l, total_m, -1 if (l1 + l2) % 2 else 1), l1, l2)


class Channels:
    """An ordered set of channels that holds each one's partner, for a total spin S.

    Exchange gives c[L, l2, l1](j, i) = (-1)^(S + l1 + l2 - L) c[L, l1, l2](i, j).
    """

    def __init__(self, members: Iterable[Channel], spin: int) -> None:
        # In this order a leading channel comes after its partner, which the Fortran relies on.
        self.members = tuple(sorted(members))
        self.spin = spin
        self.index = {channel: c for c, channel in enumerate(self.members)}

    @classmethod
    def of(cls, symmetries: Iterable[Symmetry], l_max: int, spin: int) -> Self:
        """Return all the channels of some symmetries."""
        return cls((c for symmetry in symmetries for c in symmetry.channels(l_max)), spin)

    @classmethod
    def reachable(
        cls, start: Symmetry, components: Iterable[int], l_max: int, total_l_max: int, spin: int
    ) -> Self:
        """Return the channels that the dipole's selection rules reach from one symmetry.

        `components` are the spherical components q of the field. Light along z has only q = 0.
        """
        signed = {sign * q for q in components for sign in (1, -1)}  # A photon can also be emitted.
        found, pending = {start}, [start]
        while pending:
            source = pending.pop()
            for symmetry in (target for q in signed for target in source.after_photon(q)):
                is_allowed = symmetry.total_l <= total_l_max and any(symmetry.channels(l_max))
                if is_allowed and symmetry not in found:
                    found.add(symmetry)
                    pending.append(symmetry)
        return cls.of(found, l_max, spin)

    def __len__(self) -> int:
        return len(self.members)

    def sign(self, channel: Channel) -> int:
        """Return the factor between a channel's matrix and the transpose of its partner's."""
        return -channel.swap_sign if self.spin else channel.swap_sign

    def with_symmetry(self, symmetry: Symmetry) -> "Channels":
        return Channels((c for c in self.members if c.symmetry == symmetry), self.spin)

    @cached_property
    def symmetries(self) -> list[Symmetry]:
        return sorted({channel.symmetry for channel in self.members})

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
    def exchange(self) -> Integers:
        """The partners, counted from 1, and the signs, as Fortran takes them."""
        partners = [self.index[c.swapped] + 1 for c in self.members]
        return np.array([partners, [self.sign(c) for c in self.members]], dtype=np.int32)
