"""Pulses that are made in the frequency domain: from a spectrum, from noise, or by dispersion.

A spectrum has the time factor exp(-iωt), so a phase φ(ω) delays its colour by dφ/dω. Each function
gives A(t) at even times. A complex A is the analytic signal, whose real part is the field's.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import fft, fftfreq, ifft, irfft, next_fast_len, rfft
from scipy.interpolate import CubicSpline

from pyhelium.arrays import Complexes, Reals, lengths

# The table has so many samples for a cycle of the highest frequency that matters.
SAMPLES_PER_CYCLE = 12
_MOST_POINTS, _MOST_ROWS = 2**23, 2**20
# A pulse ends where this share of its fluence is left.
_TAIL = 1e-9
# But it lasts at most this many times as long as the part that holds all but the second share.
_LONGEST_TAILS, _BODY = 3.0, 5e-4
# It then fades out over this share of its length.
_FADE = 0.12
# Its bright part holds all but this share on each side.
_BRIGHT = 0.05


class TooLong(ValueError):
    """The pulse has more cycles than a table can hold."""


class Made(NamedTuple):
    times: Reals
    potential: Complexes  # This is [time, part].
    lost: float = 0.0  # This share of the fluence lay in tails that were cut off.
    pedestal: float = 1.0  # The pulse is this many times as long as its bright part.


def from_spectrum(omega: Reals, height: Reals, phase: Reals) -> Made:
    """E(t) = ∫ √S exp(iφ - iωt) dω, with splines through √S and φ. The frequencies must rise."""
    weights = height * np.gradient(omega)
    is_bright = height > 0.01 * height.max()
    if np.ptp(phase) < 1.01 * math.tau:
        phase = np.unwrap(phase)
    delays = np.gradient(phase, omega)
    middle = np.average(delays, weights=weights)
    # The rows resolve a time of 2π over their spacing, and this has room for twice that.
    length = 2 * math.tau / np.median(np.gradient(omega)[is_bright]) + 4 * np.ptp(delays[is_bright])
    top = max(omega[height > 1e-8 * height.max()][-1] / 1.5, np.average(omega, weights=weights))
    step = math.tau / (SAMPLES_PER_CYCLE * top)
    count = next_fast_len(min(math.ceil(length / step), _MOST_POINTS))
    fine, start = math.tau * fftfreq(count, step), middle - step * (count // 2)
    inside = (omega[0] <= fine) & (fine <= omega[-1]) & (fine > 0)
    size, angle = CubicSpline(omega, np.c_[np.sqrt(height), phase])(fine[inside]).T
    field = np.zeros(count, complex)
    field[inside] = size * np.exp(1j * (angle - fine[inside] * start))
    potential = fft(_integrated(field, fine))[:, None]
    return _cut(start + step * np.arange(count), potential, abs(fft(field)) ** 2, top)


def noisy_shot(omega: float, bandwidth: float, fwhm: float, duration: float, seed: int) -> Made:
    """E(t) = f(t) n(t) i exp(-iωt), for a Gaussian f and complex Gaussian noise with ⟨|n|²⟩ = 1.

    This is the model of partial coherence, of Pfeifer and others, Opt. Lett. 35, 3441. `bandwidth`
    is the FWHM of the mean spectrum, of which the envelope's own 4 ln2/`fwhm` is a part.
    """
    width = math.sqrt(max(bandwidth**2 - (4 * math.log(2) / fwhm) ** 2, 1e-30))
    period = max(duration, 6 * fwhm)
    count = next_fast_len(
        math.ceil(SAMPLES_PER_CYCLE * (omega + 2 * bandwidth) * period / math.tau)
    )
    _check_rows(count)
    # The modes go outwards from the carrier, so a seed's shot changes smoothly with the bandwidth.
    places = np.arange(2 * math.ceil(4 * width * period / math.tau) + 1)
    modes = (places + 1) // 2 * (-1) ** places
    shares = np.exp(-4 * math.log(2) * (modes * math.tau / period / width) ** 2)
    # NumPy keeps this generator's numbers the same in all its releases.
    draws = np.random.RandomState(seed).standard_normal((len(modes), 2)) @ [1, 1j]
    noise = np.zeros(count, complex)
    noise[modes] = draws * np.sqrt(shares / shares.sum() / 2)
    times, step = np.linspace(-period / 2, period / 2, count, endpoint=False, retstep=True)
    field = 1j * fft(noise) * np.exp(-2 * math.log(2) * (times / fwhm) ** 2 - 1j * omega * times)
    potential = fft(_integrated(ifft(field), math.tau * fftfreq(count, step)))
    kept = abs(times) <= duration / 2 * (1 + 1e-12)
    return Made(times[kept], potential[kept, None])


def with_phase(times: Reals, potential: Reals, turn: float, gdd: float, centre: float) -> Made:
    """Give a real A, as [time, part], the spectral phase gdd (ω - centre)²/2 - turn."""
    step = times[1] - times[0]
    omega = math.tau * np.fft.rfftfreq(2 * len(times), step)
    power: Reals = np.square(omega * lengths(rfft(potential, 2 * len(times), axis=0)))
    reach = abs(gdd) * abs(np.subtract(_holding(omega, power, 1e-9), centre)).max()
    margin = math.ceil(1.5 * reach / step) + len(times)
    if not (count := len(times) + 2 * margin) < _MOST_POINTS:
        raise TooLong
    count = next_fast_len(count)
    omega = math.tau * np.fft.rfftfreq(count, step)
    phase = gdd / 2 * (omega - centre) ** 2 - turn + omega * step * margin
    # The transform of NumPy has the other sign of the frequency.
    spectrum = rfft(potential, count, axis=0) * np.exp(-1j * phase)[:, None]
    power = lengths(irfft(1j * omega[:, None] * spectrum, count, axis=0)) ** 2
    every = times[0] + step * (np.arange(count) - margin)
    return _cut(every, irfft(spectrum, count, axis=0), power, centre, (times[0], times[-1]))


def _integrated(field: Complexes, omega: Reals) -> Complexes:
    """A(ω) = E(ω)/iω, as E = -dA/dt."""
    return np.divide(field, 1j * omega, out=np.zeros_like(field), where=omega > 0)


def _cut(
    times: Reals, potential: Complexes, power: Reals, omega: float, least: tuple[float, ...] = ()
) -> Made:
    """Keep the time that holds the light and those in `least`, and fade A out on both sides."""
    whole, body, bright = (_holding(times, power, share) for share in (_TAIL, _BODY, _BRIGHT))
    cycle = math.tau / omega
    spare = (_LONGEST_TAILS - 1) / 2 * (body[1] - body[0]) + cycle
    first, last = max(whole[0], body[0] - spare), min(whole[1], body[1] + spare)
    fade = max(_FADE * (last - first), 2 * cycle)
    first = max(min([first, *least]), times[0] + fade)
    last = min(max([last, *least]), times[-1] - fade)
    depth = np.clip(np.minimum(times - first, last - times) / fade + 1, 0, 1)
    kept = np.convolve(depth > 0, np.ones(3), "same") > 0
    _check_rows(np.count_nonzero(kept))
    # This step has two smooth derivatives, so the field's spectrum gets no wings from it.
    window = depth - np.sin(math.tau * depth) / math.tau
    lost = float(np.average(1 - window**2, weights=power))
    pedestal = (body[1] - body[0]) / (bright[1] - bright[0] + cycle)
    return Made(times[kept], (potential * window[:, None])[kept], lost, pedestal)


def _holding(places: Reals, power: Reals, share: float) -> tuple[float, float]:
    """Return the two places beyond each of which a share of the power lies."""
    passed = np.cumsum(power)
    first, last = places[np.searchsorted(passed, np.array([share, 1 - share]) * passed[-1])]
    return float(first), float(last)


def _check_rows(count: int) -> None:
    if count > _MOST_ROWS:
        raise TooLong
