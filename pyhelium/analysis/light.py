"""Spectra of light, from the transforms f(ω) = ∫ f(t) exp(iωt) dt of the field and the dipole."""

import math
from collections.abc import Callable

import numpy as np
import scipy.fft
from scipy.interpolate import make_interp_spline

from pyhelium import units
from pyhelium.analysis.distributions import Spectrum
from pyhelium.analysis.doubts import Steps, name_ranges
from pyhelium.analysis.electrons.fourier import FourierSum
from pyhelium.analysis.recording.history import History
from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.errors import InputError
from pyhelium.model.field import Field

Signal = Callable[[Reals], Reals]

# A spectrum has this many frequencies for each 2π/T, so that its lines are drawn smoothly.
_PADDING = 8
# Spectra stop at this share of the Nyquist frequency. What lies just above that frequency folds
# back, but not this far.
_BELOW_NYQUIST = 0.8
# The harmonic spectrum fades the dipole out over at least this share of the run.
_SHORTEST_FADE = 0.1
# The spline through the dipole feels a sample over about this many others.
SPLINE_REACH = 24
# A cross section is given only where the light has this share of its peak spectral amplitude.
LIT = 0.05

# Two forms of a harmonic spectrum draw a warning where they differ by more than this fraction.
_FORMS_DIFFER = 0.3
# Energies at which the spectrum is below this fraction of its peak are not judged.
_VISIBLE = 1e-8

RINGING = (
    "initial.file: the saved state's dipole is already ringing, so its lines are weaker and wider "
    "than in one run, and their wings may hide faint harmonics; give all the pulses in one run"
)
_FORMS = "length", "velocity", "acceleration"


def pulse_spectrum(field: Field) -> Spectrum:
    """Return the spectral fluence, dF/dω = c |E(ω)|² / 4π²."""
    top = 2 * highest_frequency(field)
    omega = frequencies(field.end, top)
    amplitude = field_transform(field, omega)
    amplitude *= math.sqrt(units.SPEED_OF_LIGHT) / (2 * np.pi)
    return Spectrum(omega, lengths(amplitude) ** 2, amplitude, unit="1/bohr^2")


def harmonic_spectrum(
    history: History, field: Field, form: str = "length", is_ringing: bool = False
) -> Spectrum:
    """Return the spectrum of the radiated energy, dW/dω = 2 ω⁴ |d(ω)|² / 3πc³.

    Each derivative in time that the dipole's form has taken stands for one -iω. The field that is
    radiated goes as -d''(t). A dipole that `is_ringing` from the start is faded in too.
    """
    if form not in _FORMS:
        raise InputError(f"form: must be one of {', '.join(_FORMS)}, not {form!r}")
    derivatives = _FORMS.index(form)
    values = (history.dipole_xyz, history.velocity_xyz, history.acceleration_xyz)[derivatives]
    if values is None:
        raise InputError(f"form: the {form} was not recorded; set propagation.all_dipoles = true")
    end = float(history.time[-1])
    fade = min(field.end, (1 - _SHORTEST_FADE) * end), end
    rise = is_ringing * _SHORTEST_FADE * fade[0]
    (dipole, margin), top = faded_dipole(history.time, values, fade, rise), sampling_limit(history)
    omega = frequencies(end, top)
    amplitude = transform(dipole, omega, end, top, margin)
    amplitude *= -((-1j * omega[:, None]) ** (2 - derivatives))
    amplitude *= math.sqrt(2 / (3 * np.pi * units.SPEED_OF_LIGHT**3))
    return Spectrum(omega, lengths(amplitude) ** 2, amplitude, unit="1")


def harmonic_floor(omega: Reals, form: str, steps: Steps, charge: float) -> Reals:
    """Return the spectrum that the solver's residuals radiate, as white noise in the dipole."""
    derivatives = _FORMS.index(form)
    noise = 0.2 * (steps.residual * steps.step) ** 2 * (charge / 2) ** (4 * derivatives - 2)
    return noise * omega ** (4 - 2 * derivatives) * 2 / (3 * np.pi * units.SPEED_OF_LIGHT**3)


def check_harmonics(spectrum: Spectrum, other: Spectrum) -> list[str]:
    """Name the energies above the floor at which two forms disagree, in the mean over a line."""
    floors = (0 * own.value if own.floor is None else own.floor for own in (spectrum, other))
    ours, theirs, floor = (
        np.convolve(values, np.ones(4 * _PADDING + 1))[2 * _PADDING : -2 * _PADDING]
        for values in (spectrum.value, other.value, sum(floors))
    )
    is_seen = ours > np.maximum(10 * floor, _VISIBLE * ours.max())
    differs = is_seen & ~(abs(ours - theirs) <= _FORMS_DIFFER * ours + 10 * floor)
    how = (
        f"differ by over {_FORMS_DIFFER:.0%} between the dipole's forms, as they do if electrons "
        'reach the boundary; take form = "acceleration", or raise basis.r_max and basis.splines'
    )
    return name_ranges("the harmonics", spectrum.photon_energy, differs, how)


def smooth_dipole(time: Reals, values: Reals) -> Signal:
    """Return a spline that gives ⟨r1 + r2⟩ between the samples too."""
    steps = np.diff(time)
    # A sample just after another is dropped, because so short a step would magnify noise.
    apart = np.append(True, steps > 1e-3 * steps.max())
    return make_interp_spline(time[apart], values[apart], k=min(9, np.count_nonzero(apart) - 1))


def highest_frequency(field: Field) -> float:
    return max(pulse.photon_energy + pulse.bandwidth for pulse in field.pulses)


def sampling_limit(history: History) -> float:
    return _BELOW_NYQUIST * math.pi / float(np.diff(history.time).max())


def faded_dipole(
    time: Reals, values: Reals, fade: tuple[float, float], rise: float = 0.0
) -> tuple[Signal, float]:
    """Return d(t) = -⟨r1 + r2⟩ times a cos² that fades it out between two times, and its margin.

    It is faded in likewise, up to the time `rise`.
    """
    angles = np.interp(time, [0, rise, fade[0], max(fade)], np.pi / 2 * np.r_[rise > 0, 0, 0, 1])
    return padded_dipole(time, values * np.cos(angles)[:, None] ** 2)


def padded_dipole(time: Reals, values: Reals, later: Signal | None = None) -> tuple[Signal, float]:
    """Return d(t) = -⟨r1 + r2⟩, and the margin by which it goes beyond the samples.

    A spline that ends with them would be far off in its first and last steps. So zeros go before
    them, and after them too unless `later` gives the values at some times from the end.
    """
    beyond = np.diff(time).max() * np.arange(1, min(SPLINE_REACH, len(time) - 1) + 1)
    zeros = np.zeros((len(beyond), values.shape[1]))
    padded = -np.r_[zeros, values, zeros if later is None else later(beyond)]
    return smooth_dipole(np.r_[-beyond[::-1], time, time[-1] + beyond], padded), 0.9 * beyond[-1]


def frequencies(end: float, top: float) -> Reals:
    """Return the frequencies up to `top` on which a signal of this length is drawn smoothly."""
    count = math.ceil(4 * end * top / math.pi)
    omega = (
        2 * np.pi * scipy.fft.rfftfreq(scipy.fft.next_fast_len(_PADDING * count, True), end / count)
    )
    return omega[omega <= top]


def transform(f: Signal, omega: Reals, end: float, top: float, margin: float = 0.0) -> Complexes:
    """Find f[ω, axis], by the midpoint rule with eight points to a period of `top`.

    The integral goes a `margin` beyond 0 and `end`.
    """
    step = end / (count := math.ceil(4 * end * top / math.pi))
    more = min(int(margin / step), 3 * count)
    t = (np.arange(-more, count + more) + 0.5) * step
    size = scipy.fft.next_fast_len(_PADDING * count, True)
    if not np.array_equal(omega, frequencies(end, top)):
        return FourierSum(t, f(t), omega)(np.full(len(t), step))
    # On its own frequencies the plain FFT is exact, which the faint harmonics need.
    sums = scipy.fft.rfft(f(t), size, axis=0)[: len(omega)].conj()
    return step * np.exp(1j * omega * t[0])[:, None] * sums


def field_transform(field: Field, omega: Reals) -> Complexes:
    """Return E[ω, axis] at any frequencies."""
    top = max(2 * highest_frequency(field), omega.max())
    return transform(field.electric_field_xyz, omega, field.end, top)


def photons_per_energy(field: Field, omega: Reals) -> Reals:
    """Return the fluence of photons per cm² and hartree, or zero where the light is too faint."""
    amplitude, grid = lengths(field_transform(field, omega)), pulse_spectrum(field)
    fluence = units.SPEED_OF_LIGHT * (amplitude / (2 * np.pi)) ** 2
    return (fluence > LIT**2 * grid.value.max()) * fluence / (omega.clip(1e-12) * units.CM**2)


def two_photon_line(field: Field, carrier: float, total: Reals) -> Reals:
    """Return the shape of the line of two photons, with unit area, or zero where it is faint."""
    grid = np.linspace(carrier, 3 * carrier, max(200, int(4 * carrier * field.end)))

    def squared(t: Reals) -> Reals:
        own = field.electric_field_xyz(t)
        return (own[:, :, None] * own[:, None]).reshape(len(t), -1)

    line = lengths(transform(squared, np.r_[grid, total], field.end, 4 * carrier)) ** 2
    own = line[len(grid) :]
    return (own > LIT**2 * line.max()) * own / (line[: len(grid)].sum() * (grid[1] - grid[0]))
