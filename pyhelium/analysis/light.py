"""Spectra of light, from the transforms f(ω) = ∫ f(t) exp(iωt) dt of the field and the dipole."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.fft
from scipy.interpolate import make_interp_spline

from pyhelium import units
from pyhelium.analysis.distributions import Spectrum
from pyhelium.analysis.history import History
from pyhelium.arrays import Complexes, Reals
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
    omega, amplitude = _transform(field.electric_field, field.end, top)
    return Spectrum(omega, units.SPEED_OF_LIGHT * np.abs(amplitude) ** 2 / (4 * np.pi**2))


def harmonic_spectrum(history: History, field: Field, form: str = "length") -> Spectrum:
    """Return the spectrum of the radiated energy, dW/dω = 2 ω⁴ |d(ω)|² / 3πc³.

    Each derivative in time that the dipole's form has taken stands for one ω.
    """
    if form not in _FORMS:
        raise InputError(f"form: must be one of {', '.join(_FORMS)}, not {form!r}")
    derivatives = _FORMS.index(form)
    values = (history.dipole, history.velocity, history.acceleration)[derivatives]
    if values is None:
        raise InputError(f"form: the {form} was not recorded; set propagation.all_dipoles = true")
    end, history = float(history.time[-1]), replace(history, dipole=values)
    dipole = _faded_dipole(history, min(field.end, (1 - _SHORTEST_FADE) * end))
    omega, amplitude = _transform(dipole, end, _sampling_limit(history))
    power = 2 * omega ** (4 - 2 * derivatives) * np.abs(amplitude) ** 2
    return Spectrum(omega, power / (3 * np.pi * units.SPEED_OF_LIGHT**3))


def absorption_spectrum(history: History, field: Field) -> Spectrum:
    """Return σ = (4πω/c) Im d(ω)/E(ω) in cm², at the frequencies that the pulses hold."""
    grid = float(history.time[-1]), max(_sampling_limit(history), _highest_frequency(field))
    omega, dipole = _transform(_faded_dipole(history, field.end), *grid)
    parts = [_transform(pulse.electric_field, *grid)[1] for pulse in field.pulses]
    total, lit = np.sum(parts, axis=0), np.zeros(len(omega), bool)
    # Each pulse is judged by its own peak, so that a weak probe counts beside a pump.
    for part in np.abs(parts):
        lit |= np.minimum(part, np.abs(total)) > _LIT * part.max()
    if not lit.any():
        raise InputError("there is no absorption spectrum, as the field is zero")
    lit &= omega <= _sampling_limit(history)
    if not lit.any():
        raise InputError("propagation.step: is too long to sample the pulse's frequencies")
    area = 4 * np.pi * omega[lit] / units.SPEED_OF_LIGHT * (dipole[lit] / total[lit]).imag
    return Spectrum(omega[lit], area * units.CM**2)


def smooth_dipole(history: History) -> Signal:
    """Return a spline that gives ⟨z1 + z2⟩ between the samples too."""
    steps = np.diff(history.time)
    # A sample just after another is dropped, because so short a step would magnify noise.
    apart = np.append(True, steps > 1e-3 * steps.max())
    time = history.time[apart]
    return make_interp_spline(time, history.dipole[apart], k=min(9, len(time) - 1))


def _highest_frequency(field: Field) -> float:
    return max(pulse.photon_energy + pulse.bandwidth for pulse in field.pulses)


def _sampling_limit(history: History) -> float:
    return _BELOW_NYQUIST * math.pi / float(np.diff(history.time).max())


def _faded_dipole(history: History, start: float) -> Signal:
    """Return the function d(t) = -⟨z1 + z2⟩, times a cos² that fades it from `start` on."""
    position = smooth_dipole(history)
    fade = [start, max(start, history.time[-1])]
    return lambda t: -position(t) * np.cos(np.interp(t, fade, [0, np.pi / 2])) ** 2


def _transform(f: Signal, end: float, top: float) -> tuple[Reals, Complexes]:
    """Find f(ω) from 0 to `top`, by the midpoint rule with eight points to the shortest period."""
    count = math.ceil(4 * end * top / math.pi)
    step, length = end / count, scipy.fft.next_fast_len(_PADDING * count, real=True)
    omega = 2 * np.pi * scipy.fft.rfftfreq(length, step)
    sums = scipy.fft.rfft(f((np.arange(count) + 0.5) * step), length).conj()
    return omega[omega <= top], (step * np.exp(0.5j * omega * step) * sums)[omega <= top]
