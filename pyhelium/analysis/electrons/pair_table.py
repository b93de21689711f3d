"""The amplitudes of pairs that have left the box, as a table that gives them at any energies.

A long pulse makes lines in the total energy E, so each row of the table has one E. The rows are
even, and close enough for a wave that was born at any time of the run. A row's points are shares
ε = E1/E. They lie evenly about 1/2, so that exchange only reverses them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.channels import Channels

# An amplitude is interpolated from this many rows, and from as many points of each.
STENCIL = 6
# The faintest rows are left out up to this share of the yield, and so are the faintest channels.
_LEFT_OUT = 1e-6


@dataclass(frozen=True, eq=False)
class PairPoints:
    spacing: float  # Row i has the total energy i × this.
    counts: Indices  # Each row has this many points.
    share: Reals
    weight: Reals  # These are the weights of ∫ dE1 dE2.

    @cached_property
    def rows(self) -> Indices:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def energies(self) -> Reals:
        """E1 and E2 of each point."""
        return self.spacing * self.rows * np.array([self.share, 1 - self.share])

    @cached_property
    def exchanged(self) -> Indices:
        """The point that each becomes if the electrons are exchanged."""
        ends = np.cumsum(self.counts)
        return (2 * ends - self.counts - 1)[self.rows] - np.arange(len(self.share))

    def interpolation(self, pairs: Reals) -> csr_array:
        """Return the weights [pair, point] of Lagrange's rule, which are zero beyond the rows."""
        total, shape = pairs.sum(axis=0), (pairs.shape[1], len(self.share))
        place, share = total / self.spacing, pairs[0] / np.where(total > 0, total, 1)
        first = np.clip(place.astype(int) + 1 - STENCIL // 2, 0, len(self.counts) - STENCIL)
        rows = first[:, None] + np.arange(STENCIL)
        is_used = (self.counts[rows] > 0) & (place <= len(self.counts) - 1)[:, None]
        pair, row = np.nonzero(is_used)[0], rows[is_used]
        ends = np.cumsum(self.counts)[row]
        after = np.searchsorted(2 * self.rows + self.share, 2 * row + share[pair])
        points = np.clip(after - STENCIL // 2, ends - self.counts[row], ends - STENCIL)
        points = points[:, None] + np.arange(STENCIL)
        weights = _lagrange(rows + 0.0, place)[is_used, None] * _lagrange(
            self.share[points], share[pair]
        )
        return csr_array((weights.ravel(), (pair.repeat(STENCIL), points.ravel())), shape)


@dataclass(frozen=True, eq=False)
class PairTable:
    """docs/results.md describes it, as it is in a result."""

    points: PairPoints
    channels: Channels  # The field goes on mixing L beyond the surface, so these are its own.
    # These are ⟨u_E1 u_E2|ψ⟩ of the leading channels, as [channel, point], wound back to `time`.
    amplitudes: NDArray[np.complex64]
    time: float
    radius: float

    @cached_property
    def probabilities(self) -> Reals:
        """The share of the yield that each point has."""
        found = sum(map(self._by_channel, range(len(self.amplitudes))), 0 * self.points.weight)
        return (found + found[self.points.exchanged]) / 2

    @cached_property
    def by_channel(self) -> Reals:
        """The yield of each leading channel, with its partner's."""
        return np.array([self._by_channel(place).sum() for place in range(len(self.amplitudes))])

    @property
    def by_row(self) -> Reals:
        return np.bincount(self.points.rows, self.probabilities, len(self.points.counts)) + 0.0

    @property
    def left_above(self) -> float:
        """The share of the pairs in the last tenth of the rows, which stands for all beyond."""
        by_row = self.by_row
        return float(by_row[-len(by_row) // 10 :].sum() / (by_row.sum() or 1))

    def by_total_l(self) -> dict[int, Reals]:
        """Return the probability of each L at each point, with either electron as the first."""
        found: dict[int, Reals] = {}
        for place, channel in enumerate(self.channels.leading):
            total_l = channel.symmetry.total_l
            found[total_l] = found.get(total_l, 0) + self._by_channel(place)
        return found

    def at(self, pairs: Reals) -> Complexes:
        """Return the amplitudes of all the channels at some (E1, E2), as [channel, pair]."""
        return (self.points.interpolation(pairs) @ self._whole.view(np.float32)).view(complex).T

    def pruned(self) -> "PairTable":
        points, leading = self.points, self.channels.leading
        # A row that is left out also spoils the interpolation beside it.
        is_row = np.convolve(_is_kept(self.by_row), np.ones(STENCIL + 1))[STENCIL // 2 :] > 0
        is_point, is_channel = is_row[points.rows], _is_kept(self.by_channel)
        kept = [
            c
            for own, keep in zip(leading, is_channel, strict=True)
            if keep
            for c in (own, own.swapped)
        ]
        counts = points.counts * is_row[: len(points.counts)]
        return replace(
            self,
            points=PairPoints(
                points.spacing, counts, points.share[is_point], points.weight[is_point]
            ),
            channels=self.channels.only(set(kept)),
            amplitudes=self.amplitudes[np.ix_(is_channel, is_point)],
        )

    def _by_channel(self, place: int) -> Reals:
        channel = self.channels.leading[place]
        images = 1 if channel == channel.swapped else 2
        return images * self.points.weight * np.abs(self.amplitudes[place].astype(complex)) ** 2

    @cached_property
    def _whole(self) -> NDArray[np.complex64]:
        """The amplitudes as [point, channel], with the partners."""
        channels, index = self.channels, self.channels.index
        found = np.zeros((len(self.points.share), len(channels)), np.complex64)
        for channel, own in zip(channels.leading, self.amplitudes, strict=True):
            found[:, index[channel.swapped]] = channels.sign(channel) * own[self.points.exchanged]
            found[:, index[channel]] = own
        return found


def _is_kept(weights: Reals) -> NDArray[np.bool_]:
    """Mark all but the faintest weights. The largest always stays."""
    ordered = np.sort(weights)
    faint = np.count_nonzero(np.cumsum(ordered)[:-1] < _LEFT_OUT * weights.sum())
    return ~(weights < ordered[faint])


def _lagrange(nodes: Reals, x: Reals) -> Reals:
    """Return the weights of each row of nodes, at that row's x."""
    weights = np.ones(nodes.shape)
    for shift in range(1, nodes.shape[1]):
        other = np.roll(nodes, shift, axis=1)
        weights *= (x[:, None] - other) / (nodes - other)
    return weights
