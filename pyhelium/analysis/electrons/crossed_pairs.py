"""The pairs that have crossed an open boundary, from the table of their amplitudes."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.interpolate import make_interp_spline

from pyhelium.analysis.clock import Clock
from pyhelium.analysis.electrons.axial_momenta import Sample
from pyhelium.analysis.electrons.double_ionization import BLOCK, LEFT_OUT, DoubleContinuum
from pyhelium.analysis.electrons.energies import energy_grid
from pyhelium.analysis.electrons.pair_table import PairTable
from pyhelium.arrays import Complexes, Reals
from pyhelium.model.atom import Atom
from pyhelium.one_electron.coulomb import outgoing_phase

# For the map of the momenta, each is rounded to one of so many.
_MOMENTA = 400
# The map leaves out the faintest total energies, up to this share of the pairs.
_FAINT = 1e-5


class CrossedPairs(DoubleContinuum):
    def __init__(self, table: PairTable, atom: Atom, clock: Clock) -> None:
        super().__init__(table.channels, atom, clock)
        self._table, self._charge = table, atom.charge
        self._totals = table.points.spacing * np.arange(len(table.points.counts))

    @cached_property
    def energies(self) -> Reals:
        points, weights = self._table.points, self._table.probabilities
        faster = points.energies.max(axis=0)
        order = np.argsort(faster)[::-1]
        beyond = np.count_nonzero(np.cumsum(weights[order]) < LEFT_OUT * weights.sum())
        top = faster[order[beyond]] + points.spacing
        # At the top they are twice as far apart as the table's rows, which still resolves a line.
        return energy_grid(math.pi * math.sqrt(2 * top) / (6 * points.spacing), top)

    def joint(self, energy: Reals) -> Reals:
        found, lower = np.zeros((len(energy),) * 2), np.tril_indices(len(energy))
        found[lower] = found.T[lower] = self._density(energy[np.array(lower)])
        return found

    def by_total(self, total: Reals) -> Reals:
        density = make_interp_spline(self._totals, self._table.by_row / self._totals[1], 5)
        return np.maximum(density(total), 0) * ((total >= 0) & (total <= self._totals[-1]))

    def repulsion_left(self, energies: Reals, first: Reals, second: Reals) -> Reals:
        """The flux has the true total energy."""
        return np.zeros(np.broadcast_shapes(first.shape, second.shape)[:-1])

    def _amplitudes(self, pairs: Reals) -> Complexes:
        ls, members = range(self._channels.l_max + 1), self._channels.members
        phases = np.array([outgoing_phase(self._charge, l, pairs) for l in ls])
        both = phases[[c.l1 for c in members], 0] * phases[[c.l2 for c in members], 1]
        to_end = np.exp(-1j * pairs.sum(axis=0) * (self._clock.end - self._table.time))
        return self._table.at(pairs) * both * to_end

    def _density(self, pairs: Reals) -> Reals:
        found, counts = np.zeros(pairs.shape[1]), self._table.points.counts
        rows = np.minimum(np.rint(pairs.sum(axis=0) / self._totals[1]), len(counts) - 1).astype(int)
        kept = np.flatnonzero(counts[rows])
        for own in np.split(kept, range(BLOCK, len(kept), BLOCK)):
            found[own] = (np.abs(self._table.at(pairs[:, own])) ** 2).sum(axis=0)
        return found

    def _ray(self, share: float) -> tuple[Reals, Reals]:
        total = self._totals[self._table.points.counts > 0]
        return np.outer([share, 1 - share], total), total * self._totals[1]

    def _age(self, pairs: Reals) -> Reals:
        """A pair is followed until its faster electron is at the surface."""
        radius = self._table.radius
        speed = np.sqrt(2 * pairs.max(axis=0) + 2 * self._charge / radius)
        return np.minimum(radius / speed, self._clock.age)

    def _samples(self) -> tuple[Reals, Iterator[Sample]]:
        """Each total energy gets the slower electron's momenta k, and so the other's."""
        by_row, spacing = self._table.by_row, self._totals[1]
        total = self._totals[by_row >= _FAINT * by_row.sum() / len(by_row)]
        edges = np.linspace(0, math.sqrt(2 * total[-1] + spacing), _MOMENTA + 1)
        k = (edges[1:] + edges[:-1]) / 2

        def sample(place: int) -> Sample:
            low, high = edges[place] ** 2 / 2, np.minimum(edges[place + 1] ** 2 / 2, total / 2)
            own, high = total[high > low], high[high > low]
            pairs = np.array([(low + high) / 2, own - (low + high) / 2])
            faster = np.searchsorted(edges, np.sqrt(2 * pairs[1])) - 1
            return Sample(place, faster, self._amplitudes(pairs) * np.sqrt((high - low) * spacing))

        return k, (sample(place) for place in range(_MOMENTA) if edges[place] ** 2 < total[-1])
