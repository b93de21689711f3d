"""The polarizability and the photoabsorption of a bound level."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyhelium import calibration, units
from pyhelium.diagnostics.theory import check_wave
from pyhelium.errors import InputError
from pyhelium.input.ranges import numbers
from pyhelium.input.reader import Source, read_input
from pyhelium.jobs.arguments import (
    Energies,
    check_no_file,
    light_polarization,
    photon_energies,
    scaling_angles,
)
from pyhelium.jobs.memory import check_memory
from pyhelium.jobs.session import Session
from pyhelium.operators.complex_scaling import check_scalable
from pyhelium.quantities import PHOTON_ENERGY
from pyhelium.resolve.resolution import resolve
from pyhelium.resolve.stationary_basis import for_response
from pyhelium.resolve.target import make_atom
from pyhelium.signatures import readable
from pyhelium.stationary.answers import Response
from pyhelium.stationary.checks import check_response, check_series
from pyhelium.stationary.extrapolation import moduli
from pyhelium.stationary.level import InitialLevel, higher_l_factor
from pyhelium.stationary.polarizability import Paths, find_paths, in_smaller_basis


@readable
def response(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    photon_energy: Energies,
    fano: Energies = (),
    angle: float | str | None = None,
) -> Response:
    """Find the polarizability and the photoabsorption cross section of a bound level.

    The level is that of [initial]. The light is along z, or has the polarization of the input's
    pulses. Warnings go to the ``pyhelium`` logger.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`. It needs no pulse, and may be empty.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.
    photon_energy : float, str or sequence
        Energies from zero up, in hartree or with a unit, or wavelengths. Text may be a list or a
        range, as in ``"30,40,50 eV"``, ``"58:65:400 eV"`` or ``"400,800 nm"``.
    fano : float, str or sequence, optional
        Photon energies, given in the same way. Each gives Fano's q of the nearest resonance.
    angle : float or str, optional
        The scaling angle θ, from 0.05 to 0.7 radians.

    Returns
    -------
    Response
        Its arrays are in the order of `photon_energy`.

    Raises
    ------
    InputError
        If the input or an argument is bad. The message names it.
    CalculationError
        If a solve does not converge.
    """
    spec, angles = read_input(source, overrides), scaling_angles(angle)
    omega = photon_energies(photon_energy)
    lines = numbers("fano", fano, 0, 1e6, PHOTON_ENERGY)
    check_no_file(spec)
    check_scalable(make_atom(spec))
    problem, polarization = resolve(for_response(spec), with_light=False), light_polarization(spec)
    start, weights = find_paths(problem, polarization)
    finals = list(weights)
    if not all(len(problem.channels_of(final)) for final in finals):
        raise InputError(f"basis.l_max: is too low for L = {start.total_l + 1}")

    with Session(problem.methods, spec, omega.tolist(), lines.tolist(), angles) as session:
        problem, weights, omega, lines = session.engine.agreed((problem, weights, omega, lines))
        engine, whole = session.engine, problem.bare_atom(problem.channels_of(start, *finals))
        largest = problem.channels_of(finals[-1])
        check_memory(problem, largest, engine, levels=1, searched=calibration.SEARCH_ROOM)
        level = InitialLevel(engine, whole, start, problem.initial.level)
        if not np.all((level.threshold < level.energy + lines) & (level.energy + lines < 0)):
            raise InputError("fano: a resonance lies between single and double ionization")
        paths = [Paths(engine, whole, level, weights, own) for own in angles]
        parts, others = (each.parts(omega) for each in paths)
        # The errors are judged on Re α, and on the absorbing part of Im α.
        values = parts.sum(axis=0) - 1j * parts[1].imag
        errors = moduli(values - others.sum(axis=0) + 1j * others[1].imag)
        coarse = in_smaller_basis(engine, problem, start, weights, angles[0], omega)
        changes = np.array([parts - others, higher_l_factor(problem) * (parts - coarse)])
        by_line = [paths[0].profiles(line) for line in lines]
        missing = [
            f"fano: no resonance was found near {line * units.EV:.6g} eV"
            for line, own in zip(lines, by_line, strict=True)
            if not own
        ]
        series = check_series(problem.atom, problem.basis.r_max, level.energy, omega)
        light = check_wave(problem.atom, float(omega.max()), level.threshold - level.energy)
        engine.warn([*level.warnings, *light])
        engine.warn([*series, *check_response(omega, values, errors), *missing])
    area = 4 * np.pi * omega / units.SPEED_OF_LIGHT * units.CM**2
    sigma, profiles = area * np.maximum(values.imag, 0), [each for own in by_line for each in own]
    bars = abs(changes.sum(axis=1)).sum(axis=0), area * abs(changes[:, 0].imag).sum(axis=0)
    energy = level.energy + problem.atom.nuclear_repulsion
    return engine.agreed(Response(omega, parts.sum(axis=0), sigma, *bars, energy, profiles))
