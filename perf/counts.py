"""Flops, messages and bytes of one stage of a sweep, on each rank, from the real partition.

A sweep is one product with H and with S, and the preconditioner, for each stage of a step. Flops
are those of a full box with no term left out.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain

import numpy as np
from inputs import Input

from pyhelium import calibration
from pyhelium.basis.cuts import Cuts
from pyhelium.basis.slab import Slab
from pyhelium.basis.terms import Operator
from pyhelium.engines.petsc import partition
from pyhelium.input.reader import read_input
from pyhelium.native.library import INSTRUCTION_SET
from pyhelium.operators.fast_diagonalisation import FastDiagonalisation
from pyhelium.resolve.resolution import resolve
from pyhelium.solvers.balance import best_cuts
from pyhelium.solvers.tableau import Tableau

# These are as in fortran/product.f90: a patch's least rows and its columns, a thread's jobs, and
# a job's least rows.
_PATCH, _JOBS_PER_THREAD, _JOB_ROWS = (16, 96 if INSTRUCTION_SET == "avx512" else 48), 4, 4
_LOAD_FLOPS = 150  # Loading a number of both operands into a job takes as long as this many flops.
_DECADES = 4  # The wave stands this far above the floor of solvers/balance.py.


@dataclass(frozen=True)
class Work:
    flops: np.ndarray  # by rank, as is every array here
    jobs: np.ndarray  # how many threads it can keep busy


@dataclass(frozen=True)
class Transfer:
    messages: np.ndarray  # (to, from)
    numbers: np.ndarray  # with the padding
    copied: np.ndarray  # the numbers that each rank's threads pack, unpack or keep


@dataclass(frozen=True)
class Counts:
    numbers: np.ndarray  # of a vector
    product: Callable[[int], Work]  # by the threads of a rank
    preconditioner: Work
    corner_flops: float  # on the first ranks, and not shared
    transfers: list[Transfer]  # the first is the halo of a product
    cuts: Cuts

    def first_sweep(self, stages: int) -> dict[str, float]:
        """All the ranks' messages, for stages in single precision and one halo of the state."""
        sent = [(16, self.transfers[0]), *((8, each) for each in stages * self.transfers)]
        return {
            "messages": float(sum(each.messages.sum() for _, each in sent)),
            "bytes": float(sum(size * each.numbers.sum() for size, each in sent)),
        }


class Problem:
    def __init__(self, given: Input) -> None:
        self.resolved = resolved = resolve(read_input(given))
        self.channels = resolved.channels()
        self.hamiltonian = resolved.hamiltonian(self.channels)
        self.schedule = resolved.schedule(resolved.estimated_binding())
        self.n, self.order = self.hamiltonian.splines.size, self.hamiltonian.splines.order
        self._flops_per_number = cache(partial(_flops, self.hamiltonian.plus_overlap))

    def count(self, ranks: int) -> Counts:
        coupling = 1j * self.schedule.longest_step * Tableau(self.schedule.stages).matrix
        awake, per_decade, per_channel = calibration.BALANCE_COSTS
        costs = (1 + awake + _DECADES * per_decade) * np.tri(self.n) + per_channel * np.eye(self.n)
        cuts = best_cuts(costs, ranks, calibration.BALANCE_EDGE_COST)
        # The ranks share one layout of the windows, unless columns are cut.
        layout = cache(partial(FastDiagonalisation, self.hamiltonian, coupling, 0.0, cuts))
        inverses = [layout(rank * any(cuts.columns)) for rank in range(ranks)]
        rows = [cuts.slab(self.channels, rank) for rank in range(ranks)]
        held = [partition.with_halo(own, self.n, self.order) for own in rows]
        tiles = [
            partition.split_tiles(self.channels, own, cuts, r) for r, own in enumerate(inverses)
        ]
        halo = _transfer(rows, list(map(partition.to_fetch, rows, held)))
        fetched = [own.fetched(slab) for own, slab in zip(tiles, rows, strict=True)]
        shared = [[own.interiors] * own.is_shared for own in tiles]
        corner = [[a.corner] * (b.start < a.edges[1]) for a, b in zip(inverses, rows, strict=True)]
        inverse = inverses[0]
        mending = inverse.corner.size * _flops(self.hamiltonian.low_multipoles, 1)
        mending += _tiles(inverse, Slab(self.channels, 0, inverse.edges[1]))[0]
        return Counts(
            np.array([own.size for own in rows]),
            lambda threads: Work(
                *np.array(
                    [self._product(*pair, threads) for pair in zip(rows, held, strict=True)]
                ).T
            ),
            Work(*np.array([*map(_tiles, inverses, (own.interiors for own in tiles))]).T),
            mending if inverse.corner.size else 0.0,
            [halo, *(_transfer(rows, parts) for parts in (fetched, shared, corner))],
            cuts,
        )

    def _product(self, rows: Slab, held: Slab, threads: int) -> tuple[float, int]:
        height, width = _PATCH
        length, columns = rows.stop - rows.start, min(rows.stop, rows.right) - rows.left
        strips = math.ceil(columns / width)
        patches = max(1, math.ceil(length / height) * strips)
        wanted = 1 if threads == 1 else math.ceil(_JOBS_PER_THREAD * threads / patches)
        pieces, step = min(wanted, len(self.channels.symmetries)), height
        if wanted > pieces + 1 and threads > _JOBS_PER_THREAD:
            step = max(_JOB_ROWS, math.ceil(height / math.ceil(wanted / pieces)))
        numbers = (rows.size + held.size) / 2  # One of the two passes has the halo.
        reloads = 2 * (self.order - 1) * (1 / step - 1 / height)
        flops = self._flops_per_number(pieces) + _LOAD_FLOPS * reloads
        return flops * numbers, math.ceil(length / step) * strips * pieces


def _flops(operator: Operator, pieces: int) -> float:
    """For a number. A term makes two banded passes for each piece, and a sum for each target."""
    symmetries, terms = operator.channels.symmetries, list(chain(*operator.groups))
    piece = {own: place * pieces // len(symmetries) for place, own in enumerate(symmetries)}
    passes = sum(len({piece[c.symmetry] for c in term.targets}) for term in terms)
    sums = sum(len(term.targets) for term in terms)
    return (8 * terms[0].outer.shape[1] * passes + 4 * sums) / len(operator.channels)


def _tiles(inverse: FastDiagonalisation, interiors: Slab) -> tuple[float, int]:
    """A tile takes four products of a real and a complex matrix. A job is a row of tiles."""
    m = 16 * np.ceil(np.diff(inverse.extents).ravel() / 16)
    starts, channels = np.array(inverse.edges[:-1]), len(interiors.channels)
    is_own = (interiors.start <= starts) & (starts < interiors.stop)
    m1, m2, rows = m[:, None], m[None], np.diff(inverse.edges)[:, None]
    flops = 4 * m2 * (m1 + m2) * (m1 + rows) * (np.tri(len(m)) - np.eye(len(m)) / 2)
    flops = flops[:, (interiors.left <= starts) & (starts < interiors.right)]
    return channels * flops[is_own].sum(), channels * int(is_own.sum())


def _transfer(rows: list[Slab], wanted: Sequence[Sequence[Slab]]) -> Transfer:
    """Between each rank's own rows and the parts that each wants."""
    sizes, padded = np.zeros((2, len(rows), len(rows)))
    for size, sent, parts in zip(sizes, padded, wanted, strict=True):
        for part in parts:
            numbers = [part.shared_with(own).size for own in rows]
            size += numbers
            sent += [partition.PARCEL * partition.parcels(each) for each in numbers]
    np.fill_diagonal(padded, 0)
    return Transfer(padded > 0, padded, sizes.sum(axis=0) + sizes.sum(axis=1) - sizes.diagonal())
