"""Turn the input's pulses into the field, each at its delay."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from pyhelium import units
from pyhelium.errors import InputError
from pyhelium.input.pulses import PulseInput, pulse_names
from pyhelium.input.schema import Input
from pyhelium.model.envelopes import Envelope, FlatTop, Gaussian, SinSquared
from pyhelium.model.field import Field, Waveform
from pyhelium.model.polarization import flattened, polarization_vector
from pyhelium.model.pulse import Pulse
from pyhelium.quantities import CHIRP, DISPERSION, INTENSITY, PHOTON_ENERGY, pulse_time

if TYPE_CHECKING:
    from pyhelium.resolve.laser_table import Table

# A shift in time is harmless if it turns the carrier by less than this, in radians.
_SAME_PHASE = 0.05


def make_field(spec: Input) -> Field:
    if not spec.pulse:
        raise InputError("pulse: is missing; add [[pulse]] with photon_energy, intensity, duration")
    return _make_field(spec.pulse, spec.propagation.gauge or "velocity")


def endless_field(spec: Input) -> Field:
    """Make the field for a job that takes only its colours, intensities and polarizations."""
    pulses = (
        given.model_copy(update={"duration": given.duration or "100 ps"})
        if given.is_formula and given.fwhm is None
        else given
        for given in (own.model_copy(update={"gdd": None}) for own in spec.pulse)
    )
    return make_field(spec.model_copy(update={"pulse": tuple(pulses)}))


# A job asks for its field several times, and fitting a long table takes seconds.
@lru_cache(maxsize=2)
def _make_field(pulses: tuple[PulseInput, ...], gauge: str) -> Field:
    sources: list[Pulse | Table] = []
    # These are the times at which the pulses start, before the first is moved to zero.
    delays = []
    origins: list[int] = []
    for number, (given, name) in enumerate(zip(pulses, pulse_names(len(pulses)), strict=True)):
        copies, anchor, omega = _make_sources(given, name, len(pulses) > 1, gauge)
        delay = pulse_time(given.delay or "0 au", omega) - anchor
        sources += copies
        origins += [number] * len(copies)
        delays += [delay + (copy.start if isinstance(copy, Pulse) else 0) for copy in copies]

    _keep_flat(sources)
    placed = [(source, delay - min(delays)) for source, delay in zip(sources, delays, strict=True)]
    waveforms: list[Waveform] = [
        replace(source, start=start) if isinstance(source, Pulse) else source.starting_at(start)
        for source, start in placed
    ]
    tables = [(source, start) for source, start in placed if not isinstance(source, Pulse)]
    warnings = dict.fromkeys(text for table, _ in tables for text in table.warnings())
    clocks = _about_the_clocks([own for own in tables if own[0].given.samples is not None])
    return Field(tuple(waveforms), (*warnings, *clocks), tuple(origins))


def _keep_flat(sources: "Sequence[Pulse | Table]") -> None:
    """Put the tables in the line or the plane of all the light, if only their digits leave it."""
    tables = [source for source in sources if not isinstance(source, Pulse)]
    exact = Field(tuple(source for source in sources if isinstance(source, Pulse))).directions
    if any(blurs := [table.blur for table in tables]):
        vectors = np.r_[np.real([table.pulse.polarization for table in tables]), exact]
        flat = flattened(vectors, np.r_[blurs, np.zeros(len(exact))])
        for table, vector in zip(tables, flat, strict=False):
            table.turn_to(vector)


def carrier_of(spec: Input, field: Field) -> float:
    """Return the photon energy of the first [[pulse]], which for a comb is its fundamental."""
    if isinstance(first := field.pulses[0], Pulse) or not spec.pulse[0].is_formula:
        return first.photon_energy / (spec.pulse[0].harmonics or (1,))[0]
    return _photon_energy(spec.pulse[0])


def _comb_and_train(given: PulseInput, pulse: Pulse, name: str) -> list[Pulse]:
    """Return each harmonic of each repeat, with its start counted from that of the middle one."""
    comb = [pulse]
    if orders := given.harmonics:
        shares = given.harmonic_intensities or [1.0] * len(orders)
        phases = given.harmonic_phases or [0.0] * len(orders)
        # The harmonics' phases hold at the peak, so that equal ones make a burst there.
        common = given.cep or given.phase or 0.0
        comb = [
            replace(
                pulse,
                photon_energy=order * pulse.photon_energy,
                peak_field=math.sqrt(share) * pulse.peak_field,
            ).with_cep(common + phase)
            for order, share, phase in zip(orders, shares, phases, strict=True)
        ]
    if abs(pulse.chirp) * pulse.envelope.duration / 2 > min(own.photon_energy for own in comb):
        raise InputError(f"{name}.chirp: it sweeps the frequency through zero; make it smaller")
    repeats, period = given.repeats or 1, pulse_time(given.period or "0 au", pulse.photon_energy)
    step = given.phase_step or 0.0
    return [
        replace(own, start=(index - (repeats - 1) / 2) * period, phase=own.phase + index * step)
        for index in range(repeats)
        for own in comb
    ]


def _about_the_clocks(tables: list[tuple["Table", float]]) -> list[str]:
    """Warn if two tables may be on one clock, which lining up their peaks would undo."""
    for (a, start_a), (b, start_b) in combinations(tables, 2):
        least = _SAME_PHASE / max(a.pulse.photon_energy, b.pulse.photon_energy)
        apart = abs((a.first_time + a.anchor) - (b.first_time + b.anchor))
        moved = abs((start_a - a.first_time) - (start_b - b.first_time))
        if None in (a.given.align, b.given.align) and min(apart, moved) > least:
            return [
                f"the tables of {a.name} and {b.name} are moved by "
                f"{moved * units.FEMTOSECOND:.3g} fs against each other, as delays count between "
                f'peaks; set {a.name}.align and {b.name}.align to "clock" if their times are on '
                'one clock, or to "peak" if this is meant'
            ]
    return []


def _make_sources(
    given: PulseInput, name: str, has_company: bool, gauge: str
) -> "tuple[Sequence[Pulse | Table], float, float]":
    """Return what a [[pulse]] stands for, the time that `delay` places, and the carrier."""
    sources: Sequence[Pulse | Table]
    is_dispersed, turn = bool(DISPERSION.parse(given.gdd or "0 au")), 0.0
    if given.is_formula:
        pulse = _make_pulse(given, name)
        sources = _comb_and_train(given, pulse, name)
        anchor, omega = pulse.edges[-1] / 2, pulse.photon_energy
        is_lit = any(own.peak_field for own in sources)
        if not (is_lit and (is_dispersed or given.envelope == "sase")):
            return sources, anchor, omega
    # SciPy's splines are slow to import.
    from pyhelium.resolve import laser_shaping, laser_table

    if given.envelope == "sase":
        sources = shot = laser_shaping.from_noise(given, name, pulse)
        anchor = shot[0].anchor
    elif not given.is_formula:
        if given.spectrum is None:
            tables = laser_table.make_tables(given, name, has_company)
        else:
            tables = laser_shaping.from_spectrum(given, name)
        sources, anchor, omega = tables, tables[0].anchor, tables[0].carrier
        envelope = tables[0].envelope
        for table in tables:
            if given.intensity is not None:
                table.scale_by(
                    math.sqrt(INTENSITY.parse(given.intensity) / envelope.peak_intensity)
                )
            if gauge != "length":
                table.check_area()
        turn = 0.0 if given.cep is None else given.cep - envelope.cep()
    if is_dispersed or turn:
        sources = shaped = laser_shaping.with_phase(given, name, sources, anchor, turn)
        anchor = shaped[0].anchor
    return sources, anchor, omega


def _photon_energy(given: PulseInput) -> float:
    return PHOTON_ENERGY.parse(str(given.photon_energy or given.wavelength))


def _make_pulse(given: PulseInput, name: str) -> Pulse:
    omega = _photon_energy(given)
    envelope, chirp = _make_envelope(given, omega, name), CHIRP.parse(given.chirp or "0 au")
    peak_field = math.sqrt(INTENSITY.parse(str(given.intensity)))
    vector = polarization_vector(given.major_axis, given.direction, given.ellipticity or 0.0)
    pulse = Pulse(omega, peak_field, envelope, given.phase or 0.0, chirp, polarization=vector)
    return pulse if given.cep is None else pulse.with_cep(given.cep)


def _make_envelope(given: PulseInput, omega: float, name: str) -> Envelope:
    if given.duration is None:
        if given.fwhm is None:
            other = ", or fwhm" * (given.envelope == "sin2")
            raise InputError(f'{name}.duration: is missing; add it, as in duration = "2 fs"{other}')
        shape = SinSquared if given.envelope == "sin2" else Gaussian
        return shape.of_fwhm(pulse_time(given.fwhm, omega))
    duration = pulse_time(given.duration, omega)
    if given.fwhm is not None:
        if (fwhm := pulse_time(given.fwhm, omega)) >= duration:
            raise InputError(f"{name}.fwhm: must be well below duration, which is the total length")
        return Gaussian(duration, fwhm)
    if given.ramp is not None:
        if (ramp := pulse_time(given.ramp, omega)) > duration / 2 * (1 + 1e-12):
            raise InputError(f"{name}.ramp: must be at most half of duration, which holds two")
        return FlatTop(duration, min(ramp, duration / 2))
    return SinSquared(duration)
