"""The tables that pyhelium makes itself: of a spectrum, of a noisy shot, and after dispersion."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from pyhelium import calibration, units
from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.input.pulses import FEWEST_ROWS, PulseInput
from pyhelium.model.envelopes import Gaussian
from pyhelium.model.field import Field, Waveform, edge_jump
from pyhelium.model.polarization import Polarization, polarization_vector, unit
from pyhelium.model.pulse import Pulse
from pyhelium.quantities import DISPERSION, energy_width
from pyhelium.resolve.laser_table import Table
from pyhelium.tables import synthesis
from pyhelium.tables.components import Component

# A spectrum draws a warning if this share of its fluence is cut off in time,
_LOST = 1e-4
# or if its pulse is this many times as long as the bright part.
_PEDESTAL = 10
# A shot's bandwidth may be this share of its photon energy.
_WIDEST = 0.5

_EXACT = {"quantity": "vector-potential", "time_unit": "au", "unit": None, "samples": None}


class MadeTable(Table):
    """Its samples are exact, so its only doubts are those about what it was made from."""

    notes: Sequence[str] = ()

    def warnings(self) -> Iterator[str]:
        return iter(self.notes)


def from_spectrum(given: PulseInput, name: str) -> list[Table]:
    energy, height, phase = np.array(given.spectrum).T
    with _refusing_length(f"{name}.spectrum", "smooth it, and take off its background"):
        made = synthesis.from_spectrum(energy / units.EV, height, phase)
    vector = polarization_vector(given.major_axis, given.direction, given.ellipticity or 0.0)
    doubts = [f"{name}.spectrum {doubt}" for doubt in _doubts(height, phase, made)]
    return _polarized(given, name, made, vector, doubts[:1])


def from_noise(given: PulseInput, name: str, mean: Pulse) -> list[Table]:
    """`mean` is the Gaussian pulse whose intensity is the mean over the shots."""
    assert isinstance(mean.envelope, Gaussian)
    omega, fwhm = mean.photon_energy, mean.envelope.fwhm
    width, least = energy_width(str(given.bandwidth), omega), 4 * math.log(2) / fwhm
    if not 0.999 * least <= width <= _WIDEST * omega:
        raise InputError(
            f"{name}.bandwidth: must be from {least * units.EV:.3g} eV, which a smooth pulse of "
            f"this fwhm has, to {_WIDEST * omega * units.EV:.3g} eV, not {given.bandwidth}"
        )
    with _refusing_length(f"{name}.fwhm", "shorten it"):
        made = synthesis.noisy_shot(omega, width, fwhm, mean.envelope.duration, given.seed or 0)
    made = made._replace(potential=made.potential * mean.peak_field * np.exp(-1j * mean.cep))
    return _polarized(given.model_copy(update={"align": "clock"}), name, made, mean.polarization)


def with_phase(
    given: PulseInput, name: str, sources: Sequence[Pulse | Table], anchor: float, turn: float
) -> list[Table]:
    """Disperse the pulses that one [[pulse]] stands for, and add `turn` to their CEP.

    The time `anchor` of theirs, which `delay` places, is the time 0 of the new tables.
    """
    tables = [own for own in sources if isinstance(own, Table)]
    pulses: list[Waveform] = [own if isinstance(own, Pulse) else own.pulse for own in sources]
    key = f"{name}.gdd" if given.gdd else f"{name}.cep"
    if (edge_jump(*pulses) if tables else edge_jump(pulses[0])) > calibration.WARN_EDGE_JUMP:
        raise InputError(
            f"{key}: needs a vector potential that starts and ends at zero; raise "
            f"{name}.duration, or let the table end at zero"
        )
    first, last = min(own.edges[0] for own in pulses), max(own.edges[-1] for own in pulses)
    top = max(own.photon_energy + own.bandwidth for own in pulses)
    # A table may hold a faint colour that its bandwidth leaves out.
    steps = [own.pulse.knot_spacing for own in tables]
    step = min([math.tau / (synthesis.SAMPLES_PER_CYCLE * top), *steps])
    times = np.linspace(first, last, math.ceil((last - first) / step) + 1)
    if tables:
        parts = [Component(0, np.real(own.pulse.polarization), blur=own.blur) for own in tables]
        values = np.transpose([own.pulse.signed_potential(times) for own in tables])
    else:
        parts = [Component(0, unit(own)) for own in _planes(pulses[0].polarization) if own.any()]
        axes = np.transpose([part.vector for part in parts])
        values = Field(tuple(pulses)).vector_potential_xyz(times) @ axes
    weights = [own.peak_field**2 for own in pulses]
    centre = float(np.average([own.photon_energy for own in pulses], weights=weights))
    with _refusing_length(key, "make it smaller"):
        gdd = DISPERSION.parse(given.gdd or "0 au")
        made = synthesis.with_phase(times - anchor, values, turn, gdd, centre)
    notes = [text for table in tables for text in table.warnings()]
    return _tables(given.model_copy(update={"align": "clock"}), name, made, parts, notes)


def _polarized(
    given: PulseInput,
    name: str,
    made: synthesis.Made,
    vector: Polarization,
    notes: Sequence[str] = (),
) -> list[Table]:
    """Re ε a = Re ε Re a + Im ε Re ia."""
    parts = [Component(0, own) for own in _planes(vector) if own.any()]
    return _tables(given, name, made._replace(potential=made.potential * [1, 1j]), parts, notes)


def _tables(
    given: PulseInput,
    name: str,
    made: synthesis.Made,
    components: Sequence[Component],
    notes: Sequence[str],
) -> list[Table]:
    exact = given.model_copy(update=_EXACT | {"interpolation": "quintic"})
    samples, parts = np.c_[made.times, made.potential.real], list[Table]()
    for column, own in enumerate(components, start=1):
        table = MadeTable(exact, name, False, samples, replace(own, column=column), 0.0, parts)
        table.notes = notes
        parts.append(table)
    return parts


def _planes(vector: Polarization) -> tuple[Reals, Reals]:
    return np.real(vector), np.imag(vector)


def _doubts(height: Reals, phase: Reals, made: synthesis.Made) -> Iterator[str]:
    length = f"{np.ptp(made.times) * units.FEMTOSECOND:.3g} fs"
    is_bright = height > 0.01 * height.max()
    if np.count_nonzero(is_bright) < FEWEST_ROWS:
        yield f"has under {FEWEST_ROWS} rows above 1 % of its peak; give it more"
    steps = np.diff(np.unwrap(phase))[is_bright[1:] & is_bright[:-1]]
    if np.ptp(phase) < 1.01 * math.tau and abs(steps).max(initial=0) > 0.75 * math.pi:
        yield "has a phase that jumps by nearly π between two rows; unwrap it, or give more rows"
    if (edge := height[[0, -1]].max() / height.max()) > 0.01:
        yield (
            f"ends at {edge:.0%} of its peak, which gives the pulse tails for {length}; take off "
            "its background, or add rows that lead it to zero"
        )
    if made.pedestal > _PEDESTAL or made.lost > _LOST:
        yield (
            f"is noisy or has a sharp edge, which gives the pulse a pedestal for {length}, beyond "
            f"which {made.lost:.2%} of its fluence is left out; smooth it, and take off its "
            "background"
        )


@contextmanager
def _refusing_length(key: str, cure: str) -> Iterator[None]:
    try:
        yield
    except synthesis.TooLong:
        raise InputError(f"{key}: makes a pulse of too many cycles for a table; {cure}") from None
