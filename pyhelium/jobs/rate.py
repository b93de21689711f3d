"""The Stark shift and the ionization rate, in a static field or a cw field."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes
from pyhelium.basis.angular import spherical_weights
from pyhelium.basis.frame import Frame
from pyhelium.diagnostics.theory import check_wave
from pyhelium.errors import InputError
from pyhelium.input.reader import Source, read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.arguments import argument, check_no_file, scaling_angles
from pyhelium.jobs.memory import check_memory
from pyhelium.jobs.session import Session
from pyhelium.model.polarization import ALONG_Z, Polarization
from pyhelium.model.pulse import Pulse
from pyhelium.operators.complex_scaling import check_scalable
from pyhelium.operators.floquet import Wave
from pyhelium.resolve.laser import endless_field
from pyhelium.resolve.resolution import resolve
from pyhelium.resolve.stationary_basis import Ionization, for_rate
from pyhelium.resolve.target import initial_symmetry, make_atom, target_axis
from pyhelium.signatures import readable
from pyhelium.stationary.answers import Rate
from pyhelium.stationary.checks import (
    check_rate,
)
from pyhelium.stationary.extrapolation import moduli
from pyhelium.stationary.in_field import Drive, InField, channels_in_field
from pyhelium.stationary.level import smaller_basis
from pyhelium.tables.column_units import FIELD


@readable
def rate(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    field: float | str | None = None,
    angle: float | str | None = None,
) -> Rate:
    """Find the Stark shift and the ionization rate of the level in [initial].

    Warnings go to the ``pyhelium`` logger.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`. For a static field it may be empty.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.
    field : float or str, optional
        A static field along z, in atomic units or as in ``"50 V/nm"``. Without it, the input's one
        pulse is taken as a cw field, with its photon energy, peak intensity and polarization.
        It then needs no duration.
    angle : float or str, optional
        The scaling angle θ, from 0.05 to 0.7 radians.

    Returns
    -------
    Rate
        Its `rate` is None if that is below what the basis can resolve, or if some photons end
        among Rydberg states that the basis does not hold.

    Raises
    ------
    InputError
        If the input or an argument is bad. The message names it.
    CalculationError
        If a solve does not converge.
    """
    spec, (angle, other_angle) = read_input(source, overrides), scaling_angles(angle)
    check_no_file(spec)
    check_scalable(make_atom(spec))
    wave = None
    if field is None:
        pulse = _one_pulse(spec)
        ionization = Ionization.of(spec, pulse.peak_field, pulse.photon_energy)
        spare = 2 + ionization.spare_photons
        photons = range(-spare, ionization.photons + spare + 1)
        if len(photons) > calibration.FLOQUET_MOST_BLOCKS:
            raise InputError(
                f"pulse: this wave needs {len(photons)} Floquet blocks, and "
                f"{calibration.FLOQUET_MOST_BLOCKS} can be solved; propagate a flat-top pulse with "
                'basis.ionization = "single"'
            )
        weights = _real_weights(spec, pulse.polarization, "pulse.polarization")
        wave = Wave(pulse.photon_energy, pulse.peak_field, weights, photons)
    else:
        weights = _real_weights(spec, ALONG_Z, "molecule.axis")
        ionization = Ionization.of(spec, abs(argument("field", field, -1e6, 1e6, FIELD)), 0.0)
    problem = resolve(for_rate(spec, ionization), with_light=False)

    with Session(problem.methods, spec, ionization.field, angle) as session:
        engine, drive = session.engine, Drive(ionization.field, weights, wave)
        problem, ionization, drive = engine.agreed((problem, ionization, drive))
        strength, wave = drive.field, drive.wave
        channels, blocks = channels_in_field(problem, drive)
        searched = calibration.SHIFTED_CORRECTIONS * blocks
        check_memory(problem, channels, engine, levels=1, searched=searched)
        chosen = InField(engine, problem, drive)
        best, other = chosen.shift(angle), chosen.shift(other_angle)
        fewer = drive._replace(wave=wave and replace(wave, photons=wave.photons[1:-1]))
        lesser = InField(engine, engine.agreed(smaller_basis(problem)), fewer)
        smaller = lesser.shift(angle)
        # What all the higher l would add is up to twice what the last one did.
        error = complex(moduli(np.array([other.energy, smaller.energy]) - best.energy) @ [1, 2])
        error += (1 + 1j) * calibration.SCALED_ROUNDING * abs(chosen.level.energy)
        value, rate_error = -2 * best.energy.imag, 2 * error.imag
        warnings, limit, is_mean = list(chosen.level.warnings), abs(value) + rate_error, False
        if wave is not None:
            level, atom, omega = chosen.level, problem.atom, wave.photon_energy
            # The wave lifts each threshold by Up, and the true level may be lower than the basis's.
            doubt = 2 * abs(lesser.level.energy - level.energy) + error.real
            lowest = level.energy + best.energy.real - ionization.ponderomotive - doubt
            is_weak = not ionization.spare_photons
            false, is_mean, series = chosen.below_threshold(angle, lowest, value, is_weak)
            rate_error += false
            warnings += series
            warnings += check_wave(atom, omega, level.threshold - level.energy, strength)
        resolved = value if value > calibration.RATE_RESOLVED * rate_error and not is_mean else None
        engine.warn([*warnings, *check_rate(resolved, rate_error, best.likeness)])
    found = Rate(
        energy=chosen.level.energy + best.energy.real + problem.atom.nuclear_repulsion,
        rate=resolved,
        shift=best.energy.real,
        rate_error=rate_error if resolved else None,
        shift_error=error.real,
        rate_below=None if resolved else limit,
        field=strength,
        photon_energy=ionization.photon_energy,
    )
    return engine.agreed(found)


def _one_pulse(spec: Input) -> Pulse:
    if not spec.pulse:
        raise InputError("field: give a static one, or add a [[pulse]] for a cw field")
    pulse = endless_field(spec).simple
    if pulse is None:
        raise InputError(
            "pulse: a cw field takes one pulse, with an intensity above zero and no "
            "chirp, comb or table"
        )
    return pulse


def _real_weights(spec: Input, polarization: Polarization, key: str) -> dict[int, float]:
    """Turn the axes so that the polarization's spherical components are real.

    A level with L = 0 is round, so any turn is allowed. Any other has to keep its M, and a
    molecule its axis.
    """
    vector = np.array(polarization)
    if not spec.is_round:
        return _about_axis(spec, Frame.about(target_axis(spec), np.eye(3)).matrix @ vector, key)
    weights = {q: abs(w) for q, w in spherical_weights(polarization).items() if abs(w) > 1e-9}
    if spec.initial.total_l:
        if len(weights) > 1:
            raise InputError(
                "pulse.polarization: this light mixes the M of the initial level; make it linear "
                "along z, or circular about z"
            )
        return weights
    circular = min(1.0, float(np.linalg.norm(np.cross(vector, vector.conj()))))
    if circular < 1e-9:
        return {0: 1.0}
    weaker = math.sqrt((1 - circular) / 2)
    return {1: math.sqrt((1 + circular) / 2)} | ({-1: weaker} if weaker > 1e-7 else {})


def _about_axis(spec: Input, vector: Complexes, key: str) -> dict[int, float]:
    """A turn about the axis and a shift in time leave one phase of the three components."""
    given = {q: w for q, w in spherical_weights(vector.tolist()).items() if abs(w) > 1e-9}
    weights = {q: float(abs(w)) for q, w in given.items()}
    if 0 in given and given[0].real < 0:  # A polar molecule knows which way a static field points.
        weights[0] *= -1
    if initial_symmetry(spec).total_m and len(given) > 1:
        raise InputError(f"{key}: this field mixes the initial level's ±Λ; put it along the axis")
    if len(given) == 3:
        phase = np.angle(given[1] * given[-1] * np.conj(given[0]) ** 2)
        if abs(math.sin(phase)) > 1e-7:
            raise InputError(
                f"{key}: the molecule's axis must lie in a plane of symmetry of the light's ellipse"
            )
        weights[1] *= round(math.cos(phase))
    return weights
