"""The product of a table with a packed state on the card. kernels/product.cu explains it."""

import math
from functools import partial

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.engines.gpu.card import DOUBLE, SINGLE, Array, Card, Precision, as_stack
from pyhelium.engines.gpu.packing import packing_of
from pyhelium.native.kernels import Packing, Table, each_operand

_SHARED_BYTES = 48 * 1024  # Every card gives a block this much shared memory.
_LEAST_BUDGET = 1e-30  # A sum in single precision counts in units of the budget.


def patch_shape(half_width: int, width: int) -> dict[str, int]:
    """Return the kernels' macros, for a basis whose rows have at most `width` columns."""
    columns = min(
        (32, 24, 16), key=lambda own: math.ceil(min(width, 128) / own) * (own + half_width)
    )
    halo = 2 * half_width
    rows = next(
        own for own in (32, 16) if 16 * (2 * own + halo) * (columns + halo) <= _SHARED_BYTES
    )
    return {"W": half_width, "ROWS": rows, "COLUMNS": columns}


def apply_table(
    card: Card,
    table: Table,
    held: Packing,
    x: Array | tuple[Array, ...],
    wanted: Packing,
    y: Array,
    add: bool,
    negligible: float,
) -> None:
    operands, stages = each_operand(x), math.prod(y.shape[:-1])
    counts = {math.prod(own.shape[:-1]) for own in operands}
    lengths = {own.shape[-1] for own in operands}, y.shape[-1]
    if counts not in ({1}, {stages}) or lengths != ({held.size}, wanted.size):
        raise ValueError("a vector does not have the size of its rows")
    channels, (count,) = held.layout.shape[1], counts
    table.check(len(operands), held, y)
    own = card.kept(table.terms, "gathers", lambda: _Gathers(card, table, held))
    patches, launch = own.patches(wanted), partial(card.launch, macros=own.macros)
    stacks = [part for each in (operands[0], operands[-1]) for part in as_stack(each, count == 1)]
    budget, jobs = negligible * own.budget_share, (len(patches), stages)

    weights = card.kept(table, "weights", partial(own.weights, table.factors))

    measured = len(operands) * channels
    sizes = card.empty(count, len(patches), measured, dtype=float)
    state = *packing_of(card, held, DOUBLE), held.stop, patches, *stacks
    launch("product.measure", DOUBLE, (measured, len(patches), count), *state, sizes)

    may_round = bool(budget > _LEAST_BUDGET)
    choices = [card.empty(*jobs, each, dtype=np.int8) for each in (own.entries, own.count)]
    terms = own.gathers, own.count, own.sources, weights[DOUBLE], sizes, measured, count == 1
    bounds = *own.norms, own.caps, own.places, float(budget), may_round
    blocks = math.ceil(own.count / card.threads), *jobs
    launch("product.screen", DOUBLE, blocks, patches, *terms, *bounds, *choices)

    for precision, unit in [(SINGLE, budget)] * may_round + [(DOUBLE, 1)]:
        rows = *packing_of(card, held, precision), held.stop, wanted.stop, patches
        terms_now = own.firsts, own.gathers, own.sources, weights[precision], *choices
        bands = *own.bands[precision], own.length, *own.norms, own.places
        near = own.near[precision], own.near_rows
        vectors = *stacks, *as_stack(y), float(unit), add
        launch(
            "product.apply",
            precision,
            (channels, *jobs),
            *rows,
            *terms_now,
            *bands,
            *near,
            *vectors,
        )
        add = True


class _Gathers:
    """A table on the card, with its entries in the order of their targets and bands."""

    def __init__(self, card: Card, table: Table, slab: Packing) -> None:
        (_, n, diagonals), (channels, width) = table.bands.shape, (len(slab.layout.T), slab.width)
        self._card, self.macros = card, patch_shape(diagonals // 2, width)
        self._patches: dict[int, Array] = {}
        self.near_rows = min(n, width + diagonals // 2)
        near = table.near[: table.terms[3].max(), : self.near_rows].transpose(0, 3, 4, 1, 2)
        self.near = {own: card.upload(near, own.real) for own in (SINGLE, DOUBLE)}

        source, outer, inner, multipole = np.repeat(table.terms, np.diff(table.start), axis=1)
        keys = np.array([table.targets - 1, outer - 1, inner - 1, multipole])
        order = np.lexsort(keys[::-1])
        keys = keys[:, order]
        first = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
        gathers = np.r_[np.c_[keys[1:, first].T, first], [[0, 0, 0, len(source)]]]
        self.count, self.gathers = len(first), card.upload(gathers, np.int32)
        self.firsts = card.upload(
            np.searchsorted(keys[0, first], np.arange(channels + 1)), np.int32
        )
        self.sources = card.upload(source[order] - 1, np.int32)
        self.entries, by_group = len(order), table.by_group[order]
        indices = (card.upload(own, np.int32) for own in (by_group.indptr, by_group.indices))
        self._by_group = *indices, card.upload(by_group.data)

        # The errors of different entries and patches are taken to be unrelated, as on the host.
        rows, columns = self.macros["ROWS"], self.macros["COLUMNS"]
        self.budget_share = (
            len(source) * (1 + n / rows) * (1 + min(n / 2, width) / columns)
        ) ** -0.5

        # The bands are padded to whole patches, whichever side is the longer.
        self.length = math.lcm(rows, columns) * math.ceil(n / math.lcm(rows, columns))
        self.places = self.length // min(rows, columns)
        bands = np.pad(table.bands, ((0, 0), (0, self.length - n), (0, 0)))
        norms = [self._largest(table.norms.T, side) for side in (rows, columns)]
        by_row, by_column = (
            bands / np.repeat(own + (own == 0), side, axis=1)[:, : self.length, None]
            for own, side in zip(norms, (rows, columns), strict=True)
        )
        self.norms = [card.upload(own) for own in norms]
        self.caps = card.upload(self._largest(table.monopole[None], rows))
        self.bands = {
            own: (card.upload(by_row, own.real), card.upload(by_column.swapaxes(1, 2), own.real))
            for own in (SINGLE, DOUBLE)
        }

    def weights(self, factors: Complexes) -> dict[Precision, Array]:
        """Return the weights in each precision, as [vector, entry], from the groups' factors."""
        card, (count, groups) = self._card, np.atleast_2d(factors).shape
        found = {
            own: card.empty(count, self.entries, dtype=own.complex) for own in (SINGLE, DOUBLE)
        }
        given = *self._by_group, self.entries, card.constant(factors, complex), groups
        blocks = math.ceil(self.entries / card.threads), count
        card.launch("product.weigh", DOUBLE, blocks, *given, *found.values(), macros=self.macros)
        return found

    def patches(self, slab: Packing) -> Array:
        """List the patches that cover a slab, from the nucleus outwards, as those cost most."""
        if slab.stop not in self._patches:
            rows, columns = self.macros["ROWS"], self.macros["COLUMNS"]
            found = [
                (row, column)
                for row in range(math.ceil(slab.stop / rows))
                for column in range(
                    math.ceil(min(rows * (row + 1), slab.stop, slab.width) / columns)
                )
            ]
            self._patches[slab.stop] = self._card.upload(found, np.int32)
        return self._patches[slab.stop]

    def _largest(self, norms: Reals, side: int) -> Reals:
        """Return the largest of each band's norms on each run of so many splines."""
        padded = np.pad(norms, ((0, 0), (0, side * self.places - norms.shape[1])))
        return padded.reshape(len(norms), self.places, side).max(axis=2)
