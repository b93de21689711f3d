"""The field-free jobs: levels, and the lines between them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain, islice
from numbers import Integral
from typing import Any

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis import grids
from pyhelium.basis.channels import Symmetry
from pyhelium.diagnostics.basis import check_level, check_nucleus
from pyhelium.diagnostics.theory import check_atom
from pyhelium.engines.base import Engine
from pyhelium.errors import InputError
from pyhelium.input.reader import Source, read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.arguments import argument
from pyhelium.jobs.memory import check_memory
from pyhelium.jobs.session import Session
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.problem import InitialState, Problem
from pyhelium.quantities import ENERGY
from pyhelium.resolve.auto_basis import for_levels
from pyhelium.resolve.resolution import make_atom, resolve
from pyhelium.resolve.stationary_basis import for_limit
from pyhelium.signatures import readable
from pyhelium.solvers.interior_eigenpairs import search_room
from pyhelium.solvers.levels import FOR_ENERGIES, LevelSolver, nearest_levels
from pyhelium.stationary import extrapolation
from pyhelium.stationary.oscillator import oscillator_strengths


@readable
@dataclass(frozen=True)
class Level:
    """A level of the field-free atom.

    Attributes
    ----------
    energy : float
        The total energy in hartree, counted from the bare nucleus and two electrons at rest.
    total_l : int
        The total angular momentum L.
    bound : bool
        Whether it lies below the ion's 1s, or for unnatural parity below the ion's 2p.
    parity : str
        ``"even"`` or ``"odd"``. By default it is the natural one, (-1)^L.
    error : float or None
        For an energy that was extrapolated, its error in hartree, from l, the grid and the box.
    """

    energy: float
    total_l: int
    bound: bool
    parity: str = ""
    error: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "parity", Symmetry.named(self.total_l, 0, self.parity).parity_name)


@readable
@dataclass(frozen=True)
class Line:
    """A dipole transition from a level of L to one of L + 1.

    Attributes
    ----------
    initial, final : Level
        The two levels.
    f_length, f_velocity : float
        The oscillator strength in the length and in the velocity form, which agree once the basis
        is large enough. It is negative for emission.
    """

    initial: Level
    final: Level
    f_length: float
    f_velocity: float


@readable
def levels(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    total_l: int = 0,
    count: int = 3,
    near: float | str | None = None,
    parity: str | None = None,
    extrapolate: bool = False,
) -> list[Level]:
    """Find the field-free atom's levels of one angular momentum and parity.

    Warnings about the basis go to the ``pyhelium`` logger.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`. It needs no pulse, and may be empty.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.
    total_l : int
        The total angular momentum L.
    count : int
        How many levels to find.
    near : float or str, optional
        A total energy, in hartree or with a unit. The levels closest to it are found, and not the
        lowest.
    parity : {"even", "odd"}, optional
        By default it is the natural one, (-1)^L.
    extrapolate : bool
        Whether to give the limit of a high l, with its error. A chosen grid is then finer.

    Returns
    -------
    list of Level
        In the order of their energies.

    Raises
    ------
    InputError
        If the input or an argument is bad. The message names it.
    CalculationError
        If the eigensolver does not converge.
    """
    spec = read_input(source, overrides)
    target = None if near is None else argument("near", near, -1e6, 1e6, ENERGY)
    if extrapolate and target is not None:
        raise InputError("extrapolate: is for the lowest levels; near an energy, use resonances")
    problem = field_free_problem(spec, total_l, total_l, count, parity, extrapolate)
    symmetry, errors = problem.initial.symmetry, [None] * count
    request = spec, total_l, count, target, parity, extrapolate
    with Session(problem.methods, *request) as session:
        problem, target = session.engine.agreed((problem, target))
        engine, channels = session.engine, problem.channels_of(symmetry)
        check_memory(problem, channels, engine, count, 0 if target is None else search_room(count))
        hamiltonian = problem.bare_atom(channels)
        if extrapolate:
            energies, errors = _limits(engine, problem, count)
        elif target is None:
            energies = _lowest(engine, hamiltonian, count).tolist()
        else:
            energies = nearest_levels(engine, hamiltonian, count, target)
        engine.warn(_check(hamiltonian, {symmetry: energies} if target is None else {}))
    threshold = hamiltonian.ion.threshold(symmetry, channels.width)
    found = [
        Level(energy, total_l, energy < threshold, symmetry.parity_name, error)
        for energy, error in zip(energies, errors, strict=True)
    ]
    return engine.agreed(found)


def _lowest(engine: Engine, hamiltonian: Hamiltonian, count: int) -> Reals:
    (symmetry,) = hamiltonian.channels.symmetries
    return LevelSolver(engine, hamiltonian, symmetry, FOR_ENERGIES).lowest(count).energies


def _limits(engine: Engine, problem: Problem, count: int) -> tuple[list[float], list[Any]]:
    """Extrapolate the lowest levels in l. Doing so on a coarser grid too gives the grid's error."""
    symmetry, atom, basis = problem.initial.symmetry, problem.atom, problem.basis
    ls = range(basis.l_max + 1 - extrapolation.RUNGS, basis.l_max + 1)
    if ls[0] < max(1, symmetry.total_l):
        least = max(1, symmetry.total_l) + extrapolation.RUNGS - 1
        raise InputError(f"basis.l_max: must be at least {least} to extrapolate")

    def limit(points: Reals) -> tuple[Complexes, Complexes]:
        top = problem.bare_atom(problem.channels_of(symmetry), points)
        rungs = [_lowest(engine, top.with_l_max(l), count) for l in ls]
        return extrapolation.extrapolate(ls, np.array(rungs), symmetry, atom.spin)

    coarse, _ = limit(engine.agreed(grids.coarser(basis.breakpoints, atom.tightness)))
    energies, errors = limit(basis.breakpoints)
    return energies.real.tolist(), (errors.real + abs(energies - coarse)).tolist()


@readable
def lines(
    source: Source, overrides: Mapping[str, Any] | None = None, *, total_l: int = 0, count: int = 3
) -> list[Line]:
    """Find the oscillator strengths between the lowest levels of L and those of L + 1.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`. It needs no pulse, and may be empty.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.
    total_l : int
        The lower angular momentum L.
    count : int
        How many levels of each L to pair.

    Returns
    -------
    list of Line
        One for each pair, with the final level changing fastest.

    Raises
    ------
    InputError
        If the input or an argument is bad. The message names it.
    CalculationError
        If the eigensolver does not converge.
    """
    spec = read_input(source, overrides)
    problem = field_free_problem(spec, total_l, total_l + 1, count)
    symmetries = Symmetry.natural(total_l), Symmetry.natural(total_l + 1)
    with Session(problem.methods, spec, total_l, count) as session:
        problem = session.engine.agreed(problem)
        engine, channels = session.engine, problem.channels_of(*symmetries)
        check_memory(problem, channels, engine, count)
        hamiltonian = problem.bare_atom(channels)
        solvers = [LevelSolver(engine, hamiltonian, symmetry) for symmetry in symmetries]
        initial, final = (solver.lowest(count) for solver in solvers)
        space = engine.space(hamiltonian.splines, channels)
        length, velocity = engine.agreed(oscillator_strengths(space, problem.atom, initial, final))
        energies = initial.energies.tolist(), final.energies.tolist()
        engine.warn(_check(hamiltonian, dict(zip(symmetries, energies, strict=True))))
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


def checked_symmetry(total_l: int, count: int, parity: str | None) -> Symmetry:
    for name, value, least in (("total_l", total_l, 0), ("count", count, 1)):
        if not (isinstance(value, Integral) and value >= least):
            raise InputError(f"{name}: must be an integer from {least} up, not {value!r}")
    if parity not in (None, "even", "odd"):
        raise InputError(f'parity: must be "even" or "odd", not {parity!r}')
    if parity == "odd" and not total_l:
        raise InputError("parity: two electrons with total_l = 0 are always even")
    return Symmetry.named(int(total_l), 0, parity)


def field_free_problem(
    spec: Input,
    lowest_l: int,
    highest_l: int,
    count: int,
    parity: str | None = None,
    extrapolate: bool = False,
) -> Problem:
    """Resolve the problem, and choose any missing part of its basis for these levels.

    Its initial symmetry is that of the levels of `lowest_l`.
    """
    symmetry = checked_symmetry(lowest_l, count, parity)
    shells = highest_l + count + 1
    if extrapolate or make_atom(spec).changes:
        spec = for_limit(spec, highest_l, shells, extrapolate)
    spec = for_levels(spec, shells, symmetry.lowest_l + 1)
    problem = resolve(spec, with_light=False)
    if highest_l > 2 * problem.basis.l_max or not len(problem.channels_of(symmetry)):
        raise InputError(f"total_l: basis.l_max is too low for L = {lowest_l}")
    return replace(problem, initial=InitialState(symmetry, 0, None))


def _check(hamiltonian: Hamiltonian, energies: dict[Symmetry, list[float]]) -> list[str]:
    """Warn of the charge, the grid at the nucleus, and each symmetry's lowest spoilt level."""
    ion, atom = hamiltonian.ion, hamiltonian.atom
    found = [*check_atom(atom), *check_nucleus(ion)]
    for symmetry, own in energies.items():
        each = (
            check_level(ion, atom, symmetry, level, ion.threshold(symmetry) - energy)
            for level, energy in enumerate(own)
        )
        found += islice(chain.from_iterable(each), 1)
    return found
