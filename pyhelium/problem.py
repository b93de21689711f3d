"""Turn an `Input` into the objects that it describes."""

import math

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis import grids
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.errors import InputError
from pyhelium.input.quantities import ENERGY, pulse_time
from pyhelium.input.schema import BasisInput, Input
from pyhelium.model.absorber import Absorber
from pyhelium.model.atom import Atom
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.resolve.laser import make_field as make_field
from pyhelium.solvers import schedule


def make_atom(spec: Input) -> Atom:
    return Atom(spec.atom.charge, int(spec.atom.spin == "triplet"), spec.atom.repulsion)


def make_channels(spec: Input, total_l: int | None = None) -> Channels:
    """Those of every L up to the basis's limit, or of one L."""
    l_max, total_l_max = spec.basis.angular_limits
    total_ls = range(total_l_max + 1) if total_l is None else [total_l]
    return Channels.natural(l_max, total_ls, make_atom(spec).spin)


def make_breakpoints(basis: BasisInput, charge: float) -> Reals:
    if basis.r_max is None or basis.splines is None:
        return np.array(basis.breakpoints)
    intervals = basis.splines - basis.order + 1
    if basis.grid == "linear":
        return grids.linear(basis.r_max, intervals)
    if basis.grid == "exponential":
        return grids.exponential(basis.r_max, intervals, charge)
    linear_from = basis.linear_from or grids.LINEAR_FROM
    return grids.exponential_linear(basis.r_max, intervals, charge, linear_from)


def make_hamiltonian(spec: Input, channels: Channels) -> Hamiltonian:
    splines = Splines(make_breakpoints(spec.basis, spec.atom.charge), spec.basis.order)
    absorber = _make_absorber(spec, float(splines.breakpoints[-1]))
    return Hamiltonian(make_atom(spec), splines, channels, spec.propagation.gauge, 0.0, absorber)


def make_schedule(
    spec: Input, binding: float, least_energy: float = 0.0, loosest: float = math.inf
) -> schedule.Schedule:
    """`binding` frees both electrons. A saved initial state sets the two limits."""
    given, field = spec.propagation, make_field(spec)
    omega, r_max = field.pulses[0].photon_energy, make_breakpoints(spec.basis, spec.atom.charge)[-1]
    dipole_length = float(r_max) if given.gauge == "length" else 0.0
    highest = max(schedule.highest_energy(field, binding, dipole_length), least_energy)
    step = schedule.choose_step(highest, given.stages)
    if given.step is not None:
        step = pulse_time(given.step, omega)
    chosen = min(schedule.choose_tolerance(field, binding, step * highest), loosest)
    after = pulse_time(given.after or "0 fs", omega)
    return schedule.Schedule(field, after, given.stages, step, given.tolerance or chosen, highest)


def _make_absorber(spec: Input, wall: float) -> Absorber | None:
    if spec.absorber is None:
        return None
    if not spec.absorber.start < wall:
        raise InputError(f"absorber.start: must lie inside the box, which ends at {wall:g} bohr")
    # A wave of momentum p comes back with exp(-4 W width / 3p) of its weight: 1e-6 for p = 2.
    default = 20 / (wall - spec.absorber.start)
    strength = default if spec.absorber.strength is None else ENERGY.parse(spec.absorber.strength)
    return Absorber(spec.absorber.start, wall, strength)
