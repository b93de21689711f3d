"""The states of one basis, spread over the ranks."""

from functools import cached_property

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channels
from pyhelium.basis.slab import Slab
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Coefficients, Operator
from pyhelium.engines import base
from pyhelium.engines.gmres import Gmres
from pyhelium.engines.petsc import eigen, partition
from pyhelium.engines.petsc.assembled import FortranMatrix, PetscMatrix
from pyhelium.engines.petsc.blocks import BlockInverse
from pyhelium.engines.petsc.halo import Halo
from pyhelium.engines.petsc.krylov import KrylovSolver
from pyhelium.engines.petsc.library import check_index
from pyhelium.engines.petsc.scatter import Scatter


class PetscSpace(base.Space):
    def __init__(
        self, engine: base.Engine, splines: Splines, channels: Channels, front: int
    ) -> None:
        self.engine, self.splines = engine, splines
        self.cuts = partition.row_cuts(channels, front, engine.ranks)
        self.rows = Slab(channels, *self.cuts[engine.rank : engine.rank + 2])
        self._check_size(1)
        own_channels = partition.split_channels(channels, engine.rank, engine.ranks)
        self.whole = Slab(own_channels, 0, front)
        self._held = partition.with_halo(self.rows, front, splines.order)

    def to_whole(self, x: Complexes) -> Complexes:
        return self._whole.gather(x)

    def from_whole(self, x: Complexes) -> Complexes:
        y = np.empty(self.rows.size, complex)
        self._whole.send_back(x, y)
        return y

    def mover_from(self, other: base.Space) -> base.Map:
        scatter = Scatter(other.rows, self.rows.within(0, other.cuts[-1]))

        def move(x: Complexes, y: Complexes) -> None:
            scatter.gather(x, y[: scatter.size])

        return move

    def product(self, operator: Operator, negligible: float = 0.0) -> base.Product:
        def apply(
            x: Complexes, y: Complexes, coefficients: Coefficients = (1,), add: bool = False
        ) -> None:
            self._halo.apply(operator.table(coefficients), x, y, add, negligible)

        return apply

    def solver_product(self, operator: Operator, negligible: float = 0.0) -> base.Product:
        methods = self.engine.methods
        if methods.operator == "matrix-free":
            return self.product(operator, negligible)
        if methods.sparse_product == "petsc":
            return PetscMatrix(operator, self._held, self.rows)
        return FortranMatrix(operator, self._held, self.rows, self._with_halo)

    def block_solver(self, overlap: Operator, operator: Operator, coupling: Complexes) -> base.Map:
        kind = self.engine.methods.preconditioner
        blocks = BlockInverse(overlap, operator, coupling, self.whole, kind)
        whole = np.empty((len(coupling), self.whole.size), complex)

        def apply(x: Complexes, y: Complexes) -> None:
            blocks.apply(self._whole.gather(x, whole))
            self._whole.send_back(whole, y)

        return apply

    def linear_solver(
        self, stages: int, matrix: base.Map, precondition: base.Map
    ) -> base.LinearSolver:
        shape = stages, self.rows.size
        methods = self.engine.methods
        if methods.krylov == "own":
            return Gmres(shape, matrix, precondition, self.inner_products)
        self._check_size(stages)
        method = "gcr" if methods.preconditioner == "separable" else "gmres"
        return KrylovSolver(shape, matrix, precondition, method)

    def eigenpairs(self, problem: base.EigenProblem) -> tuple[Reals, Reals]:
        return eigen.solve(self, problem)

    def windowed_solver(self, inverse: base.WindowedInverse) -> base.Map:
        tiles = partition.split_tiles(self.channels, inverse, self.cuts, self.engine.rank)
        fetches = [Scatter(self.rows, windows) for _, windows in tiles.borders]
        sources = [np.empty((inverse.stages, fetch.size), complex) for fetch in fetches]
        home, solution = Scatter(self.rows, tiles.shared), None
        if tiles.shared.stop:
            solution = np.empty((inverse.stages, home.size), complex)
        needs_corner = self.rows.start < inverse.edges[1]
        to_corner = Scatter(
            self.rows, inverse.corner if needs_corner else Slab(self.channels, 0, 0)
        )

        def apply(x: Complexes, y: Complexes) -> None:
            for fetch, source in zip(fetches, sources, strict=True):
                fetch.gather(x, source)
            inverse.apply(self.rows, x, self.rows, y, tiles.direct)
            for (interiors, windows), source in zip(tiles.borders, sources, strict=True):
                if interiors.size:
                    rows, image = (self.rows, y) if solution is None else (interiors, solution)
                    inverse.apply(windows, source, rows, image, interiors)
            home.send_back(y[:, :0] if solution is None else solution, y)
            inverse.correct_corner(to_corner.gather(y), self.rows, y)

        return apply

    def _with_halo(self, x: Complexes) -> Complexes:
        if self.engine.ranks == 1:
            return x
        scatter, buffer = self._to_held
        return scatter.gather(x, buffer)

    @cached_property
    def _halo(self) -> Halo:
        return Halo(self.rows, self.cuts[-1], self.splines.order)

    @cached_property
    def _to_held(self) -> tuple[Scatter, Complexes]:
        return Scatter(self.rows, self._held), np.empty(self._held.size, complex)

    @cached_property
    def _whole(self) -> Scatter:
        return Scatter(self.rows, self.whole)

    def _check_size(self, vectors: int) -> None:
        check_index(vectors * Slab(self.channels, 0, self.splines.size).size, "unknowns")
