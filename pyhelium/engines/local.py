"""The `local` engine: one process, with OpenMP threads and no MPI."""

from collections.abc import Callable

from numpy.typing import DTypeLike

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channels
from pyhelium.basis.cuts import Cuts
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Coefficients, Operator
from pyhelium.engines import base
from pyhelium.engines.davidson import davidson
from pyhelium.engines.gmres import Gmres
from pyhelium.engines.kernels import HOST, Kernels
from pyhelium.native.kernels import Operands
from pyhelium.native.vectors import Spans


class LocalEngine(base.Engine):
    name = "local"

    def space(self, splines: Splines, channels: Channels, cuts: Cuts | None = None) -> base.Space:
        return LocalSpace(self, splines, channels, cuts or Cuts.between([0, splines.size]))

    def sum(self, values: base.Summable) -> base.Summable:
        return values

    def on_first(self, action: Callable[[], base.T]) -> base.T:
        return action()


class LocalSpace(base.Space):
    def __init__(
        self,
        engine: LocalEngine,
        splines: Splines,
        channels: Channels,
        cuts: Cuts,
        kernels: Kernels = HOST,
    ) -> None:
        self.engine, self.kernels = engine, kernels
        self.splines, self.cuts = splines, cuts
        self.rows = self.whole = cuts.whole(channels)
        self.own_corner = channels

    def to_whole(self, x: Complexes) -> Complexes:
        return x

    def from_whole(self, x: Complexes) -> Complexes:
        return x

    def mover_from(self, other: base.Space) -> base.Map:
        if not self.rows.has_columns_of(other.rows):
            shared = self.rows.within(*other.cuts.limits(0))
            return Spans(other.rows.spans(shared)[0], *self.rows.spans(shared)).copy
        # A card's kernels can copy in either direction.
        kernels = other.kernels if self.kernels is HOST else self.kernels
        return kernels.copier(min(self.rows.size, other.rows.size))

    def product(self, operator: Operator, negligible: float = 0.0) -> base.Product:
        def apply(
            x: Operands, y: Complexes, coefficients: Coefficients = (1,), add: bool = False
        ) -> None:
            table = operator.table(coefficients)
            self.kernels.apply_table(table, self.rows, x, self.rows, y, add, negligible)

        return apply

    def windowed_solver(self, inverse: base.WindowedInverse) -> base.Map:
        def apply(x: Complexes, y: Complexes) -> None:
            inverse.apply(self.rows, x, self.rows, y)

        return apply

    def corner_corrector(self, correction: base.Correction) -> Callable[[Complexes], None]:
        return lambda y: self.subtract_from_start(correction(y), y)

    def linear_solver(
        self, stages: int, matrix: base.Matrix, precondition: base.Map, dtype: DTypeLike
    ) -> base.LinearSolver:
        return Gmres((stages, self.rows.size), matrix, precondition, None, dtype, self.kernels)

    def eigenpairs(self, problem: base.EigenProblem) -> tuple[Reals, Reals]:
        return davidson(problem, self.engine)
