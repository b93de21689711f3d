"""The time step's preconditioner: (S + τ H)⁻¹ by fast diagonalisation, on overlapping windows.

Without 1/r12, the field and the absorber, each channel has the matrix

    M = S ⊗ S + τ (h_l1 ⊗ S + S ⊗ h_l2).

With h U = S U e and Uᵀ S U = 1, its inverse is (U1 ⊗ U2) [1 + τ (e1 + e2)]⁻¹ (U1 ⊗ U2)ᵀ.
fortran/fast_diagonalisation.f90 applies that on the windows which this module lays out, and keeps
each answer on the window's interior. docs/kernels.md has a picture.

Leaving out 1/r12 matters most where both electrons are near the nucleus. In a large box that corner
is cheap, so there its low multipoles are put back to first order, which saves one sweep in three.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy.linalg

from pyhelium import calibration
from pyhelium.arrays import Complexes, Integers, Reals
from pyhelium.basis.channels import Channels
from pyhelium.basis.cuts import Cuts
from pyhelium.basis.slab import Slab
from pyhelium.native import kernels
from pyhelium.native.library import thread_count
from pyhelium.native.pool import in_threads
from pyhelium.native.vectors import combine
from pyhelium.operators.hamiltonian import Hamiltonian


class FastDiagonalisation:
    """An approximate inverse of S + coupling ⊗ H, for stacks of one vector for each stage."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        coupling: Complexes,
        negligible: float = 0.0,
        cuts: Cuts | None = None,
        rank: int = 0,
    ) -> None:
        """The interiors end at the ranks' `cuts`, where they can.

        If columns are cut too, the windows are laid out for the slab of one `rank` alone.
        """
        splines, bands = hamiltonian.splines, hamiltonian.one_electron
        self.stages = len(coupling)
        self.set_coupling(coupling)
        reach = max(_reach(splines.overlap + tau * bands[0]) for tau in self._modes.taus)
        channels, cuts = hamiltonian.channels, cuts or Cuts.between([0, splines.size])
        n, ranks = cuts.front, cuts.ranks
        # The windows' interiors lie between these edges, and the extents are the whole windows.
        joints = _joints(0 if channels.inner is None else channels.width, cuts.rows, reach)
        if channels.inner is None:
            own = Slab(channels, 0, n)
            if any(cuts.columns):
                own = cuts.slab(channels, rank)
                joints = sorted({0, own.start, own.stop, own.left, min(own.right, n), n})
            self.edges = _cheapest_edges(joints, reach, own)
            self.extents = _extents(self.edges, reach)
            self._columns, for_inner = len(self.extents), []
            tiles = len(self.extents) ** 2 * len(channels) / 2
        else:
            width = _padded(3 * reach + calibration.NARROWEST_INTERIOR)
            self.edges = [0, *_edges(joints, width, reach)]
            self.extents = _extents(self.edges, reach)
            self._columns, for_inner = 1, [(0, channels.width)]
            tiles = len(self.extents) * len(channels.far)
        interiors = [*pairwise(self.edges), *for_inner]
        self._windows = _diagonalise(hamiltonian, interiors, [*self.extents, *for_inner])
        self._negligible = calibration.PRECONDITIONER_ERROR_FACTOR * negligible
        # A tile sleeps until its part of x exceeds this, which is its budget for the error.
        self._least = self._negligible / math.sqrt(tiles)
        self._in_single = splines.least_overlap > calibration.SINGLE_PRECISION_LEAST_OVERLAP
        self._awake: dict[Channels, Integers] = {}
        self._repulsion = hamiltonian.low_multipoles
        rows = min(n, self.extents[0][1] + splines.order - 1)
        # The corner is not split among the ranks, so it must be small beside one rank's part.
        corner_cost = calibration.CORNER_COST_FACTOR * (1 + ranks) * rows**2
        worthwhile = self._repulsion is not None and corner_cost <= splines.size**2
        if channels.inner is not None:
            worthwhile &= calibration.CORNER_ROWS_FACTOR * (1 + ranks) * rows <= splines.size
        self.corner = Slab(hamiltonian.channels, 0, rows if worthwhile else 0)

    def set_coupling(self, coupling: Complexes) -> None:
        """Change the step. The windows' eigenvectors do not depend on it."""
        self._coupling, self._modes = coupling, kernels.Modes.of(coupling)

    def apply(self, held: Slab, x: Complexes | kernels.Ghosted, rows: Slab, y: Complexes) -> None:
        """Set y = M⁻¹ x on its `rows`, which must be whole interiors.

        `held` has the rows of x, and must cover their windows.
        """
        channels, count = held.channels, len(self.extents)
        if channels not in self._awake:
            self._awake[channels] = np.zeros((len(channels), count, self._columns), np.int32)
            self._awake[channels][:, 0, 0] = 1
        l1 = np.array([channel.l1 for channel in channels.members], np.int32)
        arguments = held, x, rows, y, self._least, self._awake[channels]
        kernels.solve_separable(self._windows, self._modes, l1, *arguments, self._in_single)

    def correct_corner(self, corner: Complexes, rows: Slab, y: Complexes) -> None:
        """Put 1/r12 back to first order: y -= M⁻¹ (coupling ⊗ 1/r12) y on the first interior.

        `corner` holds the values of y on `self.corner`.
        """
        interior = Slab(rows.channels, 0, self.edges[1])
        if self._repulsion is None or not self.corner.size or rows.start >= interior.stop:
            return
        window, table = Slab(rows.channels, *self.extents[0]), self._repulsion.table()
        source, change = (np.empty((len(y), part.size), y.dtype) for part in (window, interior))
        coupled = np.array(corner)
        combine(self._coupling, coupled, coupled)

        def repel(i: int) -> None:
            x, image = coupled[i], source[i]
            kernels.apply_table(table, self.corner, x, window, image, False, self._negligible)

        # The corner has few patches, so a few threads do better with whole stages.
        in_threads(repel, range(len(y)), len(y) % thread_count() == 0)
        self.apply(window, source, interior, change)
        own = change[:, interior.offset(rows.start) :][:, : rows.size]
        y[:, : own.shape[1]] -= own


def _diagonalise(
    hamiltonian: Hamiltonian, interiors: list[tuple[int, int]], extents: list[tuple[int, int]]
) -> kernels.Windows:
    """Find the eigenstates of h on each window and for each l, padded with zeros."""
    width = _padded(max(stop - start for start, stop in extents))
    shape = len(extents), len(hamiltonian.one_electron), width
    energies, vectors = np.zeros(shape), np.zeros((*shape, width))
    for window, (start, stop) in enumerate(extents):
        for l, band in enumerate(hamiltonian.one_electron):
            values, states = hamiltonian.splines.eigenstates(band, start, stop)
            energies[window, l, : len(values)] = values
            vectors[window, l, : len(values), : len(values)] = states.T
    # Fortran counts from 1, and its ranges include their last element.
    from_one = np.array([1, 0], np.int32)
    return kernels.Windows(
        interior=np.array(interiors, np.int32) + from_one,
        extent=np.array(extents, np.int32) + from_one,
        energies=energies,
        vectors=vectors,
        transposed=np.ascontiguousarray(vectors.swapaxes(2, 3)),
    )


def _reach(band: Reals | Complexes) -> int:
    """Count the splines over which the inverse of a symmetric band decays.

    It has decayed once it is below the share `calibration.WINDOW_DECAY` of its peak.
    """
    n, width = band.shape
    probes = np.unique(np.linspace(0, n - 1, calibration.WINDOW_DECAY_PROBES).astype(int))
    sources = np.zeros((n, len(probes)))
    sources[probes, np.arange(len(probes))] = 1
    columns = np.abs(scipy.linalg.solve_banded((width // 2, width // 2), band.T, sources))
    distance = np.abs(np.arange(n)[:, None] - probes)
    matters = columns > calibration.WINDOW_DECAY * columns.max(axis=0)
    return int(np.median(np.where(matters, distance, 0).max(axis=0)))


def _joints(first: int, cuts: Sequence[int], reach: int) -> list[int]:
    """List the rows at which interiors must end: the ranks' cuts, unless they are too close."""
    joints, least = [first], max(reach, calibration.NARROWEST_INTERIOR)
    for cut in cuts:
        if joints[-1] + least <= cut <= cuts[-1] - least:
            joints.append(cut)
    return sorted({*joints, cuts[-1]})


def _edges(joints: list[int], width: int, reach: int) -> list[int]:
    """Lay out the fewest interiors between the joints whose windows have about this width.

    The two end windows overlap on one side only, so their interiors are wider by `reach`. The
    first is as wide as it can be, as 1/r12 is put back only there.
    """
    edges, size = joints[:1], width - 2 * reach
    for start, stop in pairwise(joints):
        if start == 0 and stop < min(joints[-1], size + reach + calibration.NARROWEST_INTERIOR):
            edges.append(stop)  # A wider window is better than a sliver and a smaller corner.
            continue
        if start == 0 and stop > size + reach * (1 + (stop == joints[-1])):
            start = min(size + reach, stop - calibration.NARROWEST_INTERIOR)
            edges += [start] * (start > 0)
        length = stop - start - reach * ((start == 0) + (stop == joints[-1]))
        count = math.ceil(length / size)
        edges += [*(start + length * i // count for i in range(1, count)), stop]
    return edges


def _cheapest_edges(joints: list[int], reach: int, own: Slab) -> list[int]:
    """Choose the edges of the interiors that make the preconditioner cheapest on a slab.

    Wide interiors make each tile dear, and narrow ones waste work on the overlaps.
    """

    def cost(edges: list[int]) -> float:
        m = np.array([_padded(stop - start) for start, stop in _extents(edges, reach)])
        sizes, starts = np.diff(edges), np.array(edges[:-1])
        tiles = np.outer(m, m) * ((m + sizes)[:, None] + m + sizes + calibration.TILE_OVERHEAD)
        counts = np.tri(len(m)) - np.eye(len(m)) / 2
        counts[0, 0] += calibration.CORNER_TILES / 2
        rows = (own.start <= starts) & (starts < own.stop)
        return float(rows @ (counts * tiles) @ ((own.left <= starts) & (starts < own.right)))

    narrowest = _padded(2 * reach + calibration.NARROWEST_INTERIOR)
    per_reach, extra = calibration.WIDEST_INTERIOR
    widths = range(narrowest, (per_reach + 2) * reach + extra + 1, 16)
    return min((_edges(joints, width, reach) for width in widths), key=cost)


def _extents(edges: list[int], reach: int) -> list[tuple[int, int]]:
    """Widen each interior by `reach` on both sides, which gives its window."""
    return [(max(0, a - reach), min(edges[-1], b + reach)) for a, b in pairwise(edges)]


def _padded(size: int) -> int:
    """Round a window's width up to the multiple of 16 that the kernels work on."""
    return 16 * math.ceil(size / 16)
