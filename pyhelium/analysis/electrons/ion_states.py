"""In which state the ion is left, when the inner electron is confined near the nucleus.

Confined, the ion has a few true levels, and then pseudostates that reach the edge. Each pseudostate
stands for a range of the true spectrum, half way to its neighbours, and the share of that range
above zero is double ionization. So nothing need be absorbed at the edge, which would take the
shake-up to higher shells along with it.
"""

from functools import cached_property

import numpy as np

from pyhelium.analysis.electrons.separation import Separation, separation_for
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.splines import dense
from pyhelium.basis.terms import Operator
from pyhelium.engines.base import Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.absorber import Absorber
from pyhelium.model.atom import Atom
from pyhelium.native.integrals import band_product
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.absorbing_potential import absorbing_potential

# A confined state counts as a true level if its energy is right to this share.
_HELD = 2e-3
# The doubly excited states that light reaches most lie within this shell of the ion.
_HIGHEST_SHELL = 4


def held_count(ion: OneElectron, l: int, width: int) -> int:
    """Count the ion's levels of one l that the first `width` splines hold."""
    energies = ion.orbitals(l, width).energies
    exact = np.array([ion.potential.level(l + 1 + number, l) for number in range(len(energies))])
    # The ground state counts on any grid. A poor one draws a warning of its own.
    return max(l == 0, int(np.argmin(np.r_[abs(energies - exact) < -_HELD * exact, False])))


def unbound_weights(rest: PackedState, overlap_image: Complexes, ion: OneElectron) -> Reals:
    """Return [channel, (all, both electrons free, neither in a level of the ion)] of a state.

    `overlap_image` is S times the state. If B projects on the states that count as the ion's, the
    weight that has no electron in them is ⟨(1 - B1)(1 - B2)⟩. A channel's ⟨B1⟩ is its partner's
    ⟨B2⟩.
    """
    space, width = rest.space, rest.space.channels.width
    index, weights = space.channels.index, np.zeros((len(space.channels), 3))
    for channel in space.channels.leading:
        pair = space.rows.with_channels({channel, channel.swapped})
        places = space.rows.places(pair)
        norm = np.vdot(rest.vector[places], overlap_image[places]).real
        weights[[index[c] for c in pair.channels.members]] = norm / len(pair.channels)
    for channel, matrix in rest.inner_columns():
        columns = matrix.shape[1]
        first, second = (ion.orbitals(l, width).box[:, :columns] for l in (channel.l1, channel.l2))
        outer_waves = matrix @ second.T
        parts = np.ascontiguousarray(outer_waves).view(float)
        by_state = (parts * band_product(ion.splines.overlap, parts)).sum(axis=0)
        by_state = by_state[::2] + by_state[1::2]
        pairs = np.abs(first @ outer_waves[:columns]) ** 2
        b1, b2 = (1 - _shares(ion, l, width)[:, 1:] for l in (channel.l1, channel.l2))
        weights[index[channel], 1:] += (b1 * (pairs @ b2)).sum(axis=0) - by_state @ b2
        weights[index[channel.swapped], 1:] -= by_state @ b2
    return space.engine.sum(weights)


def doubly_excited_weights(rest: PackedState, ion: OneElectron) -> Reals:
    """Return each symmetry's weight with both electrons in the ion's shells from 2 to 4."""
    width = rest.space.channels.width
    ls = range(min(_HIGHEST_SHELL, rest.space.channels.l_max + 1))
    return _weights(
        rest, [ion.orbitals(l, width).box[int(l == 0) : _HIGHEST_SHELL - l] for l in ls]
    )


def near_weights(rest: PackedState, radius: float) -> Reals:
    """Return each symmetry's weight with both electrons in the splines within a radius."""
    splines, channels = rest.space.splines, rest.space.channels
    count = min(int(np.searchsorted(splines.centres, radius)) + 1, channels.width)
    root = np.linalg.cholesky(dense(splines.overlap[:count])).T
    return _weights(rest, [root] * (channels.l_max + 1))


def _weights(rest: PackedState, bras: list[Reals]) -> Reals:
    """Project both electrons on the bras of their l, which must lie within the inner region."""
    symmetries = rest.space.channels.symmetries
    weights = np.zeros(len(symmetries))
    for channel, matrix in rest.inner_columns():
        if max(channel.l1, channel.l2) < len(bras):
            size = min(matrix.shape[1], bras[0].shape[1])
            pairs = bras[channel.l1][:, :size] @ matrix[:size, :size] @ bras[channel.l2][:, :size].T
            weights[symmetries.index(channel.symmetry)] += np.linalg.norm(pairs) ** 2
    return rest.space.engine.sum(weights)


class AbsorbedWave:
    """Keeps the three weights of `unbound_weights` for what the absorber has taken."""

    def __init__(
        self, space: Space, atom: Atom, ion: OneElectron, absorber: Absorber | None
    ) -> None:
        self.integrals = np.zeros((len(space.channels), 3))  # These are ∫ ⟨W⟩ dt, up to a factor.
        self._space, self._ion, self._absorber = space, ion, None
        self._separation = separation_for(atom, ion, space.channels)
        if absorber is not None and space.channels.width < space.splines.size:
            terms = absorbing_potential(absorber).terms(space.splines, space.channels)
            self._absorber = Operator(space.channels, [terms])
            # No earlier spline reaches the absorber.
            interval = int(np.searchsorted(space.splines.breakpoints, absorber.start))
            self._first_row = interval - space.splines.order

    @property
    def is_active(self) -> bool:
        return self._absorber is not None

    def weights(self, absorbed: float) -> Reals:
        """Split the norm that was absorbed, as the rates were split."""
        return self.integrals * (absorbed / (self.integrals[:, 0].sum() or 1))

    def rate(self, state: Complexes) -> float:
        """Return 2⟨W⟩, the rate at which a state loses its norm."""
        if self._absorber is None:
            return 0.0
        image = self._space.stack(1)
        self._space.product(self._absorber)(state, image[0])
        return 2 * float(self._space.inner_products(state[None], image)[0, 0].real)

    def sample(self, state: PackedState, work: Complexes, step: float) -> None:
        """Add the present rates. This must be called after every so many steps of this length.

        The state may be on the stepper's own rows, and `work` is a stack of vectors like it.
        """
        if self._absorber is None:
            return
        space, channels = state.space, state.space.channels
        space.product(self._absorber)(state.vector, work[0])
        beyond = space.rows.within(max(channels.width, self._first_row), space.rows.stop)
        own = slice(space.rows.size - beyond.size, None)
        shape = beyond.stop - beyond.start, len(channels.far), channels.width
        x, image = state.vector[own].reshape(shape), work[0, own].reshape(shape)
        # This is the inner electron's density matrix in each channel, weighted by the absorber.
        density = np.zeros((len(channels.far), channels.width, channels.width))
        if beyond.size and self._separation is not None:
            x, image = self._separated(self._separation, *map(space.kernels.on_host, (x, image)))
            density = x.conj().transpose(1, 2, 0) @ image.swapaxes(0, 1)
        elif beyond.size:
            density = space.kernels.on_host(x.conj().transpose(1, 2, 0) @ image.swapaxes(0, 1))
        rates = np.zeros_like(self.integrals)
        for places, members, operators in self._by_l:
            rates[members] = np.tensordot(density[places].real, operators, 2)
        self.integrals += step * space.engine.sum(rates)

    def _separated(
        self, separation: Separation, x: Complexes, image: Complexes
    ) -> tuple[Complexes, Complexes]:
        """Both are [row, far channel, column], and the image has a factor S along its columns."""
        far, overlap = self._space.channels.far, dense(self._ion.splines.overlap[: x.shape[2]])
        both = np.concatenate([x, image @ np.linalg.inv(overlap)]).swapaxes(0, 1)
        view = separation.inner_view(dict(zip(far, both, strict=True)))
        x, image = np.split(np.stack([view[channel] for channel in far], axis=1), 2)
        return x, image @ overlap

    @cached_property
    def _by_l(self) -> list[tuple[list[int], list[int], Reals]]:
        """For each l2: its far channels' places and numbers, and the matrix of each weight."""
        channels, width, found = self._space.channels, self._space.channels.width, []
        for l in sorted({channel.l2 for channel in channels.far}):
            places = [place for place, channel in enumerate(channels.far) if channel.l2 == l]
            members = [channels.index[channels.far[place]] for place in places]
            orbitals = self._ion.orbitals(l, width)
            arrays = orbitals.box[:, :width], orbitals.states[:width], _shares(self._ion, l, width)
            found.append((places, members, np.einsum("si,js,sw->ijw", *arrays)))
        return found


def _shares(ion: OneElectron, l: int, width: int) -> Reals:
    """Return [confined state, (1, its share of the continuum, 1 if it reaches the edge)]."""
    energies = ion.orbitals(l, width).energies
    number = np.arange(len(energies))
    at_edge = number >= held_count(ion, l, width)
    threshold = np.interp(0, energies, number, left=-0.5)  # This is the fractional number at E = 0.
    return np.c_[np.ones(len(number)), at_edge * np.clip(number + 0.5 - threshold, 0, 1), at_edge]
