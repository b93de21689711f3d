"""Partial cross sections, amplitudes and Wigner delays of a bound level."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyhelium import calibration, units
from pyhelium.diagnostics.theory import check_wave
from pyhelium.engines.base import Engine
from pyhelium.errors import InputError
from pyhelium.input.reader import Source, read_input
from pyhelium.jobs.arguments import Energies, check_no_file, light_polarization, photon_energies
from pyhelium.jobs.memory import check_memory
from pyhelium.jobs.session import Session
from pyhelium.operators.open_boundary import Exterior
from pyhelium.problem import Problem
from pyhelium.resolve.resolution import initial_symmetry, make_methods, resolve
from pyhelium.resolve.stationary_basis import for_photoionization
from pyhelium.signatures import readable
from pyhelium.stationary.answers import Photoionization
from pyhelium.stationary.checks import check_photoionization, check_series
from pyhelium.stationary.partial_cross_sections import collect, measure


@readable
def photoionization(
    source: Source, overrides: Mapping[str, Any] | None = None, *, photon_energy: Energies
) -> Photoionization:
    """Find the cross section, β, the amplitudes and the Wigner delay for each state of the ion.

    The level is that of [initial], and the light is polarized along z. Above the threshold of
    double ionization, its cross section is found too. Warnings go to the ``pyhelium`` logger.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`. It needs no pulse, and may be empty.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.
    photon_energy : float, str or sequence
        Energies in hartree or with a unit, or wavelengths. Text may be a list or a range, as in
        ``"40,90 eV"`` or ``"25:200:200 eV"``.

    Returns
    -------
    Photoionization
        Its arrays are in the order of `photon_energy`.

    Raises
    ------
    InputError
        If the input or an argument is bad. The message names it.
    CalculationError
        If a solve does not converge.
    """
    spec = read_input(source, overrides)
    omega = photon_energies(photon_energy)
    check_no_file(spec)
    if any(light_polarization(spec)[:2]):
        raise InputError("pulse.polarization: must be along z for a level with L above 0")
    start = initial_symmetry(spec)
    finals = [s for s in start.after_photon(0) if s.total_l or s.parity > 0]
    with Session(make_methods(spec), spec, omega.tolist()) as session:
        engine, omega = session.engine, session.engine.agreed(omega)
        bands = engine.on_first(lambda: list(for_photoionization(spec, omega)))
        problems = engine.agreed([resolve(band.spec, with_light=False) for band in bands])
        for band, problem in zip(bands, problems, strict=True):
            if not all(len(problem.channels_of(final)) for final in finals):
                raise InputError(f"basis.l_max: is too low for L = {start.total_l + 1}")
            exterior = Exterior.after(problem.basis.breakpoints, band.wall, band.growth)
            whole = replace(problem, basis=replace(problem.basis, breakpoints=exterior.breakpoints))
            largest, room = problem.channels_of(finals[-1]), calibration.SEARCH_ROOM
            check_memory(engine.agreed(whole), largest, engine, levels=1, searched=room)
            _check_grid(engine, problem, float(omega[band.places].max()))
        measured = [
            measure(
                engine, problem, finals, (band.wall, band.growth), band.places, omega[band.places]
            )
            for band, problem in zip(bands, problems, strict=True)
        ]
        found, atom = engine.agreed(collect(omega, measured)), problems[0].atom
        potential = atom.ionization_potential(-found.initial_energy)
        engine.warn(dict.fromkeys(text for own in measured for text in own.warnings))
        engine.warn(check_wave(atom, float(omega.max()), potential))
        above = omega[omega > potential]
        engine.warn(check_series(atom, bands[0].wall, found.initial_energy, above))
        engine.warn(check_photoionization(found))
    return found


def _check_grid(engine: Engine, problem: Problem, photon_energy: float) -> None:
    ion = problem.bare_atom(problem.channels_of()).ion
    fastest = photon_energy - problem.estimated_binding() - problem.atom.ion_energy
    if not engine.agreed(fastest < ion.passing_energy):
        raise InputError(
            f"basis.splines: this grid cannot carry an electron of {fastest * units.EV:.3g} eV; "
            "raise it, or remove [basis]"
        )
