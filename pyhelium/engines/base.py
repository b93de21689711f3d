"""The seam between the physics and an engine.

A vector is an array of the rows of a packed state that this process holds. A time step only slices
it, and leaves all the work on it to its `Space`, so an engine may keep it where it likes. Whatever
gives numbers back is collective: all processes must call it, in the same order.

Processes may run on unlike processors, whose BLAS, LAPACK and NumPy round differently. A sum over
the processes is the same on all, and so is plain arithmetic on it. Whatever else steers them, such
as an eigenvector, a fit, an order or a choice, must come from `on_first` or `agreed`.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from pyhelium.arrays import Complexes, Indices, Reals, used_length
from pyhelium.basis.channels import Channels
from pyhelium.basis.cuts import Cuts, WindowLayout
from pyhelium.basis.slab import Slab
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Coefficients, Operator
from pyhelium.engines.kernels import HOST, Kernels
from pyhelium.errors import CalculationError
from pyhelium.native import vectors
from pyhelium.native.kernels import Ghosted, Operands

Parts = vectors.Parts
_PIECES = 100  # `front_part` looks at a vector in so many pieces.
T = TypeVar("T")
Summable = TypeVar("Summable", Reals, Complexes)

# A map is called with (x, y), and sets y = A x.
Map = Callable[[Complexes, Complexes], None]
# A linear solver's matrix is called with (x, y, work), and may overwrite the stack `work`.
Matrix = Callable[[Complexes, Complexes, Complexes], None]


class NotConverged(CalculationError):
    """An iterative linear solve gave up. The caller says what it was for."""

    def __init__(self, iterations: int, residual: float, tolerance: float) -> None:
        super().__init__(
            f"the residual is {residual:.1e} after {iterations} iterations, and must reach "
            f"{tolerance:.1e}"
        )


class Product(Protocol):
    def __call__(
        self, x: Operands, y: Complexes, coefficients: Coefficients = (1,), add: bool = False
    ) -> None:
        """Set y = A x, or y += A x, where A is an operator whose groups have these factors.

        For stacks, the factors are by [vector, group]. An x of one vector serves the whole of y.
        """


class StageProduct(Protocol):
    def __call__(
        self,
        mixing: Complexes,
        stages: Complexes,
        state: Complexes | None,
        work: Complexes,
        coefficients: Complexes,
        image: Complexes,
    ) -> None:
        """Apply an operator of two operands to the pair (Σ_j mixing_ij stage_j, stage_i).

        `state` counts as one more stage in that sum. The coefficients are by [stage, group].
        """


class WindowedInverse(Protocol):
    """An approximate inverse that is made of solves on overlapping windows of the rows."""

    stages: int
    layout: WindowLayout

    def apply(self, held: Slab, x: Complexes | Ghosted, rows: Slab, y: Complexes) -> None:
        """Solve on the interiors in `rows`. `held` must cover their windows."""


class Correction(Protocol):
    """A change to the first rows of some channels, which follows from the first rows of others."""

    read: Slab
    changed: Slab

    def __call__(self, y: Complexes) -> Complexes:
        """Return what is to be taken off `changed`, given a stack that begins with `read`."""


class LinearSolver(Protocol):
    residual: Complexes  # This is a stack of the precision that the solver works in.
    spare: Complexes  # The caller may use this stack of double precision between two solves.

    def __call__(self, x: Complexes, tolerance: float) -> float:
        """Improve a stack x until M⁻¹ (A x - b) is below the tolerance, or raise NotConverged.

        `residual` must hold A x - b, and is overwritten. Return the length that was reached.
        A solver in single precision may stop short of the tolerance, and must then be called again.
        """

    def close(self) -> None:
        """Free what Python's collector cannot."""


@dataclass(frozen=True)
class Methods:
    """The choices of the input's [solver]. The local engine has only these defaults."""

    # If this is None, the engine is chosen for the job.
    engine: str | None = None
    operator: str = "matrix-free"
    sparse_product: str = "fortran"
    preconditioner: str = "separable"
    eigensolver: str = "davidson"
    # With `own`, the PETSc engine calls its GMRES directly, and not as a KSP.
    krylov: str | None = None

    @property
    def has_matrices(self) -> bool:
        """Whether a time step uses sparse matrices, which have one size and one precision."""
        return (self.operator, self.preconditioner) != ("matrix-free", "separable")


@dataclass(frozen=True)
class EigenProblem:
    """H x = E S x, for real symmetric H and S. A process holds as much of x as of a guess."""

    matrix: Map
    overlap: Map
    # This approximates (H - E S)⁻¹ x, with one E for the real part of x and one for the imaginary.
    precondition: Callable[[Complexes, tuple[float, float]], Complexes]
    guesses: Reals  # This is a stack of at least `count` independent vectors.
    tolerances: Reals  # These bound |H x - E S x|, for each level that is wanted.
    floor: float  # Every level lies above this energy.

    @property
    def count(self) -> int:
        return len(self.tolerances)


class Space(ABC):
    """The states of one basis, as an engine spreads them over its processes."""

    engine: "Engine"
    kernels: Kernels = HOST  # These work on its vectors, wherever they lie.
    splines: Splines
    rows: Slab  # This process holds these rows of a vector, or parts of them, in every channel.
    cuts: Cuts
    whole: Slab  # After `to_whole`, it holds every row of these channels.
    own_corner: Channels  # It works out a `Correction` for these channels.

    @abstractmethod
    def to_whole(self, x: Complexes) -> Complexes:
        """Move a vector from the layout of `rows` to that of `whole`."""

    @abstractmethod
    def from_whole(self, x: Complexes) -> Complexes:
        """Move a vector from the layout of `whole` back to that of `rows`."""

    @abstractmethod
    def mover_from(self, other: "Space") -> Map:
        """Make a map that copies the shared rows from a vector of another space to one of this."""

    @abstractmethod
    def product(self, operator: Operator, negligible: float = 0.0) -> Product:
        """Make an operator's product. Screening may leave an error of about `negligible`."""

    @abstractmethod
    def windowed_solver(self, inverse: WindowedInverse) -> Map:
        """Make a map that applies an inverse to stacks, with its windows split among the ranks."""

    @abstractmethod
    def corner_corrector(self, correction: Correction) -> Callable[[Complexes], None]:
        """Make a function that applies every process's correction to a stack, in place."""

    def block_solver(self, overlap: Operator, operator: Operator, coupling: Complexes) -> Map:
        """Approximate (overlap + coupling ⊗ operator)⁻¹ by sparse factors of each channel."""
        raise NotImplementedError(f"the {self.engine.name} engine has no sparse factors")

    @abstractmethod
    def linear_solver(
        self, stages: int, matrix: Matrix, precondition: Map, dtype: DTypeLike
    ) -> LinearSolver:
        """Make a solver for stacks of `stages` vectors, which may work in the precision `dtype`.

        The two maps may overwrite neither x nor each other's y.
        """

    @abstractmethod
    def eigenpairs(self, problem: EigenProblem) -> tuple[Reals, Reals]:
        """Find the energies in increasing order, and their S-orthonormal states."""

    def solver_product(self, operator: Operator, negligible: float = 0.0) -> Product:
        """Make the product of an operator that is applied so often that it may be assembled."""
        return self.product(operator, negligible)

    def stage_product(self, operator: Operator, negligible: float = 0.0) -> StageProduct:
        """Make the product of a time step, which acts on all its stages."""
        product = self.solver_product(operator, negligible)

        def apply(
            mixing: Complexes,
            stages: Complexes,
            state: Complexes | None,
            work: Complexes,
            coefficients: Complexes,
            image: Complexes,
        ) -> None:
            self.combine(mixing, stages, work, extra=state)
            product((work, stages), image, coefficients)

        return apply

    @property
    def channels(self) -> Channels:
        return self.rows.channels

    def stack(self, count: int, dtype: DTypeLike = complex) -> Complexes:
        return self.kernels.zeros(count, self.rows.size, dtype=dtype)

    def copy(self, x: Complexes) -> Complexes:
        return x.copy()

    def parts(self, spans: Sequence[tuple[Indices, Indices]]) -> Parts:
        """Name disjoint parts of a vector, each by the starts and the lengths of its spans."""
        return Parts(spans)

    def front_part(self, stack: Complexes, least: float = 0.0) -> tuple[Complexes, Parts]:
        """Return a copy of a stack up to its last piece longer than `least`, and that part."""
        limits = np.linspace(0, stack.shape[1], _PIECES + 1).astype(int)
        pieces = self.parts([*zip(limits[:-1, None], np.diff(limits)[:, None], strict=True)])
        squares = self.own_products(stack, stack, pieces).trace(axis1=1, axis2=2).real
        length = int(limits[used_length(~(squares <= least**2))])
        return stack[:, :length].copy(), vectors.first_numbers(length)

    def combine(
        self,
        weights: Complexes | Reals,
        x: Complexes,
        y: Complexes,
        add: bool = False,
        extra: Complexes | None = None,
        parts: Parts | None = None,
    ) -> None:
        """Set y = weights @ x, or add that to y, which may be part of x.

        `extra` is one more vector of x. With `parts`, the weights are a matrix for each part.
        """
        self.kernels.combine(weights, x, y, add, extra, parts)

    def inner_products(self, x: Complexes, y: Complexes, parts: Parts | None = None) -> Complexes:
        """Return conj(x) @ y.T over all the processes. With `parts`, return that for each."""
        return self.engine.sum(self.own_products(x, y, parts))

    def own_products(self, x: Complexes, y: Complexes, parts: Parts | None = None) -> Complexes:
        """Return this process's share of `inner_products`, so that several make one sum."""
        return self.kernels.inner_products(x, y, parts)

    def subtract_from_start(self, x: Complexes, y: Complexes) -> None:
        """Take each vector of a stack off the first numbers of a longer one."""
        self.combine(_minus_identity(len(x)), x, y, True, parts=vectors.first_numbers(x.shape[1]))

    def mark_used(self, stack: Complexes, marks: Complexes) -> None:
        """Set a stack of marks to 1 where any vector of another is not zero, and else to 0."""
        marks[:] = stack.any(axis=0)

    def clear_unmarked(self, stack: Complexes, marks: Complexes) -> None:
        unmarked = self.kernels.on_host(marks == 0)
        limits = np.flatnonzero(np.diff(unmarked, prepend=False, append=False))
        part = self.parts([(limits[::2], limits[1::2] - limits[::2])])
        for vector in stack[:, None]:
            self.clear(vector, part)

    def clear(self, stack: Complexes, part: Parts) -> None:
        self.combine(np.zeros((1, len(stack), 1)), stack[:1], stack, parts=part)


@cache
def _minus_identity(count: int) -> Complexes:
    return -np.eye(count, dtype=complex)[None]


class Engine(ABC):
    name: str
    rank = 0
    ranks = 1
    methods = Methods()
    card: str | None = None  # This names the GPU that takes the time steps.
    may_take_card = False  # A process that is alone may, if the input names no engine.
    # These warnings are about how the engine was started.
    warnings: Sequence[str] = ()
    _kept: list[str] | None = None

    @abstractmethod
    def space(self, splines: Splines, channels: Channels, cuts: Cuts | None = None) -> Space:
        """Spaces with the same splines and cuts give each process the same rows.

        With `cuts`, the space ends at their front and their width, as if walls stood there.
        """

    def stepping_space(self, whole: Space, cuts: Cuts) -> Space:
        """Return the space in which the time steps of a whole one are taken, with these cuts."""
        return whole if cuts == whole.cuts else self.space(whole.splines, whole.channels, cuts)

    def free_card_bytes(self) -> float:
        return 0

    @abstractmethod
    def sum(self, values: Summable) -> Summable:
        """Add up an array over all the processes. Each gets the sum."""

    @abstractmethod
    def on_first(self, action: Callable[[], T]) -> T:
        """Do something on the first process only. All get its outcome, or its exception."""

    def agreed(self, value: T) -> T:
        """Return the first process's value, in place of one that rounding may have changed."""
        return self.on_first(lambda: value)

    def warn(self, warnings: Iterable[str]) -> None:
        """Log warnings on the first process. The others may have to work them out with it."""
        for warning in list(warnings):
            if self._kept is not None:
                self._kept.append(warning)
            elif self.rank == 0:
                logging.getLogger("pyhelium").warning(warning)

    @contextmanager
    def keeping_warnings(self) -> Iterator[list[str]]:
        """Gather the warnings of a block in a list, in place of logging them."""
        before, kept = self._kept, list[str]()
        self._kept = kept
        try:
            yield kept
        finally:
            self._kept = before

    def pieces(self, x: Complexes) -> Iterator[Complexes]:
        """Yield each process's part of a vector on the first, and placeholders elsewhere."""
        yield x

    def from_node(self, value: T) -> list[T]:
        """Collect a value from each process that is on this one's node."""
        return [value]

    def from_all(self, value: T) -> list[T]:
        return [value]

    def versions(self) -> dict[str, str]:
        """Return the versions of the libraries that the engine runs on."""
        return {}

    def tidy(self) -> None:  # noqa: B027
        """Free what the processes have dropped, if they can do that only together."""

    def phase(self, name: str) -> AbstractContextManager[object]:
        """Name a part of the job, for the engine's own profiler."""
        return nullcontext()
