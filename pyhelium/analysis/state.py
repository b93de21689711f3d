"""A two-electron wave function, as users see it."""

from functools import cached_property

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.engines.base import Space


class State:
    """Ψ = Σ c[L, l1, l2][i, j] B_i(r1)/r1 B_j(r2)/r2 Y(L, l1, l2), with M = 0."""

    def __init__(self, space: Space, vector: Complexes) -> None:
        self._space, self._vector = space, vector

    @property
    def breakpoints(self) -> Reals:
        return self._space.splines.breakpoints.copy()

    @property
    def order(self) -> int:
        return self._space.splines.order

    @property
    def channels(self) -> list[tuple[int, int, int]]:
        """(L, l1, l2) of each."""
        return list(self._space.channels.members)

    def coefficients(self, total_l: int, l1: int, l2: int) -> Complexes:
        """c[i, j] on the plain B-splines, less the first and the last. All ranks must call it."""
        space, channel = self._space, Channel(total_l, l1, l2)
        if channel not in space.channels.index:
            raise KeyError(f"the basis has no channel (L, l1, l2) = {tuple(channel)}")
        whole, scale = self._whole, space.splines.scale
        matrix: Complexes = np.zeros((len(scale),) * 2, complex)
        if channel in space.whole.channels.index:
            matrix = space.whole.matrix(whole, channel) * np.outer(scale, scale)
        return space.engine.sum(matrix)

    @cached_property
    def _whole(self) -> Complexes:
        return self._space.to_whole(self._vector)
