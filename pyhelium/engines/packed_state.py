"""A state as an engine holds it, with a view of its channels one at a time."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.basis.channels import Channel
from pyhelium.engines.base import Space, T
from pyhelium.native.pool import in_threads


class PackedState:
    """No rank ever holds all of it. The methods are collective, and each rank sees its channels."""

    def __init__(self, space: Space, vector: Complexes) -> None:
        self.space, self.vector = space, vector

    @cached_property
    def whole(self) -> Complexes:
        """Every row of this rank's channels."""
        return self.space.to_whole(self.vector)

    def moved_to(self, space: Space) -> "PackedState":
        """Return the state on the rows of a space with another front, or with other cuts."""
        if space is self.space:
            return self
        (vector,) = space.stack(1, self.vector.dtype)
        space.mover_from(self.space)(self.vector, vector)
        return PackedState(space, vector)

    def leading_matrices(self) -> Iterator[tuple[Channel, Complexes]]:
        """Yield this rank's channels with l1 >= l2, each with its matrix on unit-norm splines."""
        slab, whole = self.space.whole, self.whole
        return ((channel, slab.matrix(whole, channel)) for channel in slab.channels.leading)

    def map_leading(self, function: Callable[[Channel, Complexes], T]) -> dict[Channel, T]:
        """Apply a function to what `leading_matrices` yields, on all the threads."""
        slab, whole = self.space.whole, self.whole
        is_large = self.space.splines.is_large
        leading = slab.channels.leading
        found = in_threads(lambda c: function(c, slab.matrix(whole, c)), leading, is_large)
        return dict(zip(leading, found, strict=True))

    def matrices(self) -> Iterator[tuple[Channel, Complexes]]:
        """Yield what `leading_matrices` does, with each followed by its partner under exchange."""
        for channel, matrix in self.leading_matrices():
            yield channel, matrix
            if channel.l1 != channel.l2:
                yield channel.swapped, self.space.channels.sign(channel) * matrix.T

    def inner_columns(self) -> Iterator[tuple[Channel, Complexes]]:
        """Yield this rank's channels, each with the columns that overlap the inner region."""
        slab, whole = self.space.whole, self.whole
        columns = slab.channels.width + self.space.splines.order - 1
        return (
            (channel, slab.matrix(whole, channel, columns)) for channel in slab.channels.members
        )

    def matrix(self, channel: Channel, columns: int | None = None) -> Complexes:
        """Return a channel's matrix, or its first columns, on every rank."""
        space, whole, size = self.space, self.whole, self.space.splines.size
        matrix: Complexes = np.zeros((size, min(size, columns or size)), complex)
        if channel in space.whole.channels.index:
            matrix = space.whole.matrix(whole, channel, columns)
        return space.engine.sum(matrix)

    def coefficients(self, channel: Channel, columns: int | None = None) -> Complexes:
        """Return that on the plain B-splines."""
        scale = self.space.splines.scale
        return self.matrix(channel, columns) * scale[:, None] * scale[:columns]
