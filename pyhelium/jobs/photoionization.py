"""Partial cross sections, amplitudes and Wigner delays of a bound level."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyhelium import calibration, units
from pyhelium.arrays import Reals
from pyhelium.basis.channels import Conserved
from pyhelium.basis.frame import Frame
from pyhelium.diagnostics.theory import check_wave
from pyhelium.engines.base import Engine
from pyhelium.errors import InputError
from pyhelium.input.reader import Source, read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.arguments import Energies, check_no_file, light_polarization, photon_energies
from pyhelium.jobs.memory import check_memory
from pyhelium.jobs.session import Session
from pyhelium.operators.open_boundary import Exterior
from pyhelium.problem import Problem
from pyhelium.resolve.resolution import make_methods, resolve
from pyhelium.resolve.stationary_basis import for_photoionization
from pyhelium.resolve.target import initial_symmetry, make_atom, target_axis
from pyhelium.signatures import readable
from pyhelium.stationary.answers import Photoionization
from pyhelium.stationary.checks import check_photoionization, check_series
from pyhelium.stationary.partial_cross_sections import collect, measure


@readable
def photoionization(
    source: Source, overrides: Mapping[str, Any] | None = None, *, photon_energy: Energies
) -> Photoionization:
    """Find the cross section, β, the amplitudes and the Wigner delay for each state of the ion.

    The level is that of [initial], and the light is polarized along z, or for a molecule as the
    input's pulse is. Above the threshold of double ionization, its cross section is found too.
    Warnings go to the ``pyhelium`` logger.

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
    start, conserved = initial_symmetry(spec), Conserved.of(make_atom(spec))
    polarization = _polarization(spec)
    # A molecule's amplitudes serve every polarization. From Σ, those of -1 are a mirror image.
    components = [0] if spec.is_round else [0, 1, -1][: 3 if start.total_m else 2]
    finals = [own for q in components for own in conserved.after_photon(start, q)]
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
                engine,
                problem,
                finals,
                (band.wall, band.growth),
                band.places,
                omega[band.places],
                polarization,
            )
            for band, problem in zip(bands, problems, strict=True)
        ]
        atom, energy = problems[0].atom, measured[0].initial_energy
        found = engine.agreed(collect(atom, start, omega, measured))
        potential = atom.ionization_potential(-energy)
        engine.warn(dict.fromkeys(text for own in measured for text in own.warnings))
        engine.warn(check_wave(atom, float(omega.max()), potential))
        above = omega[omega > potential]
        engine.warn(check_series(atom, bands[0].wall, energy, above))
        engine.warn(check_photoionization(found))
    return found


def _polarization(spec: Input) -> Reals:
    """Return the light's direction in a molecule's frame."""
    vector = np.array(light_polarization(spec))
    if spec.is_round and vector[:2].any():
        raise InputError("pulse.polarization: must be along z for a level with L above 0")
    if not np.allclose(np.cross(vector.real, vector.imag), 0, atol=1e-9):
        raise InputError(
            "pulse.polarization: must be linear, as β and the delays are about it; for any other "
            "light, use the result's method angular"
        )
    real = max(vector.real, vector.imag, key=lambda own: float(own @ own))
    return Frame.about(target_axis(spec), real[None]).matrix @ real / np.linalg.norm(real)


def _check_grid(engine: Engine, problem: Problem, photon_energy: float) -> None:
    ion = problem.bare_atom(problem.channels_of()).ion
    fastest = photon_energy - problem.estimated_binding() - problem.atom.ion_energy
    if not engine.agreed(fastest < ion.passing_energy):
        raise InputError(
            f"basis.splines: this grid cannot carry an electron of {fastest * units.EV:.3g} eV; "
            "raise it, or remove [basis]"
        )
