"""The lowest levels in the limit of a high l, with their errors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis import grids
from pyhelium.engines.base import Engine
from pyhelium.errors import InputError
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.problem import Basis, Problem
from pyhelium.solvers.levels import FOR_ENERGIES, LevelSolver
from pyhelium.stationary.extrapolation import RUNGS, extrapolate, extrapolate_nuclei

# This gives the energies with some limits on l, as [basis, level].
Rungs = Callable[[list[Basis]], Reals]
# An energy's error is about the square of this residual, which is far below a molecule's error.
_AXIAL_RESIDUAL = 3e-6
# One series changes the other by up to this many times its own share of the ion's energy.
_PRODUCT_SHARE = 10


def lowest_levels(
    engine: Engine, hamiltonian: Hamiltonian, count: int, accuracy: float = FOR_ENERGIES
) -> Reals:
    (symmetry,) = hamiltonian.channels.blocks
    return LevelSolver(engine, hamiltonian, symmetry, accuracy).lowest(count).energies


def level_limits(engine: Engine, problem: Problem, count: int) -> tuple[Reals, Reals]:
    """Return the energies and their errors. Those of a coarser grid give the grid's error."""
    atom, basis, is_round = problem.atom, problem.basis, problem.atom.is_round

    def limit(points: Reals) -> tuple[Complexes, Complexes]:
        top = problem.bare_atom(problem.channels_of(), points)

        def rungs(bases: list[Basis]) -> Reals:
            every = (replace(problem, basis=x).channels_of(problem.initial.symmetry) for x in bases)
            given = count, FOR_ENERGIES if is_round else _AXIAL_RESIDUAL
            return np.array(
                [lowest_levels(engine, replace(top, channels=x), *given) for x in every]
            )

        return (_round if is_round else _axial)(problem, rungs)

    coarse, _ = limit(engine.agreed(grids.coarser(basis.breakpoints, atom.tightness, atom.radii)))
    energies, errors = limit(basis.breakpoints)
    return energies.real, errors.real + abs(energies - coarse)


def _round(problem: Problem, rungs: Rungs) -> tuple[Complexes, Complexes]:
    symmetry, basis = problem.initial.symmetry, problem.basis
    _check_l_max(basis, max(1, symmetry.total_l) + RUNGS - 1)
    ls = range(basis.l_max + 1 - RUNGS, basis.l_max + 1)
    energies = rungs([replace(basis, l_max=l) for l in ls])
    return extrapolate(ls, energies, symmetry, problem.atom.spin)


def _axial(problem: Problem, rungs: Rungs) -> tuple[Complexes, Complexes]:
    """The nuclei's cusps raise the higher l of the two, and the electrons' own cusp the lower.

    Each series is summed with the other held back, and their product is counted as an error.
    """
    symmetry, basis, atom = problem.initial.symmetry, problem.basis, problem.atom
    _check_l_max(basis, 2 * (RUNGS - 1) + max(RUNGS, symmetry.total_l))
    ls = range(basis.l_max - 2 * (RUNGS - 1), basis.l_max + 1, 2)
    by_higher = rungs([replace(basis, l_max=l, pair_l_max=0) for l in ls])
    highest = min(max(basis.pair_l_max, basis.lower_l_max, RUNGS), ls[0])
    lowers = range(highest + 1 - RUNGS, highest + 1)
    by_lower = rungs([replace(basis, l_max=ls[0], lower_l_max=l, pair_l_max=0) for l in lowers])
    higher, first = extrapolate_nuclei(ls, by_higher)
    lower, second = extrapolate(
        [l + symmetry.total_l for l in lowers], by_lower, symmetry, atom.spin
    )
    changes = higher - by_higher[0], lower - by_higher[0]
    both = _PRODUCT_SHARE * abs(changes[0] * changes[1] / atom.ion_energy)
    return by_higher[0] + sum(changes), first + second + both


def _check_l_max(basis: Basis, least: int) -> None:
    if basis.l_max < least:
        raise InputError(f"basis.l_max: must be at least {least} to extrapolate")
