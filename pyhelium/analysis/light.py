"""Spectra of light, from the transforms f(ω) = ∫ f(t) exp(iωt) dt of the field and the dipole."""

import math
from collections.abc import Callable

import numpy as np
import scipy.fft
from scipy.interpolate import make_interp_spline

from pyhelium import units
from pyhelium.analysis.distributions import Spectrum
from pyhelium.analysis.history import History
from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.errors import InputError
from pyhelium.model.field import Field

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

_FORMS = "length", "velocity", "acceleration"


def pulse_spectrum(field: Field) -> Spectrum:
    """Return the spectral fluence, dF/dω = c |E(ω)|² / 4π²."""
    top = 2 * _highest_frequency(field)
    omega, amplitude = _transform(field.electric_field_xyz, field.end, top)
    amplitude *= math.sqrt(units.SPEED_OF_LIGHT) / (2 * np.pi)
    return Spectrum(omega, lengths(amplitude) ** 2, amplitude)


def harmonic_spectrum(history: History, field: Field, form: str = "length") -> Spectrum:
    """Return the spectrum of the radiated energy, dW/dω = 2 ω⁴ |d(ω)|² / 3πc³.

    Each derivative in time that the dipole's form has taken stands for one -iω. The field that is
    radiated goes as -d''(t).
    """
    if form not in _FORMS:
        raise InputError(f"form: must be one of {', '.join(_FORMS)}, not {form!r}")
    derivatives = _FORMS.index(form)
    values = (history.dipole_xyz, history.velocity_xyz, history.acceleration_xyz)[derivatives]
    if values is None:
        raise InputError(f"form: the {form} was not recorded; set propagation.all_dipoles = true")
    end = float(history.time[-1])
    dipole = _faded_dipole(history.time, values, min(field.end, (1 - _SHORTEST_FADE) * end))
    omega, amplitude = _transform(dipole, end, _sampling_limit(history))
    amplitude *= -((-1j * omega[:, None]) ** (2 - derivatives))
    amplitude *= math.sqrt(2 / (3 * np.pi * units.SPEED_OF_LIGHT**3))
    return Spectrum(omega, lengths(amplitude) ** 2, amplitude)


def absorption_spectrum(history: History, field: Field) -> Spectrum:
    """Return σ = (4πω/c) Im d·E*/|E|² in cm², at the frequencies that the pulses hold."""
    grid = float(history.time[-1]), max(_sampling_limit(history), _highest_frequency(field))
    omega, dipole = _transform(_faded_dipole(history.time, history.dipole_xyz, field.end), *grid)
    parts = [_transform(pulse.electric_field, *grid)[1] for pulse in field.pulses]
    total, lit = np.sum(parts, axis=0), np.zeros(len(omega), bool)
    # Each pulse is judged by its own peak, so that a weak probe counts beside a pump.
    for part in map(lengths, parts):
        lit |= np.minimum(part, lengths(total)) > _LIT * part.max()
    if not lit.any():
        raise InputError("there is no absorption spectrum, as the field is zero")
    lit &= omega <= _sampling_limit(history)
    if not lit.any():
        raise InputError("propagation.step: is too long to sample the pulse's frequencies")
    response = (dipole[lit] * total[lit].conj()).sum(axis=1).imag / lengths(total[lit]) ** 2
    area = 4 * np.pi * omega[lit] / units.SPEED_OF_LIGHT * response
    return Spectrum(omega[lit], area * units.CM**2)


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


def _faded_dipole(time: Reals, values: Reals, start: float) -> Signal:
    """Return the function d(t) = -⟨r1 + r2⟩, times a cos² that fades it from `start` on."""
    position, fade = smooth_dipole(time, values), [start, max(start, time[-1])]
    return lambda t: -position(t) * np.cos(np.interp(t, fade, [0, np.pi / 2]))[:, None] ** 2


def _transform(f: Signal, end: float, top: float) -> tuple[Reals, Complexes]:
    """Find f[ω, axis] up to `top`, by the midpoint rule with eight points to a period."""
    count = math.ceil(4 * end * top / math.pi)
    step, length = end / count, scipy.fft.next_fast_len(_PADDING * count, real=True)
    omega = 2 * np.pi * scipy.fft.rfftfreq(length, step)
    omega = omega[omega <= top]
    sums = scipy.fft.rfft(f((np.arange(count) + 0.5) * step), length, axis=0)[: len(omega)].conj()
    return omega, step * np.exp(0.5j * omega * step)[:, None] * sums
