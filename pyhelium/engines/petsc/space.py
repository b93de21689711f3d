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
from pyhelium.engines.petsc.library import check_index, has_options
from pyhelium.engines.petsc.scatter import Scatter


class PetscSpace(base.Space):
    def __init__(self, engine: base.Engine, splines: Splines, channels: Channels) -> None:
        self.engine, self.splines = engine, splines
        self.rows = partition.split_rows(channels, splines.size, engine.rank, engine.ranks)
        self._check_size(1)
        own_channels = partition.split_channels(channels, engine.rank, engine.ranks)
        self.whole = Slab(own_channels, 0, splines.size)
        self._held = partition.with_halo(self.rows, splines.size, splines.order)

    def to_whole(self, x: Complexes) -> Complexes:
        return self._whole.gather(x)

    def from_whole(self, x: Complexes) -> Complexes:
        y = np.empty(self.rows.size, complex)
        self._whole.send_back(x, y)
        return y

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
        separable = self.engine.methods.preconditioner == "separable"
        if separable and not has_options("ksp_"):
            # In one or two iterations, KSP's passes and work vectors would weigh heavily.
            return Gmres(shape, matrix, precondition, self.inner_products)
        self._check_size(stages)
        return KrylovSolver(shape, matrix, precondition, "gcr" if separable else "gmres")

    def eigenpairs(self, problem: base.EigenProblem) -> tuple[Reals, Reals]:
        return eigen.solve(self, problem)

    def windowed_solver(self, inverse: base.WindowedInverse) -> base.Map:
        rank, ranks = self.engine.rank, self.engine.ranks
        windows, interiors = partition.split_tiles(self.channels, inverse, rank, ranks)
        to_windows = Scatter(self.rows, windows)
        is_cut = partition.radial_parts(self.channels, ranks) > 1
        to_interiors = Scatter(self.rows, interiors) if is_cut else to_windows
        needs_corner = self.rows.start < inverse.edges[1]
        to_corner = Scatter(
            self.rows, inverse.corner if needs_corner else Slab(self.channels, 0, 0)
        )
        source, solution = (
            np.empty((inverse.stages, s.size), complex) for s in (windows, interiors)
        )

        def apply(x: Complexes, y: Complexes) -> None:
            inverse.apply(windows, to_windows.gather(x, source), interiors, solution)
            to_interiors.send_back(solution, y)
            inverse.correct_corner(to_corner.gather(y), self.rows, y)

        return apply

    def _with_halo(self, x: Complexes) -> Complexes:
        if self.engine.ranks == 1:
            return x
        scatter, buffer = self._to_held
        return scatter.gather(x, buffer)

    @cached_property
    def _halo(self) -> Halo:
        return Halo(self.rows, self.splines.size, self.splines.order)

    @cached_property
    def _to_held(self) -> tuple[Scatter, Complexes]:
        return Scatter(self.rows, self._held), np.empty(self._held.size, complex)

    @cached_property
    def _whole(self) -> Scatter:
        return Scatter(self.rows, self.whole)

    def _check_size(self, vectors: int) -> None:
        check_index(vectors * Slab(self.channels, 0, self.splines.size).size, "unknowns")
