"""Turn an `Input` into the objects that it describes."""

import math

import numpy as np

from pyhelium import units
from pyhelium.arrays import Reals
from pyhelium.basis import grids
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.errors import InputError
from pyhelium.input.pulses import PulseInput
from pyhelium.input.quantities import CHIRP, ENERGY, INTENSITY, TIME, WAVELENGTH, pulse_time
from pyhelium.input.schema import BasisInput, Input
from pyhelium.model.absorber import Absorber
from pyhelium.model.atom import Atom
from pyhelium.model.envelopes import Envelope, FlatTop, Gaussian, SinSquared
from pyhelium.model.field import Field, Waveform, edge_jump
from pyhelium.model.pulse import Pulse
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers import schedule


def make_atom(spec: Input) -> Atom:
    return Atom(spec.atom.charge, int(spec.atom.spin == "triplet"), spec.atom.repulsion)


def make_channels(spec: Input, total_l: int | None = None) -> Channels:
    """Those of every L up to the basis's limit, or of one L."""
    l_max, total_l_max = spec.basis.angular_limits
    total_ls = range(total_l_max + 1) if total_l is None else [total_l]
    return Channels.natural(l_max, total_ls, make_atom(spec).spin)


def make_breakpoints(basis: BasisInput, charge: float) -> Reals:
    if basis.r_max is None or basis.splines is None:
        return np.array(basis.breakpoints)
    intervals = basis.splines - basis.order + 1
    if basis.grid == "linear":
        return grids.linear(basis.r_max, intervals)
    if basis.grid == "exponential":
        return grids.exponential(basis.r_max, intervals, charge)
    linear_from = basis.linear_from or grids.LINEAR_FROM
    return grids.exponential_linear(basis.r_max, intervals, charge, linear_from)


def make_hamiltonian(spec: Input, channels: Channels) -> Hamiltonian:
    splines = Splines(make_breakpoints(spec.basis, spec.atom.charge), spec.basis.order)
    absorber = _make_absorber(spec, float(splines.breakpoints[-1]))
    return Hamiltonian(make_atom(spec), splines, channels, spec.propagation.gauge, 0.0, absorber)


def make_field(spec: Input) -> Field:
    if not spec.pulse:
        raise InputError("pulse: is missing; add [[pulse]] with photon_energy, intensity, duration")
    names = ["pulse"] if len(spec.pulse) == 1 else [f"pulse.{i}" for i in range(len(spec.pulse))]
    undelayed = [
        _make_pulse(given, 0.0, name) for given, name in zip(spec.pulse, names, strict=True)
    ]
    delays = [  # of the starts, from those of the centres
        pulse_time(given.delay or "0 au", pulse.photon_energy) - pulse.edges[-1] / 2
        for given, pulse in zip(spec.pulse, undelayed, strict=True)
    ]
    for given, pulse, name in zip(spec.pulse, undelayed, names, strict=True):
        if (
            given.quantity == "field"
            and spec.propagation.gauge != "length"
            and edge_jump(pulse) > 1e-3
        ):
            raise InputError(
                f"{name}.samples: this field has a net area, so its vector potential does not "
                'return to zero; take the area off, or set propagation.gauge = "length"'
            )
    starts = [delay - min(delays) for delay in delays]
    return Field(tuple(map(_make_pulse, spec.pulse, starts, names)))


def make_schedule(
    spec: Input, binding: float, least_energy: float = 0.0, loosest: float = math.inf
) -> schedule.Schedule:
    """`binding` frees both electrons. A saved initial state sets the two limits."""
    given, field = spec.propagation, make_field(spec)
    omega, r_max = field.pulses[0].photon_energy, make_breakpoints(spec.basis, spec.atom.charge)[-1]
    lever = float(r_max) if given.gauge == "length" else 0.0
    highest = max(schedule.highest_energy(field, binding, lever), least_energy)
    step = schedule.choose_step(highest, given.stages)
    if given.step is not None:
        step = pulse_time(given.step, omega)
    chosen = min(schedule.choose_tolerance(field, binding, step * highest), loosest)
    after = pulse_time(given.after or "0 fs", omega)
    return schedule.Schedule(field, after, given.stages, step, given.tolerance or chosen, highest)


def _make_pulse(given: PulseInput, start: float, name: str) -> Waveform:
    if given.samples is not None:
        from pyhelium.model.tabulated import TabulatedPulse  # SciPy's splines are slow to import

        times, values = np.array(given.samples).T
        times = start + (times - times[0]) * TIME.units[str(given.time_unit)]
        return TabulatedPulse(times, values, is_field=given.quantity == "field")
    if given.wavelength is None:
        omega = ENERGY.parse(str(given.photon_energy))
    else:
        omega = 2 * math.pi * units.SPEED_OF_LIGHT / WAVELENGTH.parse(given.wavelength)
    envelope, chirp = _make_envelope(given, omega, name), CHIRP.parse(given.chirp or "0 au")
    if abs(chirp) * envelope.duration / 2 > omega:
        raise InputError(f"{name}.chirp: it sweeps the frequency through zero; make it smaller")
    peak_field = math.sqrt(INTENSITY.parse(str(given.intensity)))
    return Pulse(omega, peak_field, envelope, given.phase or 0.0, chirp, start)


def _make_envelope(given: PulseInput, omega: float, name: str) -> Envelope:
    duration = pulse_time(str(given.duration), omega)
    if given.fwhm is not None:
        if (fwhm := pulse_time(given.fwhm, omega)) >= duration:
            raise InputError(f"{name}.fwhm: must be well below duration, which is the total length")
        return Gaussian(duration, fwhm)
    if given.ramp is not None:
        if (ramp := pulse_time(given.ramp, omega)) > duration / 2 * (1 + 1e-12):
            raise InputError(f"{name}.ramp: must be at most half of duration, which holds two")
        return FlatTop(duration, min(ramp, duration / 2))
    return SinSquared(duration)


def _make_absorber(spec: Input, wall: float) -> Absorber | None:
    if spec.absorber is None:
        return None
    if not spec.absorber.start < wall:
        raise InputError(f"absorber.start: must lie inside the box, which ends at {wall:g} bohr")
    # A wave of momentum p comes back with exp(-4 W width / 3p) of its weight: 1e-6 for p = 2.
    default = 20 / (wall - spec.absorber.start)
    strength = default if spec.absorber.strength is None else ENERGY.parse(spec.absorber.strength)
    return Absorber(spec.absorber.start, wall, strength)
