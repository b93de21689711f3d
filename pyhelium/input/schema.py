"""Every input key, with its default and its limits. docs/input.md describes them."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import field_validator, model_validator

from pyhelium.input.fields import KeyProblem, Section, choice, count, number, with_unit
from pyhelium.input.pulses import Duration, PulseInput
from pyhelium.input.quantities import ENERGY, LENGTH, PULSE_TIME, WALL_CLOCK

MAX_SPLINES = 20_000
MAX_L = 60
MAX_RADIUS = 1e5
MIN_SPACING = 1e-5

Spin = Literal["singlet", "triplet"]
Grid = Literal["exponential-linear", "linear", "exponential"]
Gauge = Literal["velocity", "length"]
EngineName = Literal["local", "petsc"]
OperatorName = Literal["matrix-free", "assembled"]
SparseProduct = Literal["fortran", "petsc"]
PreconditionerName = Literal["separable", "ilu", "lu"]
EigensolverName = Literal["davidson", "shift-invert"]

Wait = Annotated[str, with_unit(PULSE_TIME, "0 fs", "100 ps")]
Radius = Annotated[float, number(0.01, MAX_RADIUS, LENGTH)]


class AtomInput(Section):
    charge: Annotated[float, number(0.1, 200)] = 2.0
    spin: Annotated[Spin, choice(Spin)] = "singlet"
    repulsion: bool = True


class BasisInput(Section):
    r_max: Radius | None = None
    splines: Annotated[int, count(5, MAX_SPLINES)] | None = None
    grid: Annotated[Grid, choice(Grid)] | None = None
    linear_from: Radius | None = None
    breakpoints: tuple[Annotated[float, number(0, MAX_RADIUS, LENGTH)], ...] | None = None
    order: Annotated[int, count(3, 10)] = 5
    l_max: Annotated[int, count(0, MAX_L)] | None = None
    total_l_max: Annotated[int, count(0, 2 * MAX_L)] | None = None

    @property
    def is_complete(self) -> bool:
        has_grid = self.breakpoints is not None or None not in (self.r_max, self.splines)
        return has_grid and None not in (self.l_max, self.total_l_max)

    @property
    def angular_limits(self) -> tuple[int, int]:
        """l_max and total_l_max, once they have been given or chosen."""
        if self.l_max is None or self.total_l_max is None:
            raise ValueError("the basis is not complete")
        return self.l_max, self.total_l_max

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        if self.breakpoints is not None:
            for key in ("r_max", "splines", "grid", "linear_from"):
                if getattr(self, key) is not None:
                    raise KeyProblem(key, "cannot be given with basis.breakpoints; remove one")
            self._check_breakpoints(self.breakpoints)
            return self
        if self.splines is not None and self.splines < self.order + 2:
            raise KeyProblem("splines", f"order {self.order} needs at least {self.order + 2}")
        if self.linear_from is not None and self.grid in ("linear", "exponential"):
            raise KeyProblem("linear_from", "is only for the exponential-linear grid; remove it")
        return self

    def _check_breakpoints(self, points: tuple[float, ...]) -> None:
        most = MAX_SPLINES - self.order + 2
        if not 4 <= len(points) <= most:
            raise KeyProblem("breakpoints", f"give from 4 to {most}, not {len(points)}")
        if points[0] != 0:
            raise KeyProblem("breakpoints", f"must start at 0, not at {points[0]}")
        for a, b in pairwise(points):
            if not b - a >= 0.999 * MIN_SPACING:
                raise KeyProblem(
                    "breakpoints", f"must increase, by {MIN_SPACING} or more, but {b} follows {a}"
                )


class InitialInput(Section):
    total_l: Annotated[int, count(0, MAX_L)] | None = None
    level: Annotated[int, count(0, 1000)] | None = None
    file: str | None = None

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.file is not None and (self.total_l, self.level) != (None, None):
            raise KeyProblem("file", "cannot be given with total_l or level; remove one")
        return self


class AbsorberInput(Section):
    start: Radius
    strength: Annotated[str, with_unit(ENERGY, "0 au", "1000 au")] | None = None


class PropagationInput(Section):
    after: Wait | None = None
    gauge: Annotated[Gauge, choice(Gauge)] = "velocity"
    stages: Annotated[int, count(1, 6)] = 4
    step: Duration | None = None
    tolerance: Annotated[float, number(1e-20, 1e-2)] | None = None


class SolverInput(Section):
    engine: Annotated[EngineName, choice(EngineName)] | None = None
    operator: Annotated[OperatorName, choice(OperatorName)] = "matrix-free"
    sparse_product: Annotated[SparseProduct, choice(SparseProduct)] = "fortran"
    preconditioner: Annotated[PreconditionerName, choice(PreconditionerName)] = "separable"
    eigensolver: Annotated[EigensolverName, choice(EigensolverName)] = "davidson"


class OutputInput(Section):
    checkpoint_every: Annotated[str, with_unit(WALL_CLOCK, "0 s", "10000 h")] = "15 min"


class Input(Section):
    atom: AtomInput = AtomInput()
    basis: BasisInput = BasisInput()
    initial: InitialInput = InitialInput()
    pulse: tuple[PulseInput, ...] = ()
    absorber: AbsorberInput | None = None
    propagation: PropagationInput = PropagationInput()
    solver: SolverInput = SolverInput()
    output: OutputInput = OutputInput()

    @field_validator("pulse", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]

    @classmethod
    def _hint(cls, key: str) -> str:
        for name, section in SECTIONS.items():
            if key in section.model_fields:
                return f"it belongs in the section [{name}]"
        return super()._hint(key)

    def as_dict(self) -> dict[str, Any]:
        """Plain values that read back as the same input."""
        return self.model_dump(mode="json", exclude_none=True)


SECTIONS: dict[str, type[Section]] = {
    "atom": AtomInput,
    "basis": BasisInput,
    "initial": InitialInput,
    "pulse": PulseInput,
    "absorber": AbsorberInput,
    "propagation": PropagationInput,
    "solver": SolverInput,
    "output": OutputInput,
}
