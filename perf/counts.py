"""Flops, messages and bytes of one stage of a sweep, on each rank, from the real partition.

A sweep is one product with H and with S, and the preconditioner, for each stage of a step. Flops
are those of a full box with no term left out.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from inputs import Input

from pyhelium import calibration
from pyhelium.basis.slab import Slab, even_cuts
from pyhelium.engines.petsc import partition
from pyhelium.input.reader import read_input
from pyhelium.native.library import INSTRUCTION_SET
from pyhelium.operators.fast_diagonalisation import FastDiagonalisation
from pyhelium.resolve.resolution import resolve
from pyhelium.solvers.tableau import Tableau

# These are as in fortran/product.f90: a patch's least rows and its columns, and a thread's jobs.
_PATCH, _JOBS_PER_THREAD = (16, 96 if INSTRUCTION_SET == "avx512" else 48), 2
_DECADES = 4  # The wave stands this far above the floor of solvers/balance.py.


@dataclass(frozen=True)
class Work:
    flops: np.ndarray  # by rank, as is every array here
    jobs: np.ndarray  # how many threads it can keep busy


@dataclass(frozen=True)
class Transfer:
    messages: np.ndarray  # (to, from)
    numbers: np.ndarray
    copied: np.ndarray  # the numbers that each rank's threads pack or keep


@dataclass(frozen=True)
class Counts:
    numbers: np.ndarray  # of a vector
    product: Callable[[int], Work]  # by the threads of a rank
    preconditioner: Work
    corner_flops: float  # on the first ranks, and not shared
    transfers: list[Transfer]  # the first is for the operand of H
    cuts: list[int]

    def total(self, name: str) -> float:
        return float(sum(getattr(transfer, name).sum() for transfer in self.transfers))


class Problem:
    def __init__(self, given: Input) -> None:
        self.resolved = resolved = resolve(read_input(given))
        self.channels = resolved.channels()
        self.hamiltonian = resolved.hamiltonian(self.channels)
        self.schedule = resolved.schedule(resolved.estimated_binding())
        self.n, self.order = self.hamiltonian.splines.size, self.hamiltonian.splines.order
        self._terms = [term for group in self.hamiltonian.plus_overlap.groups for term in group]
        self._flops_per_number = cache(self._count_flops)

    def count(self, ranks: int) -> Counts:
        coupling = 1j * self.schedule.longest_step * Tableau(self.schedule.stages).matrix
        awake, per_decade, per_channel = calibration.BALANCE_COSTS
        costs = (1 + awake + _DECADES * per_decade) * np.arange(self.n) + per_channel
        cuts = even_cuts(costs, ranks)
        inverse = FastDiagonalisation(self.hamiltonian, coupling, 0.0, cuts)
        rows = [Slab(self.channels, *pair) for pair in pairwise(cuts)]
        held = [partition.with_halo(own, self.n, self.order) for own in rows]
        tiles = [partition.split_tiles(self.channels, inverse, cuts, r) for r in range(ranks)]
        halo = _transfer(rows, list(map(partition.ghosts_of, rows, held)))
        fetched = [own.fetched(slab) for own, slab in zip(tiles, rows, strict=True)]
        shared = [[own.interiors] * own.is_shared for own in tiles]
        corner = [[inverse.corner] * (own.start < inverse.edges[1]) for own in rows]
        mending = inverse.corner.size * self._flops_per_number(1)
        mending += _tiles(inverse, Slab(self.channels, 0, inverse.edges[1]))[0]
        return Counts(
            np.array([own.size for own in rows]),
            lambda threads: Work(
                *np.array(
                    [self._product(*pair, threads) for pair in zip(rows, held, strict=True)]
                ).T
            ),
            Work(*np.array([_tiles(inverse, own.interiors) for own in tiles]).T),
            mending if inverse.corner.size else 0.0,
            [halo, halo, *(_transfer(rows, parts) for parts in (fetched, shared, corner))],
            cuts,
        )

    def _product(self, rows: Slab, held: Slab, threads: int) -> tuple[float, int]:
        patches = math.ceil((rows.stop - rows.start) / _PATCH[0]) * math.ceil(rows.stop / _PATCH[1])
        pieces = 1 if threads == 1 else math.ceil(_JOBS_PER_THREAD * threads / max(1, patches))
        pieces = min(pieces, len(self.channels.symmetries))
        numbers = (rows.size + held.size) / 2  # One of the two passes has the halo.
        return self._flops_per_number(pieces) * numbers, patches * pieces

    def _count_flops(self, pieces: int) -> float:
        """A term makes two banded passes for each piece that it adds to, and a sum for a target."""
        symmetries = self.channels.symmetries
        piece = {own: place * pieces // len(symmetries) for place, own in enumerate(symmetries)}
        passes = sum(len({piece[c.symmetry] for c in term.targets}) for term in self._terms)
        sums = sum(len(term.targets) for term in self._terms)
        return (8 * (2 * self.order - 1) * passes + 4 * sums) / len(self.channels)


def _tiles(inverse: FastDiagonalisation, interiors: Slab) -> tuple[float, int]:
    """A tile takes four products of a real and a complex matrix. A job is a row of tiles."""
    m = 16 * np.ceil(np.diff(inverse.extents).ravel() / 16)
    starts, channels = np.array(inverse.edges[:-1]), len(interiors.channels)
    is_own = (interiors.start <= starts) & (starts < interiors.stop)
    m1, m2, rows = m[:, None], m[None], np.diff(inverse.edges)[:, None]
    flops = 4 * m2 * (m1 + m2) * (m1 + rows) * (np.tri(len(m)) - np.eye(len(m)) / 2)
    return channels * flops[is_own].sum(), channels * int(is_own.sum())


def _transfer(rows: list[Slab], wanted: Sequence[Sequence[Slab]]) -> Transfer:
    """Between each rank's own rows and the parts that each wants."""
    sizes = np.zeros((len(rows), len(rows)))
    for size, parts in zip(sizes, wanted, strict=True):
        for part in parts:
            size += [part.within(own.start, own.stop).size for own in rows]
    copied = sizes.sum(axis=0)
    np.fill_diagonal(sizes, 0)
    return Transfer(sizes > 0, sizes, copied)
