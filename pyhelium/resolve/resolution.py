"""The one place where a complete input's text becomes numbers in atomic units."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis import grids
from pyhelium.basis.channels import UNLIMITED, InnerRegion
from pyhelium.engines.base import Methods
from pyhelium.errors import InputError
from pyhelium.input.schema import BasisInput, Input
from pyhelium.model.absorber import Absorber
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.problem import Basis, InitialState, Problem, Stepping
from pyhelium.quantities import ENERGY, pulse_time
from pyhelium.resolve.laser import carrier_of, make_field
from pyhelium.resolve.target import (
    check_box,
    check_run,
    initial_symmetry,
    make_atom,
    make_expectations,
    target_axis,
    timed_terms,
)


def resolve(spec: Input, with_light: bool = True) -> Problem:
    """Make the problem of an input whose basis is complete. Levels and lines need no light."""
    field = make_field(spec) if with_light else Field(())
    atom = make_atom(spec)
    breakpoints = _make_breakpoints(spec.basis, atom)
    terms, expectations = timed_terms(spec) if with_light else (), make_expectations(spec)
    check_box(atom, (*terms, *expectations), breakpoints[-1])
    inner, start = _make_inner_region(spec, breakpoints), spec.initial
    basis = Basis(breakpoints, spec.basis.order, *spec.basis.angular_limits, inner)
    if inner is None:
        lower = UNLIMITED if spec.basis.l_inner_max is None else spec.basis.l_inner_max
        is_open, pair = spec.basis.boundary == "open", spec.basis.l_corner_max or 0
        basis = replace(basis, lower_l_max=lower, is_open=is_open, pair_l_max=pair)
    if (all_dipoles := spec.propagation.all_dipoles) is None:
        all_dipoles = inner is not None and atom.is_round and not terms
    saved = None if start.file is None else Path(start.file)
    problem = Problem(
        atom=atom,
        field=field,
        gauge=spec.propagation.gauge or "velocity",
        absorber=_make_absorber(spec, basis.r_max),
        basis=basis,
        initial=InitialState(initial_symmetry(spec), start.level or 0, saved),
        stepping=make_stepping(spec, field),
        methods=make_methods(spec),
        input=spec.as_dict(),
        all_dipoles=all_dipoles,
        axis=target_axis(spec),
        terms=terms,
        expectations=expectations,
    )
    if with_light:
        check_run(problem)
    return problem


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


def _make_breakpoints(basis: BasisInput, atom: Atom) -> Reals:
    points = _about_the_centre(basis, atom.tightness)
    if not points[-1] > 2 * max(atom.radii, default=0):
        raise InputError(
            f"basis.r_max: must be over {2 * atom.radii[-1]:.3g} bohr for these nuclei"
        )
    if basis.breakpoints is not None:  # Those that all but lie at a nucleus are moved there.
        radii = [own for own in atom.radii if own > points[1] / 2]
        is_apart = abs(np.subtract.outer(points, radii)) > np.gradient(points)[:, None] / 100
        return np.union1d(points[is_apart.all(axis=1)], radii)
    return grids.around_nuclei(points, atom.radii) if atom.radii else points


def _about_the_centre(basis: BasisInput, charge: float) -> Reals:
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
