"""The time step's preconditioner: (S + τ H)⁻¹ without 1/r12 and without the field.

fortran/separable.f90 solves it on overlapping windows, which this module lays out. Leaving out
1/r12 matters most where both electrons are near the nucleus. In a large box that corner is cheap,
so there it is put back to first order, which saves one iteration in three.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy.linalg

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.slab import Slab
from pyhelium.native import kernels
from pyhelium.operators.hamiltonian import Hamiltonian

_CUT = 0.05  # a window ends where the inverse has decayed to this; 1/r12 is the larger error


class SeparableInverse:
    def __init__(
        self, hamiltonian: Hamiltonian, taus: Sequence[complex], negligible: float = 0.0
    ) -> None:
        splines = hamiltonian.splines
        bands = hamiltonian.one_electron
        self.taus = taus
        reach = max(_reach(splines.overlap + tau * bands[0]) for tau in taus)
        self.edges = _cheapest_edges(splines.size, reach)  # of the cores
        self.extents = _extents(self.edges, reach)
        self._least = negligible / (len(self.extents) * math.sqrt(len(hamiltonian.channels) / 2))
        self._repulsion = hamiltonian.repulsion
        rows = self.extents[0][1] + splines.order - 1
        worthwhile = self._repulsion is not None and 2 * rows <= splines.size
        self.corner = Slab(hamiltonian.channels, 0, rows if worthwhile else 0)

        width = _padded(max(stop - start for start, stop in self.extents))
        shape = len(self.extents), len(bands)
        energies, vectors = np.zeros((*shape, width)), np.zeros((*shape, width, width))
        on_core = np.zeros((*shape, width, _padded(max(np.diff(self.edges)))))
        for window, (start, stop) in enumerate(self.extents):
            core = slice(self.edges[window] - start, self.edges[window + 1] - start)
            for l, band in enumerate(bands):
                values, states = splines.eigenstates(band, start, stop)
                size = stop - start
                energies[window, l, :size] = values
                vectors[window, l, :size, :size] = states.T
                on_core[window, l, :size, : core.stop - core.start] = states[core].T
        cores = np.column_stack([self.edges[:-1], self.edges[1:]])
        from_one = np.array([1, 0], np.int32)
        self._windows = kernels.Windows(
            core=np.array(cores, np.int32) + from_one,
            extent=np.array(self.extents, np.int32) + from_one,
            energies=energies,
            vectors=vectors,
            transposed=np.ascontiguousarray(vectors.swapaxes(2, 3)),
            on_core=on_core,
        )

    def apply(self, stage: int, held: Slab, x: Complexes, wanted: Slab, y: Complexes) -> None:
        """`wanted` runs from one edge to another, and `held` covers the extents between."""
        l1 = np.array([channel.l1 for channel in held.channels.members], np.int32)
        kernels.solve_separable(
            self._windows, l1, self.taus[stage], held, x, wanted, y, self._least
        )

    def mend_corner(self, stage: int, corner: Complexes, rows: Slab, y: Complexes) -> None:
        """y -= τ M⁻¹ (1/r12) y on the first core. `corner` holds y on the rows of `self.corner`."""
        core = Slab(rows.channels, 0, self.edges[1])
        if self._repulsion is None or not self.corner.size or rows.start >= core.stop:
            return
        window = Slab(rows.channels, *self.extents[0])
        source, change = np.empty(window.size, complex), np.empty(core.size, complex)
        kernels.apply_table(self._repulsion.table(), self.corner, corner, window, source)
        self.apply(stage, window, source, core, change)
        own = change[core.offset(rows.start) :][: rows.size]
        y[: len(own)] -= self.taus[stage] * own


def _reach(band: Reals | Complexes) -> int:
    """After how many splines the inverse of a symmetric band has decayed to _CUT."""
    n, width = band.shape
    probes = np.unique(np.linspace(0, n - 1, 24).astype(int))
    sources = np.zeros((n, len(probes)))
    sources[probes, np.arange(len(probes))] = 1
    columns = np.abs(scipy.linalg.solve_banded((width // 2, width // 2), band.T, sources))
    distance = np.abs(np.arange(n)[:, None] - probes)
    return int(np.median(np.where(columns > _CUT * columns.max(axis=0), distance, 0).max(axis=0)))


def _cheapest_edges(n: int, reach: int) -> list[int]:
    """Wide cores make each tile dear, and narrow ones waste work on the overlaps."""

    def edges(count: int) -> list[int]:
        # The two end windows have one overlap each, so their cores take the room of the other.
        span = n - 2 * reach
        return [0, *(reach + span * i // count for i in range(1, count)), n]

    def cost(cuts: list[int]) -> float:
        m = _padded(max(stop - start for start, stop in _extents(cuts, reach)))
        core = _padded(max(np.diff(cuts)))
        tiles = (len(cuts) - 1) * (len(cuts) - 0.75)
        return tiles * (2 * m**3 + core * m**2 + core**2 * m + 20 * m**2)

    counts = range(max(1, n // (8 * reach + 64)), max(1, (n - 2 * reach) // 8) + 1)
    return min(map(edges, counts), key=cost)


def _extents(edges: list[int], reach: int) -> list[tuple[int, int]]:
    return [(max(0, a - reach), min(edges[-1], b + reach)) for a, b in pairwise(edges)]


def _padded(size: int) -> int:
    return 8 * math.ceil(size / 8)
