"""Flops, messages and bytes of one stage of a sweep, on each rank, from the real partition.

A sweep is one product with H and with S, and the preconditioner, for each stage of a step. Flops
are those of a full box with no term left out.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from inputs import Input
from jobs import ProductJobs, tile_jobs

from pyhelium import calibration
from pyhelium.basis.cuts import Cuts
from pyhelium.basis.slab import Slab
from pyhelium.engines.petsc import partition
from pyhelium.input.reader import read_input
from pyhelium.operators.windows import lay_out_windows, window_reach
from pyhelium.resolve.resolution import resolve
from pyhelium.solvers.balance import Costs, best_cuts, may_cut_columns
from pyhelium.solvers.tableau import Tableau

_DECADES = 4  # The wave stands this far above the floor of solvers/balance.py.


Jobs = list[list[float]]  # These are the flops of each rank's jobs, in the order that they start.


@dataclass(frozen=True)
class Transfer:
    messages: np.ndarray  # (to, from)
    numbers: np.ndarray  # with the padding
    copied: np.ndarray  # the numbers that each rank's threads pack, unpack or keep


@dataclass(frozen=True)
class Counts:
    numbers: np.ndarray  # of a vector, by rank
    product: Callable[[int], Jobs]  # by the threads of a rank
    preconditioner: Jobs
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
        self.hamiltonian = resolved.hamiltonian()
        self.schedule = resolved.schedule(resolved.estimated_binding())
        self.n, self.order = self.hamiltonian.splines.size, self.hamiltonian.splines.order
        self._product = ProductJobs(self.hamiltonian.plus_overlap)

    def count(self, ranks: int) -> Counts:
        taus = (
            1j
            * self.schedule.longest_step
            * np.linalg.eigvals(Tableau(self.schedule.stages).matrix)
        )
        awake, per_decade, per_channel = calibration.BALANCE_COSTS
        numbers = np.tri(self.n)
        work = (1 + awake + _DECADES * per_decade) * numbers + per_channel * np.eye(self.n)
        edge = calibration.BALANCE_EDGE_COST * may_cut_columns(self.channels, ranks)
        cuts = best_cuts(Costs(work, numbers, 1, edge), ranks)
        reach = window_reach(self.hamiltonian, taus)
        layout = cache(partial(lay_out_windows, self.hamiltonian, reach, cuts))
        layouts = [layout(rank * any(cuts.columns)) for rank in range(ranks)]
        rows = [cuts.slab(self.channels, rank) for rank in range(ranks)]
        held = [partition.with_halo(own, self.n, self.order) for own in rows]
        tiles = [
            partition.split_tiles(self.channels, own, cuts, r) for r, own in enumerate(layouts)
        ]
        halo = _transfer(cuts, list(map(partition.to_fetch, rows, held)))
        fetched = [own.fetched(slab) for own, slab in zip(tiles, rows, strict=True)]
        shared = [[own.interiors] * own.is_shared for own in tiles]
        corner = [[a.corner] * (b.start < a.edges[1]) for a, b in zip(layouts, rows, strict=True)]
        first = layouts[0]
        mending = sum(ProductJobs(self.hamiltonian.low_multipoles)(first.corner, 1))
        mending += sum(tile_jobs(first, Slab(self.channels, 0, first.edges[1])))
        return Counts(
            np.array([own.size for own in rows]),
            lambda threads: [self._product(own, threads) for own in rows],
            [*map(tile_jobs, layouts, (own.interiors for own in tiles))],
            mending if first.corner.size else 0.0,
            [halo, *(_transfer(cuts, parts) for parts in (fetched, shared, corner))],
            cuts,
        )


def _transfer(cuts: Cuts, wanted: Sequence[Sequence[Slab]]) -> Transfer:
    """Between each rank's own rows and the parts that each wants."""
    sizes, padded = np.zeros((2, cuts.ranks, cuts.ranks))
    starts, stops = np.transpose([cuts.limits(rank)[:2] for rank in range(cuts.ranks)])
    for rank, parts in enumerate(wanted):
        for part in parts:
            for owner in np.flatnonzero((starts < part.stop) & (part.start < stops)):
                size = part.within(*cuts.limits(owner)).size
                sizes[rank, owner] += size
                padded[rank, owner] += partition.PARCEL * partition.parcels(size)
    np.fill_diagonal(padded, 0)
    return Transfer(padded > 0, padded, sizes.sum(axis=0) + sizes.sum(axis=1) - sizes.diagonal())
