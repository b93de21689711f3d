"""Every input key, with its limits, its default and its meaning. A pulse's keys are in pulses.py.

scripts/write_keys.py makes the tables of docs/input.md and the list in `pyhelium run --help` from
these classes.
"""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from pyhelium.errors import KeyProblem
from pyhelium.input.fields import (
    Section,
    choice,
    count,
    described,
    number,
    spatial_vector,
    with_unit,
)
from pyhelium.input.pulses import Duration, PulseInput
from pyhelium.input.terms import ExpectationInput, TermInput
from pyhelium.quantities import ENERGY, LENGTH, PULSE_TIME, WALL_CLOCK

MAX_SPLINES = 20_000
MAX_L = 60
MAX_RADIUS = 1e5
MIN_SPACING = 1e-5

Spin = Literal["singlet", "triplet"]
Parity = Literal["even", "odd"]
Grid = Literal["exponential-linear", "linear", "exponential"]
Gauge = Literal["velocity", "length", "mixed"]
Ionization = Literal["double", "single"]
Accuracy = Literal["yields", "angles"]
Boundary = Literal["wall", "open"]
EngineName = Literal["local", "petsc", "gpu"]
OperatorName = Literal["matrix-free", "assembled"]
SparseProduct = Literal["fortran", "petsc"]
PreconditionerName = Literal["separable", "ilu", "lu"]
KrylovName = Literal["petsc", "own"]
EigensolverName = Literal["davidson", "shift-invert"]

Wait = Annotated[str, with_unit(PULSE_TIME, "0 fs", "100 ps")]
Charge = Annotated[float, number(0.1, 200)]
Radius = Annotated[float, number(0.01, MAX_RADIUS, LENGTH)]


class AtomInput(Section):
    charge: Charge = described(2.0, "the nuclear charge Z, from 0.1 to 200")
    spin: Annotated[Spin, choice(Spin)] = described("singlet", "or `triplet`")
    repulsion: bool = described(True, "`false` leaves out 1/r12")
    mass: Annotated[float, number(0.01, 1e30)] | None = described(
        None,
        "of the nucleus, in electron masses; see [Other targets](targets.md)",
        shown="infinite",
    )
    debye_length: Annotated[float, number(0.01, 1e12, LENGTH)] | None = described(
        None, "screens every Coulomb force by exp(−r/D), as a plasma does"
    )
    potential: tuple[tuple[float, float], ...] | None = described(
        None,
        "V(r) in place of −Z/r: a file or rows of r and V in atomic units, or a Python function",
    )


class MoleculeInput(Section):
    distance: Annotated[float, number(1e-6, 20, LENGTH)] = described(
        ..., "between two fixed nuclei, up to 20 bohr; see [Molecules](molecules.md)"
    )
    charges: tuple[Charge, Charge] = described(
        (1.0, 1.0), "of the two; `[2, 1]` is HeH+", shown="`[1, 1]`"
    )
    axis: Annotated[tuple[float, float, float], BeforeValidator(spatial_vector)] = described(
        (0.0, 0.0, 1.0), "from the first nucleus to the second, as `x` or `[1, 0, 1]`", shown="`z`"
    )

    @field_validator("charges", mode="before")
    @classmethod
    def _two(cls, given: Any) -> Any:
        if not (isinstance(given, list | tuple) and len(given) == 2):
            raise ValueError(f"must be two numbers, as in [2, 1], not {given!r:.60}")
        return given


class BasisInput(Section):
    ionization: Annotated[Ionization, choice(Ionization)] | None = described(
        None,
        "or `single`, for [one outgoing electron](#basis): infrared, strong and long pulses",
        shown="`double`",
    )
    accuracy: Annotated[Accuracy, choice(Accuracy)] | None = described(
        None,
        "`angles` chooses l and L to converge the angles of two electrons, and not only the yields",
        shown="`yields`",
    )
    boundary: Annotated[Boundary, choice(Boundary)] | None = described(
        None,
        "`wall` holds every electron to the end, and `open` records them on a surface and then "
        "absorbs them",
        shown="chosen",
    )
    r_max: Radius | None = described(None, "the box's radius, up to 100,000 bohr", shown="chosen")
    splines: Annotated[int, count(5, MAX_SPLINES)] | None = described(
        None,
        "how many for each electron, counted before the first and the last are dropped; up to "
        "20,000. A molecule gets more, within its nuclei",
        shown="chosen",
    )
    grid: Annotated[Grid, choice(Grid)] | None = described(
        None, "or `linear` or `exponential`", shown="`exponential-linear`"
    )
    linear_from: Radius | None = described(
        None, "the radius where the default grid turns linear", shown="9"
    )
    breakpoints: tuple[Annotated[float, number(0, MAX_RADIUS, LENGTH)], ...] | None = described(
        None, "an explicit grid: increasing radii from 0; it has breakpoints + order − 2 splines"
    )
    order: Annotated[int, count(3, 10)] = described(
        5, "the B-splines' order k, from 3 to 10; the degree is k − 1"
    )
    l_max: Annotated[int, count(0, MAX_L)] | None = described(
        None, "each electron's highest l, up to 60", shown="chosen"
    )
    total_l_max: Annotated[int, count(0, 2 * MAX_L)] | None = described(
        None, "the highest L, or a molecule's Λ; each photon adds at most one", shown="chosen"
    )
    r_inner: Radius | None = described(
        None, "with `single`: how far the inner electron goes", shown="chosen"
    )
    l_inner_max: Annotated[int, count(0, MAX_L)] | None = described(
        None,
        "with `single`: the inner electron's highest l, once the other has left; with `double` and "
        "an `open` boundary, or for a molecule with no pulse: the limit on the lower l of the two",
        shown="chosen",
    )
    l_corner_max: Annotated[int, count(0, MAX_L)] | None = described(
        None,
        "with `single`: its highest l while both are within `r_inner`, which sets the correlation; "
        "it holds for L = 0, and each further L has one less. For a molecule with no pulse: up to "
        "this l, both electrons have every l",
        shown="chosen",
    )

    @property
    def is_complete(self) -> bool:
        """Whether the grid and the angular limits are all given, so that none is left to choose."""
        has_grid = self.breakpoints is not None or None not in (self.r_max, self.splines)
        return has_grid and None not in (self.l_max, self.total_l_max)

    @property
    def angular_limits(self) -> tuple[int, int]:
        """Return l_max and total_l_max, which must have been given or chosen by now."""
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
    total_l: Annotated[int, count(0, MAX_L)] | None = described(
        None, "the L of the initial level, or a molecule's Λ", shown="0"
    )
    total_m: Annotated[int, count(-MAX_L, MAX_L)] | None = described(
        None, "its M, along z or a molecule's axis", shown="0, or Λ"
    )
    parity: Annotated[Parity, choice(Parity)] | None = described(
        None, "`even` or `odd`", shown="natural, (−1)^L"
    )
    symmetry: str | None = described(
        None, "for a molecule, in place of `total_l` and `parity`: `Sigma_u+`, `Pi_u` and so on"
    )
    level: Annotated[int, count(0, 1000)] | None = described(
        None, "which bound level of that L and parity, as `pyhelium levels` numbers them", shown="0"
    )
    file: str | None = described(
        None,
        "a result whose final state to start from; it must have the same atom and grid, and no "
        "higher l or L; a grid that is left out is taken from it",
    )

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        named = {self.total_l, self.parity, self.symmetry}
        if self.file is not None and named | {self.total_m, self.level} != {None}:
            raise KeyProblem(
                "file", "cannot be given with total_l, total_m, parity or level; remove one"
            )
        if self.symmetry is not None and {self.total_l, self.parity} != {None}:
            raise KeyProblem("symmetry", "cannot be given with total_l or parity; remove one")
        if self.symmetry is None and abs(self.total_m or 0) > (total_l := self.total_l or 0):
            raise KeyProblem("total_m", f"must lie within ±total_l, which is {total_l}")
        return self


class AbsorberInput(Section):
    start: Radius = described(
        ...,
        "the radius where an absorber begins; leave it a few wavelengths of the slowest electron",
    )
    strength: Annotated[str, with_unit(ENERGY, "0 au", "1000 au")] | None = described(
        None,
        "the absorbing potential W at the wall, an energy",
        shown="20 hartree bohr / its width, times (power + 1)/3",
    )
    power: Annotated[int, count(1, 12)] | None = described(
        None, "W rises as this power of the depth, from 1 to 12", shown="2"
    )


class PropagationInput(Section):
    after: Wait | None = described(
        None,
        "free time after the last pulse; yields settle only once the electrons are apart",
        shown="[chosen with the box](#basis), or else `0 fs`",
    )
    gauge: Annotated[Gauge, choice(Gauge)] | None = described(
        None,
        "or `length`, which needs shorter steps and higher l in a strong field; or `mixed`, which "
        "is the length gauge near the nucleus only",
        shown="`velocity`; with `single`, `mixed` in a strong field",
    )
    stages: Annotated[int, count(1, 6)] = described(4, "1 to 6; the order in time is twice this")
    step: Duration | None = described(
        None, "the longest step", shown="[chosen](method.md#what-is-chosen)"
    )
    tolerance: Annotated[float, number(1e-20, 1e-2)] | None = described(
        None,
        "on a step's last correction to the state",
        shown="[chosen](method.md#what-is-chosen)",
    )
    all_dipoles: bool | None = described(
        None,
        "whether the history has the dipole's velocity and acceleration too",
        shown="only with `single`",
    )


class SolverInput(Section):
    engine: Annotated[EngineName, choice(EngineName)] | None = described(
        None,
        "`petsc` under an MPI launcher, or when a key below needs it; "
        "[`gpu`](gpu.md) for a large run if CuPy finds a card",
        shown="`local`",
    )
    operator: Annotated[OperatorName, choice(OperatorName)] = described(
        "matrix-free", "or `assembled`"
    )
    sparse_product: Annotated[SparseProduct, choice(SparseProduct)] = described(
        "fortran", "or `petsc`, for assembled matrices"
    )
    preconditioner: Annotated[PreconditionerName, choice(PreconditionerName)] = described(
        "separable", "or `ilu` or `lu`"
    )
    eigensolver: Annotated[EigensolverName, choice(EigensolverName)] = described(
        "davidson", "or `shift-invert`"
    )
    krylov: Annotated[KrylovName, choice(KrylovName)] | None = described(
        None,
        "`own` keeps PETSc's `-ksp_…` options and its log away from the time step's solver",
        shown="`petsc` on that engine",
    )


class OutputInput(Section):
    checkpoint_every: Annotated[str, with_unit(WALL_CLOCK, "0 s", "10000 h")] = described(
        "15 min",
        "wall time between [checkpoints](commands.md#checkpoints), in `s`, `min` or `h`",
    )
    checkpoint_cache: bool | None = described(
        None,
        "whether a checkpoint keeps the time stepper's predictor; if left out, only when that is "
        "under 100 MB. With `false` the file is a seventh of the size, and a resumed run agrees "
        "to the tolerance rather than step for step",
        shown="chosen",
    )


class Input(Section):
    """A whole input that has passed its checks. Quantities with units are still text."""

    atom: AtomInput = AtomInput()
    molecule: MoleculeInput | None = None
    term: tuple[TermInput, ...] | None = None
    expectation: tuple[ExpectationInput, ...] | None = None
    basis: BasisInput = BasisInput()
    initial: InitialInput = InitialInput()
    pulse: tuple[PulseInput, ...] = ()
    absorber: AbsorberInput | None = None
    propagation: PropagationInput = Field(PropagationInput(), validate_default=True)
    solver: SolverInput = SolverInput()
    output: OutputInput = OutputInput()

    @field_validator("pulse", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return given if isinstance(given, list | tuple) else [given]

    @field_validator("term", "expectation", mode="before")
    @classmethod
    def _none_or_many(cls, given: Any) -> Any:
        return (given or None) if isinstance(given, list | tuple | None) else [given]

    @property
    def is_round(self) -> bool:
        return not (self.molecule or any(own.rank and not own.time for own in self.term or ()))

    @model_validator(mode="after")
    def _suits_the_target(self) -> Self:
        basis, start, atom = self.basis, self.initial, self.atom
        allowed = {"l_inner_max"} if basis.boundary == "open" else set()
        allowed |= set() if self.is_round else {"l_inner_max", "l_corner_max"}
        for key in ("r_inner", "l_inner_max", "l_corner_max"):
            if not (getattr(basis, key) is None or basis.ionization == "single" or key in allowed):
                raise KeyProblem(
                    f"basis.{key}", 'is only for basis.ionization = "single"; add that'
                )
        if self.is_round and start.parity == "odd" and not start.total_l:
            raise KeyProblem("initial.parity", "two electrons with total_l = 0 are always even")
        if self.molecule is not None:
            for key in ("mass", "debye_length", "potential"):
                if getattr(atom, key) is not None:
                    raise KeyProblem(f"atom.{key}", "a [molecule] has two fixed, bare nuclei")
            if atom.charge not in (AtomInput().charge, sum(self.molecule.charges)):
                raise KeyProblem("atom.charge", "a [molecule] has molecule.charges; remove this")
        elif atom.mass is not None and not self.is_round:
            raise KeyProblem("atom.mass", "a static term of a rank above 0 needs a fixed nucleus")
        if len({own.name for own in self.expectation or ()}) < len(self.expectation or ()):
            raise KeyProblem("expectation.name", "must be another for each")
        return self

    @field_validator("propagation")
    @classmethod
    def _default_gauge(cls, given: PropagationInput, info: ValidationInfo) -> PropagationInput:
        """With one outgoing electron, the gauge is chosen later, from the pulses."""
        if given.gauge or "basis" not in info.data or info.data["basis"].ionization == "single":
            return given
        return given.model_copy(update={"gauge": "velocity"})

    @classmethod
    def _hint(cls, key: str) -> str:
        for name, section in SECTIONS.items():
            if key in section.model_fields:
                return f"it belongs in the section [{name}]"
        return super()._hint(key)

    def as_dict(self) -> dict[str, Any]:
        """Return plain values, fit for JSON, that read back as the same input."""
        return self.model_dump(mode="json", exclude_none=True)


SECTIONS: dict[str, type[Section]] = {
    "atom": AtomInput,
    "molecule": MoleculeInput,
    "term": TermInput,
    "expectation": ExpectationInput,
    "initial": InitialInput,
    "basis": BasisInput,
    "pulse": PulseInput,
    "absorber": AbsorberInput,
    "propagation": PropagationInput,
    "solver": SolverInput,
    "output": OutputInput,
}
