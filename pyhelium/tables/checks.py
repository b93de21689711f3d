"""Measures of how well a table's samples define its pulse. Places are in the fit's own time."""

import numpy as np
from scipy.fft import next_fast_len
from scipy.ndimage import maximum_filter1d

from pyhelium.arrays import Reals
from pyhelium.tables.fit import TableFit, between_samples, fit_within
from pyhelium.tables.pulse import spectral_extent
from pyhelium.tables.rounding import scatter


def loudest_gap(fit: TableFit) -> tuple[float, int]:
    """Return the most light beside any gap, as a share of the peak, and the row before that gap."""
    if not (gaps := fit.gaps):
        return 0.0, 0
    potential = fit.curve.antiderivative() if fit.is_field else fit.curve
    before, after = fit.times[gaps], fit.times[np.add(gaps, 1)]
    sides = np.array([np.nextafter(before, -np.inf), np.nextafter(after, np.inf)])
    is_inside = (sides >= fit.times[0]) & (sides <= fit.times[-1])
    sides = np.clip(sides, fit.times[0], fit.times[-1])
    a, e, slope = (
        np.abs(potential(sides, nu)) / (np.abs(potential(fit.times, nu)).max() or 1)
        for nu in range(3)
    )
    # At a zero of the carrier both A and dE/dt are large. At a pulse's end one of them is not.
    light = (is_inside * np.maximum(e, np.minimum(a, slope))).max(axis=0)
    heights = fit.values / np.abs(fit.values).max()
    light = np.maximum(light, np.abs(np.diff(heights)[gaps]))
    # Between two zeros, a little light at the sides is the error of the spline's last slope.
    is_zero = (np.abs(heights[gaps]) + np.abs(heights[np.add(gaps, 1)]) < 1e-9) & (light < 0.02)
    light[is_zero] = 0
    return float(light.max()), gaps[int(light.argmax())]


def interpolation_error(fit: TableFit) -> tuple[float, int]:
    """Return the worst doubt about E between rows, as a share of its peak, and the row before."""
    nu, doubt = int(not fit.is_field), np.zeros(len(fit.times))
    for piece in fit.pieces:
        times = fit.times[piece]
        if len(times) >= 8:
            doubt[piece][:-1] = between_samples(times, fit.curve(times), nu)[1]
        else:
            doubt[piece][:-1] = np.abs(fit.curve(times, nu)).max()
    rises = np.abs(fit.values if fit.is_field else np.diff(fit.values) / np.diff(fit.times))
    return float(doubt.max() / rises.max()), int(doubt.argmax())


def rounding_error(fit: TableFit) -> tuple[float, int]:
    """Return the curve's greatest distance from a sample, as a share of the peak, and that row."""
    misses = np.abs(fit.curve(fit.times) - fit.values)
    return float(misses.max() / np.abs(fit.values).max()), int(misses.argmax())


def cost_of_roughness(fit: TableFit) -> tuple[float, int]:
    """Return the factor by which noise and jumps raise the highest frequency, and the worst row."""
    values, rough = fit.curve(fit.times), np.zeros(len(fit.times))
    for piece in fit.pieces:
        rough[piece] = scatter(fit.times[piece], values[piece])
    if max(rough.max(), fit.leeway.max()) < 1e-9 * np.abs(values).max():
        return 1.0, 0
    calm = fit_within(fit.times, values, fit.pieces, 5 * maximum_filter1d(rough, 17), fit.is_field)
    grids, spacing = fit.grids()
    grid, stretches = np.concatenate(grids), list(map(len, grids))
    (centre, as_it_is), (_, calmed) = (
        spectral_extent(curve(grid, int(not fit.is_field)), spacing, stretches)
        for curve in (fit.curve, calm.curve)
    )
    # What the fit kept of the rounding is smooth from row to row, so the scatter misses it.
    # This is the standard deviation of the rounding.
    noise = 0.4 * np.interp(grid, fit.times, fit.leeway)
    calmed = min(calmed, _highest_above(fit.curve(grid), noise, spacing))
    # No table gives its light by under four samples a cycle, so such frequencies are a jump or a
    # kink.
    if as_it_is * np.median(np.diff(fit.times)) > np.pi / 2:
        calmed = min(calmed, 10 * centre)
    return as_it_is / calmed, int(rough.argmax())


def _highest_above(values: Reals, noise: Reals, spacing: float) -> float:
    """Return the frequency beyond which the values hold less power than the noise does."""
    size = next_fast_len(2 * len(values))
    beyond = 2 / size * np.cumsum(np.abs(np.fft.rfft(values, size))[::-1] ** 2)
    count = np.count_nonzero(beyond > np.sum(noise**2))
    return 2 * np.pi * max(1, int(count)) / (size * spacing)
