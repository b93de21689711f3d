"""Spectra of light, from the transforms f(ω) = ∫ f(t) exp(iωt) dt of the field and the dipole."""

import math
from collections.abc import Callable

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from pyhelium import units
from pyhelium.analysis.distributions import Spectrum
from pyhelium.analysis.doubts import Steps, name_ranges
from pyhelium.analysis.recording.history import History
from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.errors import InputError
from pyhelium.model.field import Field, Waveform

Signal = Callable[[Reals], Reals]

# A spectrum has this many frequencies for each 2π/T, so that its lines are drawn smoothly.
_PADDING = 8
# Spectra stop at this share of the Nyquist frequency. What lies just above that frequency folds
# back, but not this far.
_BELOW_NYQUIST = 0.8
# Absorption is given only where a pulse has this share of its peak spectral amplitude.
_LIT = 0.05
# The harmonic spectrum fades the dipole out over at least this share of the run.
_SHORTEST_FADE = 0.1
# The spline through the dipole feels a sample over about this many others.
_SPLINE_REACH = 24

# The absorption's fade starts once every pulse is below this share of its own peak field.
_DIM = 0.01
# The absorption draws a warning where its relative error is above this.
_ALLOWED = 0.03
# Where the atom hardly absorbs, the error is taken relative to this fraction of |α|, or of the
# strongest absorption.
_CLEAR = 0.1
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
    top = 2 * _highest_frequency(field)
    omega, amplitude = _transform(field.electric_field_xyz, field.end, top)
    amplitude *= math.sqrt(units.SPEED_OF_LIGHT) / (2 * np.pi)
    return Spectrum(omega, lengths(amplitude) ** 2, amplitude)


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
    omega, amplitude = _dipole_transform(history.time, values, _sampling_limit(history), fade, rise)
    amplitude *= -((-1j * omega[:, None]) ** (2 - derivatives))
    amplitude *= math.sqrt(2 / (3 * np.pi * units.SPEED_OF_LIGHT**3))
    return Spectrum(omega, lengths(amplitude) ** 2, amplitude)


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


def absorption_spectrum(history: History, field: Field) -> tuple[Spectrum, list[str]]:
    """Return σ = (4πω/c) Im d·E*/|E|² in cm², at the frequencies that the pulses hold.

    The warnings name those that move if the run ends sooner, or if d comes from the velocity.
    """
    end, start = float(history.time[-1]), _dusk(field)
    grid = end, max(_sampling_limit(history), _highest_frequency(field))
    transforms = [_transform(pulse.electric_field, *grid) for pulse in field.pulses]
    omega, parts = transforms[0][0], [part for _, part in transforms]
    total, lit = np.sum(parts, axis=0), np.zeros(len(omega), bool)
    # Each pulse is judged by its own peak, so that a weak probe counts beside a pump.
    for part in map(lengths, parts):
        lit |= np.minimum(part, lengths(total)) > _LIT * part.max()
    if not lit.any():
        raise InputError("there is no absorption spectrum, as the field is zero")
    lit &= (omega > 0) & (omega <= _sampling_limit(history))
    if not lit.any():
        raise InputError("propagation.step: is too long to sample the pulse's frequencies")
    omega, total = omega[lit], total[lit]

    def polarizability(values: Reals, fade: tuple[float, float]) -> Complexes:
        _, dipole = _dipole_transform(history.time, values, grid[1], fade)
        return (dipole[lit] * total.conj()).sum(axis=1) / lengths(total) ** 2

    found = polarizability(history.dipole_xyz, (start, end))
    floor = _CLEAR * np.maximum(abs(found), abs(omega * found.imag).max() / omega)
    allowed = _ALLOWED * np.maximum(abs(found.imag), floor)
    # A dipole that is cut off shows only if the cut moves by a good part of its period.
    sooner = end - max((end - start) / 3, np.pi / omega[-1])
    earlier = polarizability(history.dipole_xyz, (min(start, sooner), sooner))
    is_unsettled = ~(abs((earlier - found).imag) <= allowed)
    warnings = _doubt(omega, is_unsettled, "the dipole still rings", "raise propagation.after")
    if history.velocity_xyz is not None:
        other = polarizability(history.velocity_xyz, (start, end))
        differs = ~(abs((other + 1j * omega * found).real) <= omega * allowed)
        # A dipole that still rings also makes the two forms differ.
        differs &= abs(earlier - found) <= allowed
        cure = "lower propagation.step, or else raise basis.l_max and basis.splines"
        warnings += _doubt(omega, differs, "the dipole and its velocity disagree", cure)
    area = 4 * np.pi * omega / units.SPEED_OF_LIGHT * found.imag
    return Spectrum(omega, area * units.CM**2), warnings


def smooth_dipole(time: Reals, values: Reals) -> Signal:
    """Return a spline that gives ⟨r1 + r2⟩ between the samples too."""
    steps = np.diff(time)
    # A sample just after another is dropped, because so short a step would magnify noise.
    apart = np.append(True, steps > 1e-3 * steps.max())
    return make_interp_spline(time[apart], values[apart], k=min(9, np.count_nonzero(apart) - 1))


def _highest_frequency(field: Field) -> float:
    return max(pulse.photon_energy + pulse.bandwidth for pulse in field.pulses)


def _sampling_limit(history: History) -> float:
    return _BELOW_NYQUIST * math.pi / float(np.diff(history.time).max())


def _dusk(field: Field) -> float:
    """Return the time from which every pulse is dim. A Gaussian is so long before its end."""

    def last_bright(pulse: Waveform) -> float:
        t = np.linspace(pulse.edges[0], pulse.edges[-1], 20_001)
        strength = lengths(pulse.electric_field(t))
        return float(t[strength > _DIM * strength.max()].max(initial=0))

    return max(map(last_bright, field.pulses))


def _doubt(omega: Reals, is_doubtful: NDArray[np.bool_], cause: str, cure: str) -> list[str]:
    how = f"is uncertain by over {_ALLOWED:.0%}, as {cause}; {cure}"
    return name_ranges("the absorption", omega, is_doubtful, how)


def _dipole_transform(
    time: Reals, values: Reals, top: float, fade: tuple[float, float], rise: float = 0.0
) -> tuple[Reals, Complexes]:
    """Transform d(t) = -⟨r1 + r2⟩, times a cos² that fades it out between two times.

    It is faded in likewise, up to the time `rise`. Zeros go before and after the samples, as a
    spline that ends with them would be far off in its first and last steps.
    """
    angles = np.interp(time, [0, rise, fade[0], max(fade)], np.pi / 2 * np.r_[rise > 0, 0, 0, 1])
    count = min(_SPLINE_REACH, len(time) - 1)
    beyond = np.diff(time).max() * np.arange(1, count + 1)
    faded = np.pad(-values * np.cos(angles)[:, None] ** 2, ((count, count), (0, 0)))
    dipole = smooth_dipole(np.r_[-beyond[::-1], time, time[-1] + beyond], faded)
    return _transform(dipole, float(time[-1]), top, 0.9 * beyond[-1])


def _transform(f: Signal, end: float, top: float, margin: float = 0.0) -> tuple[Reals, Complexes]:
    """Find f[ω, axis] up to `top`, by the midpoint rule with eight points to a period.

    The integral goes a `margin` beyond 0 and `end`, which leaves the frequencies as they are.
    """
    count = math.ceil(4 * end * top / math.pi)
    step, length = end / count, scipy.fft.next_fast_len(_PADDING * count, real=True)
    omega = 2 * np.pi * scipy.fft.rfftfreq(length, step)
    omega, more = omega[omega <= top], min(int(margin / step), 3 * count)
    t = (np.arange(-more, count + more) + 0.5) * step
    sums = scipy.fft.rfft(f(t), length, axis=0)[: len(omega)].conj()
    return omega, step * np.exp(1j * omega * t[0])[:, None] * sums
