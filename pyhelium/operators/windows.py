"""Where the windows of the time step's preconditioner lie. docs/time-step.md has a picture."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy.linalg

from pyhelium import calibration
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.cuts import Cuts, WindowLayout
from pyhelium.basis.slab import Slab
from pyhelium.operators.hamiltonian import Hamiltonian


def window_reach(hamiltonian: Hamiltonian, coupling: Complexes) -> int:
    """Count the splines by which a window must go beyond its interior, for each S + τ h.

    The τ are the eigenvalues of the stages' coupling.
    """
    overlap, band = hamiltonian.splines.overlap, hamiltonian.one_electron[0]
    return max(_reach(overlap + tau * band) for tau in np.linalg.eigvals(coupling))


def lay_out_windows(
    hamiltonian: Hamiltonian, reach: int, cuts: Cuts, rank: int = 0
) -> WindowLayout:
    """The interiors end at the ranks' cuts, where they can.

    If columns are cut too, the windows are laid out for the slab of one `rank` alone.
    """
    channels, n = hamiltonian.channels, cuts.front
    if channels.inner is not None:
        width = padded(3 * reach + calibration.NARROWEST_INTERIOR)
        edges = [0, *_edges(_joints(channels.width, cuts.rows, reach), width, reach)]
    elif any(cuts.columns):
        own = cuts.slab(channels, rank)
        joints = {0, own.start, own.stop, own.left, own.right if own.right < cuts.width else n, n}
        edges = _cheapest_edges(sorted(joints), reach, own)
    else:
        edges = _cheapest_edges(_joints(0, cuts.rows, reach), reach, cuts.whole(channels))
    return WindowLayout(edges, _extents(edges, reach))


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
    joints, least = [first], max(2 * reach, calibration.NARROWEST_INTERIOR)
    for cut in cuts:
        # An edge in the midst of the initial level would cost sweeps, and so would a thin interior.
        if max(joints[-1] + least, 2 * reach + least) <= cut <= cuts[-1] - least:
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
            # One wider window is better than a very narrow one beside a smaller corner.
            edges.append(stop)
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
        m = np.array([padded(stop - start) for start, stop in _extents(edges, reach)])
        sizes, starts = np.diff(edges), np.array(edges[:-1])
        tiles = np.outer(m, m) * ((m + sizes)[:, None] + m + sizes + calibration.TILE_OVERHEAD)
        counts = np.tri(len(m)) - np.eye(len(m)) / 2
        counts[0, 0] += calibration.CORNER_TILES / 2
        rows = (own.start <= starts) & (starts < own.stop)
        return float(rows @ (counts * tiles) @ ((own.left <= starts) & (starts < own.right)))

    narrowest = padded(2 * reach + calibration.NARROWEST_INTERIOR)
    per_reach, extra = calibration.WIDEST_INTERIOR
    widths = range(narrowest, (per_reach + 2) * reach + extra + 1, 16)
    return min((_edges(joints, width, reach) for width in widths), key=cost)


def _extents(edges: list[int], reach: int) -> list[tuple[int, int]]:
    """Widen each interior by `reach` on both sides, which gives its window."""
    return [(max(0, a - reach), min(edges[-1], b + reach)) for a, b in pairwise(edges)]


def padded(size: int) -> int:
    """Round a window's width up to the multiple of 16 that the kernels work on."""
    return 16 * math.ceil(size / 16)
