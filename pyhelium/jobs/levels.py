"""The field-free jobs: levels, and the lines between them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain, islice, product
from numbers import Integral
from typing import Any

from pyhelium.basis.channels import Conserved, Symmetry
from pyhelium.basis.names import about_axis, level_name, quantum_numbers, read_symbol
from pyhelium.diagnostics.basis import check_level, check_nucleus
from pyhelium.diagnostics.theory import check_atom
from pyhelium.engines.base import Engine
from pyhelium.errors import InputError
from pyhelium.input.reader import Source, read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.arguments import argument
from pyhelium.jobs.memory import check_memory
from pyhelium.jobs.session import Session
from pyhelium.model.atom import Atom
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.problem import InitialState, Problem
from pyhelium.quantities import ENERGY
from pyhelium.resolve.auto_basis import for_levels
from pyhelium.resolve.resolution import resolve
from pyhelium.resolve.stationary_basis import for_limit
from pyhelium.resolve.target import make_atom
from pyhelium.signatures import readable
from pyhelium.solvers.interior_eigenpairs import search_room
from pyhelium.solvers.levels import LevelSolver, nearest_levels
from pyhelium.stationary.limits import level_limits, lowest_levels
from pyhelium.stationary.oscillator import oscillator_strengths


@readable
@dataclass(frozen=True)
class Level:
    """A level of the field-free atom.

    Attributes
    ----------
    energy : float
        The total energy in hartree, counted from the bare nucleus and two electrons at rest. A
        molecule's includes the repulsion of its nuclei.
    total_l : int
        The total angular momentum L, or a molecule's Λ.
    bound : bool
        Whether it lies below the ion's 1s, or for unnatural parity below the ion's 2p.
    parity : str
        ``"even"`` or ``"odd"``. By default it is the natural one, (-1)^L. HeH⁺ has ``"none"``.
    error : float or None
        For an energy that was extrapolated, its error in hartree, from l, the grid and the box.
    name : str
        A molecule's level has its number from 1 and its term symbol, as in ``"1 1Sigma_g+"``.
    """

    energy: float
    total_l: int
    bound: bool
    parity: str = ""
    error: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "parity", self.parity or Symmetry.natural(self.total_l).parity_name
        )


@readable
@dataclass(frozen=True)
class Line:
    """A dipole transition from a level of L to one of L + 1, or of Λ to one of Λ or Λ + 1.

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
    extrapolate: bool | None = None,
    symmetry: str | None = None,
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
        The total angular momentum L, or a molecule's Λ.
    count : int
        How many levels to find.
    near : float or str, optional
        A total energy, in hartree or with a unit. The levels closest to it are found, and not the
        lowest.
    parity : {"even", "odd"}, optional
        By default it is the natural one, (-1)^L.
    extrapolate : bool, optional
        Whether to give the limit of a high l, with its error. A chosen grid is then finer. By
        default it is given for a molecule, unless `near` or `basis.l_max` is.
    symmetry : str, optional
        A molecule's term symbol, such as ``"Pi_u"``, in place of `total_l` and `parity`.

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
    if extrapolate is None:
        extrapolate = not spec.is_round and target is None and spec.basis.l_max is None
    wanted = checked_symmetry(make_atom(spec), total_l, count, parity, symmetry)
    problem = field_free_problem(spec, wanted, wanted.total_l, count, extrapolate)
    with Session(problem.methods, spec, wanted, count, target, extrapolate) as session:
        problem, target = session.engine.agreed((problem, target))
        return find_levels(session.engine, problem, count, target, extrapolate)


def find_levels(
    engine: Engine, problem: Problem, count: int, target: float | None, extrapolate: bool
) -> list[Level]:
    """Find those of the problem's initial symmetry."""
    symmetry, errors = problem.initial.symmetry, list[float | None]([None] * count)
    channels = problem.channels_of(symmetry)
    check_memory(problem, channels, engine, count, 0 if target is None else search_room(count))
    hamiltonian = problem.bare_atom(channels)
    if extrapolate:
        energies, errors = (own.tolist() for own in level_limits(engine, problem, count))
    elif target is None:
        energies = lowest_levels(engine, hamiltonian, count).tolist()
    else:
        electronic = target - problem.atom.nuclear_repulsion
        energies = nearest_levels(engine, hamiltonian, count, electronic)
    engine.warn(_check(hamiltonian, {symmetry: energies} if target is None else {}))
    found = _as_levels(hamiltonian, symmetry, energies, target is None)
    return engine.agreed([replace(x, error=error) for x, error in zip(found, errors, strict=True)])


def _as_levels(
    hamiltonian: Hamiltonian, symmetry: Symmetry, energies: list[float], are_lowest: bool = True
) -> list[Level]:
    atom, conserved = hamiltonian.atom, hamiltonian.channels.conserved
    total_l, parity = quantum_numbers(conserved, symmetry)
    threshold = hamiltonian.threshold(symmetry)
    return [
        Level(
            energy + atom.nuclear_repulsion,
            total_l,
            energy < threshold,
            parity,
            name=level_name(conserved, symmetry, atom.spin, number if are_lowest else None),
        )
        for number, energy in enumerate(energies)
    ]


@readable
def lines(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    total_l: int = 0,
    count: int = 3,
    symmetry: str | None = None,
) -> list[Line]:
    """Find the oscillator strengths between the lowest levels of L and those of L + 1.

    A molecule has lines along its axis, which keep Λ, and lines across it, to Λ + 1. Their
    strengths are means over its orientations.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`. It needs no pulse, and may be empty.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.
    total_l : int
        The lower angular momentum L, or a molecule's Λ.
    count : int
        How many levels of each L to pair.
    symmetry : str, optional
        The term symbol of a molecule's initial levels, such as ``"Sigma_u+"``, in place of Λ.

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
    start = checked_symmetry(make_atom(spec), total_l, count, None, symmetry)
    problem = field_free_problem(spec, start, start.total_l + 1, count)
    finals = [Symmetry.natural(start.total_l + 1)]
    if problem.conserved.is_axial:
        finals = [own for q in (0, 1) for own in problem.conserved.after_photon(start, q)]
    with Session(problem.methods, spec, start, count) as session:
        problem = session.engine.agreed(problem)
        engine, channels = session.engine, problem.channels_of(start, *finals)
        check_memory(problem, channels, engine, count)
        hamiltonian, found = problem.bare_atom(channels), list[Line]()
        states = {
            own: LevelSolver(engine, hamiltonian, own).lowest(count)
            for own in dict.fromkeys([start, *finals])
        }
        energies = {own: each.energies.tolist() for own, each in states.items()}
        named = {own: _as_levels(hamiltonian, own, energies[own]) for own in states}
        space = engine.space(hamiltonian.splines, channels)
        for final in finals:
            length, velocity = oscillator_strengths(
                space, problem.atom, states[start], states[final]
            )
            found += [
                Line(a, b, float(length[i, f]), float(velocity[i, f]))
                for (i, a), (f, b) in product(enumerate(named[start]), enumerate(named[final]))
                if final != start or f > i
            ]
        engine.warn(_check(hamiltonian, energies))
        return engine.agreed(found)


def checked_symmetry(
    atom: Atom, total_l: int, count: int, parity: str | None, symbol: str | None = None
) -> Symmetry:
    for name, value, least in (("total_l", total_l, 0), ("count", count, 1)):
        if not (isinstance(value, Integral) and value >= least):
            raise InputError(f"{name}: must be an integer from {least} up, not {value!r}")
    if parity not in (None, "even", "odd"):
        raise InputError(f'parity: must be "even" or "odd", not {parity!r}')
    if symbol is not None:
        if total_l or parity:
            raise InputError("symmetry: cannot be given with total_l or parity; remove one")
        return read_symbol(Conserved.of(atom), symbol, atom.spin, "symmetry")
    if not atom.is_round:
        return about_axis(Conserved.of(atom), int(total_l), parity, "parity")
    if parity == "odd" and not total_l:
        raise InputError("parity: two electrons with total_l = 0 are always even")
    return Symmetry.named(int(total_l), 0, parity)


def field_free_problem(
    spec: Input, symmetry: Symmetry, highest_l: int, count: int, extrapolate: bool = False
) -> Problem:
    """Resolve the problem, and choose any missing part of its basis for these levels."""
    shells = highest_l + count + 1
    if extrapolate or make_atom(spec).changes:
        spec = for_limit(spec, highest_l, shells, extrapolate)
    spec = for_levels(spec, shells, symmetry.lowest_l + 1)
    problem = resolve(spec, with_light=False)
    if highest_l > 2 * problem.basis.l_max or not len(problem.channels_of(symmetry)):
        raise InputError(f"total_l: basis.l_max is too low for L = {symmetry.total_l}")
    return replace(problem, initial=InitialState(symmetry, 0, None))


def _check(hamiltonian: Hamiltonian, energies: dict[Symmetry, list[float]]) -> list[str]:
    """Warn of the charge, the grid at the nucleus, and each symmetry's lowest spoilt level."""
    ion, atom, l_max = hamiltonian.ion, hamiltonian.atom, hamiltonian.channels.ion_l_max
    found = [*check_atom(atom), *check_nucleus(ion)]
    for symmetry, own in energies.items():
        each = (
            check_level(ion, atom, symmetry, level, ion.threshold(symmetry, None, l_max) - energy)
            for level, energy in enumerate(own)
        )
        found += islice(chain.from_iterable(each), 1)
    return found
