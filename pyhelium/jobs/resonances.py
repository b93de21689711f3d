"""The positions and the widths of resonances, by complex scaling."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyhelium import calibration
from pyhelium.basis import grids
from pyhelium.basis.channels import Symmetry
from pyhelium.diagnostics.basis import check_nucleus
from pyhelium.diagnostics.theory import check_atom
from pyhelium.errors import CalculationError, InputError
from pyhelium.input.reader import Source, read_input
from pyhelium.jobs.arguments import argument, scaling_angles
from pyhelium.jobs.levels import checked_symmetry
from pyhelium.jobs.memory import check_memory
from pyhelium.jobs.session import Session
from pyhelium.operators.complex_scaling import ScaledHamiltonian, check_scalable
from pyhelium.quantities import ENERGY
from pyhelium.resolve.resolution import make_atom, resolve
from pyhelium.resolve.stationary_basis import for_resonances
from pyhelium.signatures import readable
from pyhelium.solvers.interior_eigenpairs import (
    search_room,
)
from pyhelium.stationary import checks, extrapolation
from pyhelium.stationary.answers import Resonance
from pyhelium.stationary.extrapolation import moduli
from pyhelium.stationary.ladder import Ladder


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
) -> list[Resonance]:
    """Find the resonances of one angular momentum and parity that are closest to an energy.

    Warnings go to the ``pyhelium`` logger.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`. Only [atom], [basis] and [solver] count, and it may be empty.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.
    near : float or str
        A total energy, in hartree or with a unit. The search stays above the threshold below it.
    total_l : int
        The total angular momentum L.
    parity : {"even", "odd"}, optional
        By default it is the natural one, (-1)^L.
    count : int
        How many to find. If the basis holds fewer near that energy, a warning says so.
    extrapolate : bool, optional
        Whether to give the limit of a high l. By default it is given unless `basis.l_max` is.
    angle : float or str, optional
        The scaling angle θ, from 0.05 to 0.7 radians.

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
    spec, symmetry = read_input(source, overrides), checked_symmetry(total_l, count, parity)
    atom, (angle, other_angle) = make_atom(spec), scaling_angles(angle)
    check_scalable(atom)
    target = argument("near", near, -1e6, 1e6, ENERGY)
    if not target < (highest := atom.potential.level(calibration.HIGHEST_ION_SHELL)):
        raise InputError(
            f"near: must be a total energy below {highest:.4g} hartree, and not {near}; a level of "
            "this atom plus a photon energy gives one"
        )
    extrapolate = spec.basis.l_max is None if extrapolate is None else extrapolate
    problem = resolve(for_resonances(spec, total_l, target, count), with_light=False)
    l_max, least = problem.basis.l_max, max(total_l, symmetry.lowest_l)
    if l_max <= least:
        raise InputError(f"basis.l_max: must be above {least}, so that the error can be estimated")
    least = min(max(least, total_l + atom.shell_above(target) - 1), l_max - 1)
    ls = range(max(least, l_max + 1 - extrapolation.RUNGS), l_max + 1)

    request = spec, total_l, parity, count, target, angle, extrapolate
    with Session(problem.methods, *request) as session:
        problem, ls, target = session.engine.agreed((problem, ls, target))
        engine, top = session.engine, problem.bare_atom(problem.channels_of(symmetry))
        check_memory(problem, top.channels, engine, levels=1, searched=search_room(count))
        ladder = Ladder(engine, top, angle, target, count)
        rungs = np.array([ladder.climb(l) for l in ls])
        limit, error = extrapolation.extrapolate(ls, rungs, symmetry, atom.spin)
        values = limit if extrapolate else rungs[-1]
        points = engine.agreed(grids.coarser(problem.basis.breakpoints, atom.tightness))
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
                f"no resonance was found near {target:.6g} hartree, where every state moves "
                "with the scaling angle; try another energy, a larger angle or a larger basis"
            )
        threshold = atom.potential.level(symmetry.lowest_l + 1, symmetry.lowest_l)
        found = [_resonance(values[i], error[i], symmetry, threshold) for i in kept]
        warnings = checks.check_resonances(atom, target, count, values[kept], error[kept])
        engine.warn([*check_atom(atom), *check_nucleus(top.ion)])
        engine.warn([*warnings, *ladder.doubts(values[kept[-1]])])
    return engine.agreed(found)


def _resonance(value: complex, error: complex, symmetry: Symmetry, threshold: float) -> Resonance:
    width, width_error = max(0.0, -2 * value.imag), 2 * error.imag + 2 * max(0.0, value.imag)
    if value.real < threshold:
        width = width_error = 0.0
    names = symmetry.total_l, symmetry.parity_name
    return Resonance(float(value.real), float(width), float(error.real), float(width_error), *names)
