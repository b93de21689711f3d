"""The preconditioner on the card. kernels/tiles.cu explains it."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from pyhelium.arrays import Integers
from pyhelium.engines.gpu.card import DOUBLE, SINGLE, Array, Card, as_stack
from pyhelium.engines.gpu.packing import packing_of
from pyhelium.native.kernels import Modes, Packing, Windows

SCRATCH_BYTES = 2**29  # The tiles are solved in batches that need about this much room.
_LEAST_THRESHOLD = 1e-30  # A solve in single precision counts in units of the threshold.


def solve_separable(
    card: Card,
    windows: Windows,
    stages: Modes,
    l1: Integers,
    held: Packing,
    x: Array,
    rows: Packing,
    y: Array,
    least: float,
    awake: Array,
    in_single: bool,
) -> None:
    count, (_, waves, width) = len(stages.taus), windows.energies.shape
    if (x.shape, y.shape) != ((count, held.size), (count, rows.size)):
        raise ValueError("a vector does not have the size of its rows")
    room = 32 * width**2 * count
    own = card.kept(awake, "tiles", lambda: _Tiles(card, windows, held, awake.shape, room))
    labels = card.kept(awake, l1.tobytes(), lambda: card.upload(l1, np.int32))
    precisions = card.empty(own.batches[-1][0], dtype=np.int8)
    may_round = bool(in_single and least > _LEAST_THRESHOLD)
    state = *packing_of(card, held, DOUBLE), held.stop, own.tiles, own.solves, *own.ranges, labels
    choice = count, float(least), may_round, awake, precisions
    card.launch("tiles.wake", DOUBLE, [len(precisions)], *state, *as_stack(x), *choice)

    scratch = card.empty(own.most_solves * room // 8, dtype=float)
    parts = stages.taus, stages.to_modes, stages.modes, windows.energies
    for precision, unit in [(SINGLE, float(least))] * may_round + [(DOUBLE, 1.0)]:
        packing = packing_of(card, held, precision)
        latest = card.kept(windows.energies, precision, dict[bytes, Array])
        if (spectra := latest.get(step := stages.taus.tobytes())) is None:
            latest.clear()
            latest[step] = spectra = card.upload(np.concatenate(parts, None), precision.complex)
        vectors = (
            card.kept(each, precision, partial(card.upload, each, precision.real))
            for each in (windows.vectors, windows.transposed)
        )
        solving = *own.ranges, labels, precisions, spectra, *vectors, waves, width, *as_stack(x)
        storing = own.solves, own.ranges[0], precisions, spectra, width, scratch, *as_stack(y), unit
        for (tile, solve), (last_tile, last_solve) in pairwise(own.batches):
            given = *packing, held.stop, own.tiles, own.solves, solve, *solving, unit, scratch
            card.launch("tiles.solve", precision, (last_solve - solve, count), *given)
            given = *packing, rows.stop, own.tiles, tile, *storing
            card.launch("tiles.store", precision, (last_tile - tile, count), *given)


class _Tiles:
    """The tiles of some windows and channels, each with the solves that make up its answer."""

    def __init__(
        self, card: Card, windows: Windows, slab: Packing, shape: tuple[int, ...], room: int
    ) -> None:
        """`shape` is that of the marks of the tiles that are awake. A solve takes `room` bytes."""
        tiles: list[tuple[int, ...]] = []
        solves: list[tuple[int, ...]] = []
        self.batches = [(0, 0)]  # Each begins with this tile and this solve.
        for channel, row, column, own in _list_tiles(slab, shape[1], len(windows.interior)):
            if (len(solves) - self.batches[-1][1]) * room >= SCRATCH_BYTES:
                self.batches.append((len(tiles), len(solves)))
            mark = (channel * shape[1] + row) * shape[2] + column
            solves += [(len(tiles), *solve) for solve in own]
            partner = slab.layout[0, channel] - 1
            tiles.append((channel, partner, row, column, mark, len(solves) - len(own)))
        self.batches.append((len(tiles), len(solves)))
        self.most_solves = int(np.diff(self.batches, axis=0)[:, 1].max())
        self.tiles = card.upload([*tiles, (0, 0, 0, 0, 0, len(solves))], np.int32)
        self.solves = card.upload(solves, np.int32)
        self.ranges = card.upload(windows.interior), card.upload(windows.extent)


def _list_tiles(
    slab: Packing, rows: int, windows: int
) -> Iterator[tuple[int, int, int, list[tuple[int, int, int]]]]:
    """Yield each tile's channel and interiors, and the windows and the sign of each of its solves.

    With an inner region there is one more window than the rows need, which ends with the corner.
    """
    (partners, _, is_far, _), inner = slab.layout.tolist(), windows - 1
    for row in range(rows):
        for channel, partner in enumerate(own - 1 for own in partners):
            # A tile on the diagonal covers a channel and its partner, so only the later has one.
            columns = row + (partner <= channel)
            if windows == rows:
                yield from ((channel, row, own, [(row, own, 1)]) for own in range(columns))
            elif row and is_far[channel]:
                yield channel, row, 0, [(row, inner, 1)]
            elif not row and columns:
                tall, rest = (0, inner, 1), [(inner, 0, 1), (inner, inner, -1)] * is_far[partner]
                yield channel, 0, 0, [tall, *rest] if is_far[channel] else [(inner, inner, 1)]
