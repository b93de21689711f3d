"""The jobs into which the kernels cut a slab for their threads, each with its flops."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import chain, pairwise

import numpy as np

from pyhelium.basis.cuts import WindowLayout
from pyhelium.basis.slab import Slab
from pyhelium.basis.terms import Operator
from pyhelium.native.library import INSTRUCTION_SET

# These are as in fortran/product.f90.
_LEAST_HEIGHT, _MOST_HEIGHT, _STRIP = 16, 24, 96 if INSTRUCTION_SET == "avx512" else 48
_JOBS_PER_THREAD, _LEAST_JOB_HEIGHT = 2, 4
# A job takes as long to load a number as to do this many flops. It is fitted to one core's times
# for a square slab with l_max 9, cut into 6, 36, 72 and 144 jobs.
_LOAD_FLOPS = 200


class ProductJobs:
    def __init__(self, operator: Operator) -> None:
        self._terms, self._channels = list(chain(*operator.groups)), operator.channels
        self._band = self._terms[0].first.shape[1]
        self._pieces = cache(self._cut_channels)

    def __call__(self, slab: Slab, threads: int) -> list[float]:
        height = max(_LEAST_HEIGHT, min(_MOST_HEIGHT, (slab.stop - slab.start) // 8))
        patches, halo = list(_patches(slab, height)), self._band - 1
        wanted = _JOBS_PER_THREAD * threads / max(1, len(patches))
        pieces = self._pieces(1 if threads == 1 else math.ceil(wanted))
        parts = math.ceil(threads / max(1, len(patches) * len(pieces)))
        step = max(_LEAST_JOB_HEIGHT, math.ceil(height / parts))
        lengths = [own[i : i + step] for own in patches for i in range(0, len(own), step)]
        # One of a term's two passes has the halo.
        return [
            flops * sum(length + halo / 2 for length in own)
            + _LOAD_FLOPS * sources * (len(own) + halo) * (own[-1] + halo)
            for flops, sources in reversed(pieces)
            for own in lengths
        ]

    def _cut_channels(self, count: int) -> list[tuple[int, int]]:
        """Return each piece's flops for one row and column, and the sources that it loads."""
        members = self._channels.members
        ends = np.cumsum([len(self._channels.with_symmetry(s)) for s in self._channels.symmetries])
        even = len(members) * np.arange(1, count + 1)[:, None] / count
        found = []
        for first, last in pairwise(sorted({0, *ends[abs(ends - even).argmin(axis=1)]})):
            own = set(members[first:last])
            terms = [term for term in self._terms if not own.isdisjoint(term.targets)]
            sums = sum(len(own.intersection(term.targets)) for term in terms)
            sources = {(term.operand, term.source) for term in terms}
            found.append((8 * self._band * len(terms) + 4 * sums, len(sources)))
        return found


def _patches(slab: Slab, height: int) -> Iterator[list[int]]:
    """Yield the lengths of each patch's rows."""
    end, width = min(slab.stop, slab.right), _STRIP
    if not slab.has_whole_rows:
        width = 16 * math.ceil((end - slab.left) / math.ceil((end - slab.left) / _STRIP) / 16)
    for top in range(slab.start, slab.stop, height):
        last = min(slab.stop, top + height)
        for left in reversed(range(slab.left, min(last, end), width)):
            yield [min(i + 1, end, left + width) - left for i in range(max(top, left), last)]


def tile_jobs(layout: WindowLayout, interiors: Slab) -> list[float]:
    """A tile takes four products of a real and a complex matrix. A job is a row of tiles."""
    m = 16 * np.ceil(np.diff(layout.extents).ravel() / 16)
    starts = np.array(layout.edges[:-1])
    m1, m2, rows = m[:, None], m[None], np.diff(layout.edges)[:, None]
    flops = 4 * m2 * (m1 + m2) * (m1 + rows) * (np.tri(len(m)) - np.eye(len(m)) / 2)
    by_row = flops[:, (interiors.left <= starts) & (starts < interiors.right)].sum(axis=1)
    own = by_row[(interiors.start <= starts) & (starts < interiors.stop)]
    return np.repeat(own[::-1], len(interiors.channels)).tolist()
