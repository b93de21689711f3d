"""The positions and the widths of resonances, by complex scaling."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes
from pyhelium.basis.channels import Conserved, Symmetry
from pyhelium.basis.names import level_name, quantum_numbers
from pyhelium.diagnostics.basis import check_nucleus
from pyhelium.diagnostics.theory import check_atom
from pyhelium.errors import CalculationError, InputError
from pyhelium.input.reader import Source, read_input
from pyhelium.jobs.arguments import argument, scaling_angles
from pyhelium.jobs.levels import checked_symmetry
from pyhelium.jobs.memory import check_memory
from pyhelium.jobs.session import Session
from pyhelium.model.atom import Atom
from pyhelium.operators.complex_scaling import ScaledHamiltonian, check_scalable
from pyhelium.problem import Problem
from pyhelium.quantities import ENERGY
from pyhelium.resolve.resolution import resolve
from pyhelium.resolve.stationary_basis import for_resonances
from pyhelium.resolve.target import make_atom
from pyhelium.signatures import readable
from pyhelium.solvers.interior_eigenpairs import (
    search_room,
)
from pyhelium.stationary import checks, extrapolation
from pyhelium.stationary.answers import Resonance
from pyhelium.stationary.extrapolation import moduli
from pyhelium.stationary.ladder import Ladder
from pyhelium.stationary.level import l_step, smaller_basis


@readable
def resonances(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    near: float | str,
    total_l: int = 0,
    parity: str | None = None,
    count: int = 1,
    extrapolate: bool | None = None,
    angle: float | str | None = None,
    symmetry: str | None = None,
) -> list[Resonance]:
    """Find the resonances of one angular momentum and parity that are closest to an energy.

    Warnings go to the ``pyhelium`` logger.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`. Only the target, [basis] and [solver] count, and it may be empty.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.
    near : float or str
        A total energy, in hartree or with a unit. The search stays above the threshold below it.
    total_l : int
        The total angular momentum L, or a molecule's Λ.
    parity : {"even", "odd"}, optional
        By default it is the natural one, (-1)^L.
    count : int
        How many to find. If the basis holds fewer near that energy, a warning says so.
    extrapolate : bool, optional
        Whether to give the limit of a high l. By default it is given unless `basis.l_max` is.
    angle : float or str, optional
        The scaling angle θ, from 0.05 to 0.7 radians.
    symmetry : str, optional
        A molecule's term symbol, such as ``"Sigma_u+"``, in place of `total_l` and `parity`.

    Returns
    -------
    list of Resonance
        The nearest first.

    Raises
    ------
    InputError
        If the input or an argument is bad. The message names it.
    CalculationError
        If a solve does not converge, or no resonance is found.
    """
    spec, (angle, other_angle) = read_input(source, overrides), scaling_angles(angle)
    block = checked_symmetry(atom := make_atom(spec), total_l, count, parity, symmetry)
    check_scalable(atom)
    offset = atom.nuclear_repulsion
    target = argument("near", near, -1e6, 1e6, ENERGY) - offset
    if not target < (highest := atom.potential.level(calibration.HIGHEST_ION_SHELL)):
        raise InputError(
            f"near: must be a total energy below {highest + offset:.4g} hartree, and not {near}; a "
            "level of this atom plus a photon energy gives one"
        )
    extrapolate = spec.basis.l_max is None if extrapolate is None else extrapolate
    problem = resolve(for_resonances(spec, block.total_l, target, count), with_light=False)
    ls = _rungs(problem, block, target)

    with Session(problem.methods, spec, block, count, target, angle, extrapolate) as session:
        problem, ls, target = session.engine.agreed((problem, ls, target))
        engine, top = session.engine, problem.bare_atom(problem.channels_of(block))
        check_memory(problem, top.channels, engine, levels=1, searched=search_room(count))
        ladder = Ladder(engine, top, angle, target, count)
        rungs = np.array([ladder.climb(l) for l in ls])
        if atom.is_round:
            limit, error = extrapolation.extrapolate(ls, rungs, block, atom.spin)
        else:
            limit, error = extrapolation.extrapolate_nuclei(ls, rungs)
            error += _error_of_pairs(ladder, problem, rungs[-1])
        values = limit if extrapolate else rungs[-1]
        points = engine.agreed(smaller_basis(problem).basis.breakpoints)
        coarse = ScaledHamiltonian(engine, problem.bare_atom(top.channels, points), angle)
        by_grid, by_angle = (
            ladder.moved_in(other) - rungs[-1]
            for other in (coarse, ladder.atom.turned_to(other_angle))
        )
        error += moduli(limit - values) + moduli(by_grid) + moduli(by_angle)
        error += (1 + 1j) * calibration.SCALED_ROUNDING * abs(values)

        turning = by_angle / (other_angle - angle)
        kept = [i for i, e in enumerate(values) if checks.stands_still(atom, e, turning[i])]
        kept = engine.agreed(sorted(kept, key=lambda i: abs(values[i] - target))[:count])
        if not kept:
            raise CalculationError(
                f"no resonance was found near {target + offset:.6g} hartree, where every state "
                "moves with the scaling angle; try another energy, a larger angle or a larger basis"
            )
        found = [_resonance(atom, block, values[i], error[i]) for i in kept]
        warnings = checks.check_resonances(atom, target, count, values[kept], error[kept])
        engine.warn([*check_atom(atom), *check_nucleus(top.ion)])
        engine.warn([*warnings, *ladder.doubts(values[kept[-1]])])
    return engine.agreed(found)


def _rungs(problem: Problem, symmetry: Symmetry, target: float) -> range:
    """Return the l_max from which the limit is found."""
    l_max, step = problem.basis.l_max, l_step(problem)
    if l_max < (least := max(symmetry.total_l, symmetry.lowest_l)) + step:
        raise InputError(
            f"basis.l_max: must be above {least + step - 1}, so that the error can be estimated"
        )
    least = min(max(least, symmetry.total_l + problem.atom.shell_above(target) - 1), l_max - step)
    return range(l_max, least - 1, -step)[: extrapolation.RUNGS][::-1]


def _error_of_pairs(ladder: Ladder, problem: Problem, energies: Complexes) -> Complexes:
    """The rungs of a target that is not round leave the limit on both l as it is."""
    basis, top = problem.basis, ladder.atom
    if basis.lower_l_max >= basis.l_max or not len(energies):
        return 0 * energies
    pair = max(basis.pair_l_max, basis.lower_l_max)
    fewer = replace(basis, pair_l_max=pair - 1, lower_l_max=min(basis.lower_l_max, pair - 1))
    hamiltonian = replace(top.hamiltonian, channels=fewer.limited(top.hamiltonian.channels))
    moved = ladder.moved_in(ScaledHamiltonian(top.engine, hamiltonian, top.angle))
    return max(3, pair / 3) * moduli(moved - energies)


def _resonance(atom: Atom, symmetry: Symmetry, value: complex, error: complex) -> Resonance:
    width, width_error = max(0.0, -2 * value.imag), 2 * error.imag + 2 * max(0.0, value.imag)
    if value.real < atom.ion_level(symmetry.lowest_l):
        width = width_error = 0.0
    numbers = value.real + atom.nuclear_repulsion, width, error.real, width_error
    energy, width, energy_error, width_error = map(float, numbers)
    total_l, parity = quantum_numbers(conserved := Conserved.of(atom), symmetry)
    name = level_name(conserved, symmetry, atom.spin, None)
    return Resonance(energy, width, energy_error, width_error, total_l, parity, name)
