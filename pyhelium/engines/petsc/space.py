"""The states of one basis, spread over the ranks."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, cached_property

import numpy as np
from numpy.typing import DTypeLike

from pyhelium.arrays import Complexes, Reals, zero_vectors
from pyhelium.basis.channels import Channels
from pyhelium.basis.cuts import Cuts, corner_ranks
from pyhelium.basis.slab import Slab
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Coefficients, Operator
from pyhelium.engines import base
from pyhelium.engines.gmres import Gmres
from pyhelium.engines.petsc import eigen, partition
from pyhelium.engines.petsc.assembled import FortranMatrix, PetscMatrix
from pyhelium.engines.petsc.blocks import BlockInverse
from pyhelium.engines.petsc.krylov import KrylovSolver, is_steered
from pyhelium.engines.petsc.library import check_index
from pyhelium.engines.petsc.scatter import Scatter
from pyhelium.native import kernels
from pyhelium.native.vectors import combine


class PetscSpace(base.Space):
    def __init__(
        self, engine: base.Engine, splines: Splines, channels: Channels, cuts: Cuts
    ) -> None:
        self.engine, self.splines = engine, splines
        self.cuts, self.rows = cuts, cuts.slab(channels, engine.rank)
        self._check_size(1)
        own_channels = partition.split_channels(channels, engine.rank, engine.ranks)
        self.whole = cuts.whole(own_channels)
        self.own_corner = partition.split_corner(
            channels, engine.rank, corner_ranks(channels, cuts)
        )
        self._held = partition.with_halo(self.rows, cuts, splines.order)
        self._mover: tuple[Cuts, Scatter] | None = None  # This comes from the latest other space.

    def to_whole(self, x: Complexes) -> Complexes:
        return self._whole.gather(x)

    def from_whole(self, x: Complexes) -> Complexes:
        y = np.empty(self.rows.size, complex)
        self._whole.send_back(x, y)
        return y

    def mover_from(self, other: base.Space) -> base.Map:
        if self._mover is None or self._mover[0] != other.cuts:
            self._mover = other.cuts, Scatter(other.rows, self.rows.within(0, other.cuts.front))
        _, scatter = self._mover

        def move(x: Complexes, y: Complexes) -> None:
            scatter.gather(x, y[: scatter.size])

        return move

    def product(self, operator: Operator, negligible: float = 0.0) -> base.Product:
        def apply(
            x: kernels.Operands, y: Complexes, coefficients: Coefficients = (1,), add: bool = False
        ) -> None:
            operands = tuple(
                self._as_held(own, self._halo.borrow(own, slot))
                for slot, own in enumerate(kernels.each_operand(x))
            )
            table = operator.table(coefficients)
            kernels.apply_table(table, self._held, operands, self.rows, y, add, negligible)

        return apply

    def solver_product(self, operator: Operator, negligible: float = 0.0) -> base.Product:
        methods = self.engine.methods
        if methods.operator == "matrix-free":
            return self.product(operator, negligible)
        matrices = [
            PetscMatrix(part, self._held, self.rows)
            if methods.sparse_product == "petsc"
            else FortranMatrix(part, self._held, self.rows, self._with_halo)
            for part in operator.by_operand()
        ]

        def apply(
            x: kernels.Operands, y: Complexes, coefficients: Coefficients = (1,), add: bool = False
        ) -> None:
            for matrix, operand in zip(matrices, kernels.each_operand(x), strict=True):
                for own, image, factors in zip(
                    *map(np.atleast_2d, (operand, y, np.array(coefficients))), strict=True
                ):
                    matrix(own, image, factors, add)
                add = True

        return apply

    def stage_product(self, operator: Operator, negligible: float = 0.0) -> base.StageProduct:
        """Only the stages' ghosts are sent. Those of their sums are added up here."""
        if self.engine.methods.operator != "matrix-free":
            return super().stage_product(operator, negligible)
        spare = cache(lambda shape, dtype: zero_vectors(*shape, dtype=dtype))

        def apply(
            mixing: Complexes,
            stages: Complexes,
            state: Complexes | None,
            work: Complexes,
            coefficients: Complexes,
            image: Complexes,
        ) -> None:
            # The rank's own sums are made while the ghosts are on their way. Parts of rows need
            # none, as they are summed among their ghosts.
            with ExitStack() as messages:
                fetched = messages.enter_context(self._halo.arriving(stages))
                extra = (
                    None if state is None else messages.enter_context(self._halo.arriving(state))
                )
                if self.rows.has_columns_of(self._held):
                    combine(mixing, stages, work, extra=state)
            mixed = spare(fetched.shape, work.dtype)
            combine(mixing, fetched, mixed, extra=extra)
            pair = self._as_held(work, mixed), self._as_held(stages, fetched)
            table = operator.table(coefficients)
            kernels.apply_table(table, self._held, pair, self.rows, image, False, negligible)

        return apply

    def block_solver(self, overlap: Operator, operator: Operator, coupling: Complexes) -> base.Map:
        kind = self.engine.methods.preconditioner
        blocks = BlockInverse(overlap, operator, coupling, self.whole, kind)
        whole = np.empty((len(coupling), self.whole.size), complex)

        def apply(x: Complexes, y: Complexes) -> None:
            blocks.apply(self._whole.gather(x, whole))
            self._whole.send_back(whole, y)

        return apply

    def linear_solver(
        self, stages: int, matrix: base.Matrix, precondition: base.Map, dtype: DTypeLike
    ) -> base.LinearSolver:
        shape = stages, self.rows.size
        if self.engine.methods.krylov == "own":
            return Gmres(shape, matrix, precondition, self.engine, dtype)
        if is_steered():
            self._check_size(stages)
        return KrylovSolver(shape, matrix, precondition, self.engine, dtype)

    def eigenpairs(self, problem: base.EigenProblem) -> tuple[Reals, Reals]:
        return eigen.solve(self, problem)

    def windowed_solver(self, inverse: base.WindowedInverse) -> base.Map:
        tiles = partition.split_tiles(self.channels, inverse.layout, self.cuts, self.engine.rank)
        fetch, nothing = Scatter(self.rows, *tiles.fetched(self.rows)), Slab(self.channels, 0, 0)
        home = Scatter(self.rows, tiles.interiors if tiles.is_shared else nothing)
        is_in_place = not tiles.is_shared and self.rows.has_columns_of(tiles.windows)

        @cache
        def solutions(dtype: DTypeLike) -> Complexes:
            return np.empty((inverse.stages, home.size), dtype)

        def apply(x: Complexes, y: Complexes) -> None:
            solution = solutions(y.dtype)
            with ExitStack() as messages:
                fetched = messages.enter_context(fetch.arriving(x))
                if is_in_place:
                    # So a rank whose product was quick does not wait, but begins with its tiles.
                    ghosted = kernels.Ghosted(x, fetched, messages.close)
                    inverse.apply(tiles.windows, ghosted, self.rows, y)
            if not is_in_place and tiles.interiors.size:
                inverse.apply(
                    tiles.windows, fetched, tiles.interiors, solution if tiles.is_shared else y
                )
            home.send_back(solution, y)

        return apply

    def corner_corrector(self, correction: base.Correction) -> Callable[[Complexes], None]:
        read, changed = correction.read, correction.changed
        rows = self.rows.within(0, changed.stop)
        fetch, home = Scatter(self.rows, read), Scatter(rows, changed)

        def correct(y: Complexes) -> None:
            change = np.empty((len(y), rows.size), y.dtype)
            home.send_back(correction(fetch.borrow(y)), change)
            self.subtract_from_start(change, y)

        return correct

    def _as_held(self, own: Complexes, fetched: Complexes) -> Complexes | kernels.Ghosted:
        return kernels.Ghosted(own, fetched) if self.rows.has_columns_of(self._held) else fetched

    def _with_halo(self, x: Complexes) -> Complexes:
        return x if self.engine.ranks == 1 else self._to_held.borrow(x)

    @cached_property
    def _halo(self) -> Scatter:
        return Scatter(self.rows, *partition.to_fetch(self.rows, self._held))

    @cached_property
    def _to_held(self) -> Scatter:
        return Scatter(self.rows, self._held)

    @cached_property
    def _whole(self) -> Scatter:
        return Scatter(self.rows, self.whole)

    def _check_size(self, vectors: int) -> None:
        check_index(vectors * Slab(self.channels, 0, self.splines.size).size, "unknowns")
