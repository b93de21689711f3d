"""The angular basis: coupled spherical harmonics with M = 0."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyhelium.arrays import Integers


class Channel(NamedTuple):
    total_l: int
    l1: int
    l2: int

    @property
    def swapped(self) -> "Channel":
        return Channel(self.total_l, self.l2, self.l1)


class Channels:
    """An ordered set of channels that holds each one's partner, for a total spin S.

    Exchange gives c[L, l2, l1](j, i) = (-1)^(S + l1 + l2 - L) c[L, l1, l2](i, j).
    """

    def __init__(self, members: Iterable[Channel], spin: int) -> None:
        self.members = tuple(sorted(members))
        self.spin = spin
        self.index = {channel: c for c, channel in enumerate(self.members)}

    @classmethod
    def natural(cls, l_max: int, total_ls: Iterable[int], spin: int) -> "Channels":
        """Those of parity (-1)^L: all that a z-polarised field reaches from an S state."""
        return cls(
            (
                Channel(total_l, l1, l2)
                for total_l in total_ls
                for l1 in range(l_max + 1)
                for l2 in range(abs(total_l - l1), min(l_max, total_l + l1) + 1, 2)
            ),
            spin,
        )

    def __len__(self) -> int:
        return len(self.members)

    def sign(self, channel: Channel) -> int:
        return -1 if (self.spin + channel.l1 + channel.l2 - channel.total_l) % 2 else 1

    def with_total_l(self, total_l: int) -> "Channels":
        return Channels((c for c in self.members if c.total_l == total_l), self.spin)

    @cached_property
    def total_ls(self) -> list[int]:
        return sorted({channel.total_l for channel in self.members})

    @cached_property
    def l_max(self) -> int:
        return max(channel.l1 for channel in self.members)

    @cached_property
    def leading(self) -> tuple[Channel, ...]:
        """One of each pair of partners. Their matrices hold the whole state."""
        return tuple(c for c in self.members if c.l1 >= c.l2)

    @cached_property
    def diagonal(self) -> tuple[Channel, ...]:
        """Those whose elements c(i, i) are independent unknowns."""
        return tuple(c for c in self.leading if c.l1 > c.l2 or self.sign(c) > 0)

    @cached_property
    def exchange(self) -> Integers:
        """The partners, counted from 1, and the signs, as Fortran takes them."""
        partners = [self.index[c.swapped] + 1 for c in self.members]
        return np.array([partners, [self.sign(c) for c in self.members]], dtype=np.int32)
