"""Flops, messages and bytes of one stage of a sweep, on each rank, from the real partition.

A sweep is one product with H and with S, and the preconditioner, for each stage of a step. Flops
are those of a full box with no term left out.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from inputs import Input

from pyhelium.basis.slab import Slab
from pyhelium.engines.petsc import partition
from pyhelium.input.reader import read_input
from pyhelium.operators.fast_diagonalisation import FastDiagonalisation
from pyhelium.resolve.resolution import resolve
from pyhelium.solvers.tableau import Tableau

_PATCH = 16, 48  # the least rows, and the columns, that fortran/product.f90 gives a thread


@dataclass(frozen=True)
class Work:
    flops: np.ndarray  # by rank, as is every array here
    jobs: np.ndarray  # how many threads it can keep busy


@dataclass(frozen=True)
class Transfer:
    messages: np.ndarray  # (to, from)
    bytes: np.ndarray
    copied: np.ndarray  # the bytes that each rank's threads pack or keep


@dataclass(frozen=True)
class Counts:
    numbers: np.ndarray  # of a vector
    product: Work
    preconditioner: Work
    corner_flops: float  # on the first ranks, and not shared
    transfers: list[Transfer]

    def total(self, name: str) -> float:
        return float(sum(getattr(transfer, name).sum() for transfer in self.transfers))


class Problem:
    def __init__(self, given: Input) -> None:
        self.resolved = resolved = resolve(read_input(given))
        self.channels = resolved.channels()
        self.hamiltonian = resolved.hamiltonian(self.channels)
        self.schedule = resolved.schedule(resolved.estimated_binding())
        self.n, self.order = self.hamiltonian.splines.size, self.hamiltonian.splines.order
        groups = *self.hamiltonian.operator.groups, *self.hamiltonian.overlap.groups
        terms = [term for group in groups for term in group]
        # For each complex number: two banded passes, and a sum into each target.
        flops = sum(8 * (2 * self.order - 1) + 4 * len(term.targets) for term in terms)
        self.flops_per_number = flops / len(self.channels)

    def count(self, ranks: int) -> Counts:
        coupling = 1j * self.schedule.longest_step * Tableau(self.schedule.stages).matrix
        cuts = partition.row_cuts(self.channels, self.n, ranks)
        inverse = FastDiagonalisation(self.hamiltonian, coupling, 0.0, cuts)
        rows = [Slab(self.channels, *pair) for pair in pairwise(cuts)]
        held = [partition.with_halo(own, self.n, self.order) for own in rows]
        tiles = [partition.split_tiles(self.channels, inverse, cuts, r) for r in range(ranks)]
        solved = [[own.direct, *(interiors for interiors, _ in own.borders)] for own in tiles]
        fetched = [[own.borders[side][1] for own in tiles] for side in (0, 1)]
        nothing = Slab(self.channels, 0, 0)
        corner = [inverse.corner if own.start < inverse.edges[1] else nothing for own in rows]
        copied = [16 * partition.copied_for_product(own, self.n, self.order) for own in rows]
        halo = [replace(_transfer(rows, held), copied=np.array(copied))] * (2 if ranks > 1 else 0)
        first_core = Slab(self.channels, 0, inverse.edges[1])
        mending = inverse.corner.size * self.flops_per_number + _tiles(inverse, first_core)[0]
        moved = *fetched, [own.shared for own in tiles], corner
        return Counts(
            np.array([own.size for own in rows]),
            Work(*np.array(list(map(self._product, rows, held))).T),
            Work(
                *np.array([[_tiles(inverse, run) for run in own] for own in solved]).sum(axis=1).T
            ),
            mending if inverse.corner.size else 0.0,
            [*halo, *(_transfer(rows, parts) for parts in moved)],
        )

    def _product(self, rows: Slab, held: Slab) -> tuple[float, int]:
        patches = math.ceil((rows.stop - rows.start) / _PATCH[0]) * math.ceil(rows.stop / _PATCH[1])
        return self.flops_per_number * (rows.size + held.size) / 2, patches  # one pass has the halo


def _tiles(inverse: FastDiagonalisation, interiors: Slab) -> tuple[float, int]:
    """A tile takes four products of a real and a complex matrix. A job is a row of tiles."""
    m, interior = max(b - a for a, b in inverse.extents), max(np.diff(inverse.edges))
    own = [
        w for w, edge in enumerate(inverse.edges[:-1]) if interiors.start <= edge < interiors.stop
    ]
    channels = len(interiors.channels)
    tiles = channels * sum(w + 0.5 for w in own)
    return tiles * 4 * m * (2 * m**2 + m * interior + interior**2), channels * len(own)


def _transfer(rows: list[Slab], parts: list[Slab]) -> Transfer:
    """Between each rank's own rows and the part that each wants. A complex number has 16 bytes."""
    starts, stops = np.array([(own.start, own.stop) for own in rows]).T
    sizes = np.zeros((len(rows), len(rows)))
    for size, part in zip(sizes, parts, strict=True):
        first, last = (np.clip(edges, part.start, part.stop) for edges in (starts, stops))
        size[:] = 16 * (part.offset(last) - part.offset(first))
    copied = sizes.sum(axis=0)
    np.fill_diagonal(sizes, 0)
    return Transfer(sizes > 0, sizes, copied)
