"""The one place where a complete input's text becomes numbers in atomic units."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis import grids
from pyhelium.basis.channels import UNLIMITED, InnerRegion, Symmetry
from pyhelium.engines.base import Methods
from pyhelium.errors import InputError
from pyhelium.input.schema import AtomInput, BasisInput, Input
from pyhelium.model.absorber import Absorber
from pyhelium.model.atom import DEBYE_LENGTHS, Atom
from pyhelium.model.field import Field
from pyhelium.model.potential import Shape
from pyhelium.one_electron.spectrum import with_spectrum
from pyhelium.problem import Basis, InitialState, Problem, Stepping
from pyhelium.quantities import ENERGY, pulse_time
from pyhelium.resolve.laser import carrier_of, make_field


def resolve(spec: Input, with_light: bool = True) -> Problem:
    """Make the problem of an input whose basis is complete. Levels and lines need no light."""
    field = make_field(spec) if with_light else Field(())
    atom = make_atom(spec)
    breakpoints = _make_breakpoints(spec.basis, atom.tightness)
    _check_box(atom, breakpoints[-1])
    inner, start = _make_inner_region(spec, breakpoints), spec.initial
    basis = Basis(breakpoints, spec.basis.order, *spec.basis.angular_limits, inner)
    if inner is None and spec.basis.boundary == "open":
        lower = UNLIMITED if spec.basis.l_inner_max is None else spec.basis.l_inner_max
        basis = replace(basis, lower_l_max=lower, is_open=True)
    all_dipoles = spec.propagation.all_dipoles
    saved = None if start.file is None else Path(start.file)
    return Problem(
        atom=atom,
        field=field,
        gauge=spec.propagation.gauge or "velocity",
        absorber=_make_absorber(spec, basis.r_max),
        basis=basis,
        initial=InitialState(initial_symmetry(spec), start.level or 0, saved),
        stepping=make_stepping(spec, field),
        methods=make_methods(spec),
        input=spec.as_dict(),
        all_dipoles=inner is not None if all_dipoles is None else all_dipoles,
    )


def make_atom(spec: Input) -> Atom:
    return _make_atom(spec.atom)


@lru_cache(maxsize=4)
def _make_atom(given: AtomInput) -> Atom:
    shape = None if given.potential is None else Shape(given.potential)
    plain = given.charge, int(given.spin == "triplet"), given.repulsion
    return with_spectrum(Atom(*plain, given.mass, given.debye_length, shape))


def check_bare(atom: Atom, job: str) -> None:
    for key in atom.changes:
        jobs = "levels and lines" if atom.shape else "levels, lines, resonances, response and rate"
        raise InputError(
            f"{key}: {job} takes the electrons that leave for Coulomb waves beside a fixed "
            f"nucleus, so it would be wrong here; {jobs} take this atom"
        )


def _check_box(atom: Atom, wall: float) -> None:
    if wall > atom.widest_box * (1 + 1e-12):
        is_table = atom.shape is not None and atom.widest_box == atom.shape.rows[-1][0]
        cause = "atom.potential ends there, with no Coulomb tail"
        cause = cause if is_table else f"that is {DEBYE_LENGTHS} times atom.debye_length"
        raise InputError(f"basis.r_max: must be at most {atom.widest_box:.6g} bohr, as {cause}")


def initial_symmetry(spec: Input) -> Symmetry:
    return Symmetry.named(spec.initial.total_l or 0, spec.initial.total_m or 0, spec.initial.parity)


def make_methods(spec: Input) -> Methods:
    return Methods(**spec.solver.model_dump())


def make_stepping(spec: Input, field: Field) -> Stepping:
    """Convert [propagation] to atomic units. A time in cycles counts those of the first pulse."""
    given = spec.propagation
    if not field.pulses:
        return Stepping(0.0, given.stages, None, None)
    omega = carrier_of(spec, field)
    step = None if given.step is None else pulse_time(given.step, omega)
    return Stepping(pulse_time(given.after or "0 fs", omega), given.stages, step, given.tolerance)


def _make_breakpoints(basis: BasisInput, charge: float) -> Reals:
    if basis.r_max is None or basis.splines is None:
        return np.array(basis.breakpoints)
    intervals = basis.splines - basis.order + 1
    if basis.grid == "linear":
        return grids.linear(basis.r_max, intervals)
    if basis.grid == "exponential":
        return grids.exponential(basis.r_max, intervals, charge)
    linear_from = basis.linear_from or grids.LINEAR_FROM
    return grids.exponential_linear(basis.r_max, intervals, charge, linear_from)


def _make_inner_region(spec: Input, breakpoints: Reals) -> InnerRegion | None:
    basis = spec.basis
    if basis.r_inner is None or basis.l_inner_max is None or basis.l_corner_max is None:
        return None
    if spec.solver.preconditioner != "separable":
        raise InputError('solver.preconditioner: basis.ionization = "single" needs "separable"')
    # Spline j, counted from 1, ends at breakpoint j + 1, and the last few all end at the wall.
    last = int(np.searchsorted(breakpoints, basis.r_inner * (1 - 1e-12)))
    width = last - 1 if last < len(breakpoints) - 1 else len(breakpoints) + basis.order - 4
    if width < 3:
        raise InputError(
            f"basis.r_inner: {basis.r_inner:g} bohr holds under three splines; raise it"
        )
    return InnerRegion(width, basis.l_inner_max, basis.l_corner_max)


def _make_absorber(spec: Input, wall: float) -> Absorber | None:
    if spec.absorber is None:
        return None
    if spec.basis.boundary == "wall":
        raise InputError('basis.boundary: a "wall" cannot have an [absorber]; remove one')
    if not spec.absorber.start < wall:
        raise InputError(f"absorber.start: must lie inside the box, which ends at {wall:g} bohr")
    if not spec.absorber.start >= (spec.basis.r_inner or 0):
        raise InputError("absorber.start: must lie beyond basis.r_inner, or the ion is absorbed")
    # A wave of momentum p comes back with exp(-4 ∫W dr / p) of its weight: 1e-6 for p = 2.
    power = spec.absorber.power or 2
    default = 20 / (wall - spec.absorber.start) * ((power + 1) / 3)
    strength = default if spec.absorber.strength is None else ENERGY.parse(spec.absorber.strength)
    return Absorber(spec.absorber.start, wall, strength, power)
