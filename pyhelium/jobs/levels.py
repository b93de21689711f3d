"""The field-free jobs: levels, and the lines between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, islice
from numbers import Integral
from typing import Any

from pyhelium import problem
from pyhelium.analysis.oscillator import oscillator_strengths
from pyhelium.basis.channels import Channels
from pyhelium.diagnostics.basis import check_core, check_level
from pyhelium.errors import InputError
from pyhelium.input.fields import in_range
from pyhelium.input.quantities import ENERGY
from pyhelium.input.reader import Source, read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.memory import check_memory
from pyhelium.jobs.session import session, warn
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.resolve.auto_basis import complete
from pyhelium.solvers.levels import FOR_ENERGIES, LevelSolver


@dataclass(frozen=True)
class Level:
    energy: float  # in hartree
    total_l: int
    bound: bool  # below the ion's ground state


@dataclass(frozen=True)
class Line:
    """From a level of L to one of L + 1. Its oscillator strength is negative for emission."""

    initial: Level
    final: Level
    f_length: float  # the oscillator strength, in each form
    f_velocity: float


def levels(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    total_l: int = 0,
    count: int = 3,
    near: float | str | None = None,
) -> list[Level]:
    """The lowest `count` levels with angular momentum `total_l` and parity (-1)^L.

    With `near`, a total energy in hartree or with a unit, they are those closest to it. That takes
    the shift-invert eigensolver, and so the petsc engine.
    """
    spec = read_input(source, overrides)
    target = None
    if near is not None:
        try:
            target = in_range(near, -1e6, 1e6, ENERGY)
        except ValueError as error:
            raise InputError(f"near: {error}") from None
        spec = read_input(spec.as_dict(), {"solver.eigensolver": "shift-invert"})
    spec = with_basis(spec, total_l, total_l, count)
    with session(spec, total_l, count, target) as engine:
        channels = problem.make_channels(spec, total_l)
        check_memory(spec, channels, engine, count)
        hamiltonian = problem.make_hamiltonian(spec, channels)
        solver = LevelSolver(engine, hamiltonian, total_l, FOR_ENERGIES)
        found = solver.lowest(count) if target is None else solver.nearest(count, target)
        energies = found.energies.tolist()
        warn(engine, _doubts(hamiltonian, solver, {total_l: energies} if target is None else {}))
    return [Level(energy, total_l, energy < solver.threshold) for energy in energies]


def lines(
    source: Source, overrides: Mapping[str, Any] | None = None, *, total_l: int = 0, count: int = 3
) -> list[Line]:
    """Oscillator strengths from the lowest `count` levels of `total_l` to those of the next L."""
    spec = read_input(source, overrides)
    spec = with_basis(spec, total_l, total_l + 1, count)
    total_ls = total_l, total_l + 1
    channels = Channels.natural(
        spec.basis.angular_limits[0], total_ls, problem.make_atom(spec).spin
    )
    with session(spec, total_l, count) as engine:
        check_memory(spec, channels, engine, count)
        hamiltonian = problem.make_hamiltonian(spec, channels)
        solvers = [LevelSolver(engine, hamiltonian, l) for l in total_ls]
        initial, final = (solver.lowest(count) for solver in solvers)
        space = engine.space(hamiltonian.splines, channels)
        length, velocity = oscillator_strengths(space, initial, final)
        energies = {total_l: initial.energies.tolist(), total_l + 1: final.energies.tolist()}
        warn(engine, _doubts(hamiltonian, solvers[0], energies))
    threshold = solvers[0].threshold
    return [
        Line(
            Level(a, total_l, a < threshold),
            Level(b, total_l + 1, b < threshold),
            float(length[i, f]),
            float(velocity[i, f]),
        )
        for i, a in enumerate(initial.energies.tolist())
        for f, b in enumerate(final.energies.tolist())
    ]


def with_basis(spec: Input, lowest_l: int, highest_l: int, count: int) -> Input:
    """The input, with any missing part of its basis chosen for these levels."""
    for name, value, least in (("total_l", lowest_l, 0), ("count", count, 1)):
        if not (isinstance(value, Integral) and value >= least):
            raise InputError(f"{name}: must be an integer from {least} up, not {value!r}")
    spec = complete(spec, shells=highest_l + count + 1)
    if highest_l > 2 * spec.basis.angular_limits[0]:
        raise InputError(f"total_l: basis.l_max is too low for L = {lowest_l}")
    return spec


def _doubts(
    hamiltonian: Hamiltonian, solver: LevelSolver, energies: dict[int, list[float]]
) -> list[str]:
    """About the grid at the nucleus, and about the lowest level of each L that is spoilt."""
    splines, atom = hamiltonian.splines, hamiltonian.atom
    found = list(check_core(splines, atom.charge))
    for total_l, own in energies.items():
        each = (
            check_level(splines, atom, total_l, level, solver.threshold - energy)
            for level, energy in enumerate(own)
        )
        found += islice(chain.from_iterable(each), 1)
    return found
