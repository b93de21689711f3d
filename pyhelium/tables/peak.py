"""The envelope of a tabulated pulse, and the time of its peak."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.fft import fft, ifft, next_fast_len
from scipy.ndimage import uniform_filter1d

from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.model.field import edge_jump
from pyhelium.tables.pulse import TabulatedPulse, spectral_extent

# The top of a pulse is where its envelope has this share of its height.
_TOP = 0.95
# The peak is in doubt if it depends on which share within this range is taken for the top.
_TOP_RANGE = 0.9, 0.98
_SUMMIT = 0.995


class TableEnvelope:
    """The envelope of a table's A, as for other pulses, or of E if A does not return to zero."""

    def __init__(self, parts: Sequence[TabulatedPulse]) -> None:
        """`parts` are the table's components."""
        pulse = max(parts, key=lambda part: part.peak_field)
        self._times, self._middle = pulse.grid, (pulse.edges[0] + pulse.edges[-1]) / 2
        field, wave = (
            np.sum([part.electric_field(pulse.grid) for part in parts], axis=0),
            np.sum([part.vector_potential(pulse.grid) for part in parts], axis=0),
        )
        self._along = wave @ np.real(pulse.polarization)
        wave = field if edge_jump(*parts) > 0.05 else wave
        self.peak_intensity = float(_envelope(field).max()) ** 2
        self.photon_energy = spectral_extent(wave @ np.real(pulse.polarization), pulse.spacing)[0]
        self._height = _envelope(wave)
        # A steep ramp leaves ripples at the carrier's frequency, which are no humps.
        cycle = min(len(wave), math.ceil(2 * math.pi / (pulse.photon_energy * pulse.spacing)))
        self._smooth = uniform_filter1d(self._height, cycle | 1, mode="constant")

    def peak(self) -> float:
        """Return the time of the highest point, or the middle of a flat top or of equal humps."""
        first, last = self._extent(_TOP)
        width = np.ptp(self._extent(0.5))
        top = (self._times >= first) & (self._times <= last)
        is_one_hump = (self._smooth[top] >= _TOP * self._smooth.max()).all()
        peak = (first + last) / 2
        # For a Gaussian, the top has 0.27 of the width.
        if is_one_hump and last - first < 0.4 * width:
            peak = self._centroid(_SUMMIT)
        # A symmetric pulse's centre is known far better than its summit is.
        if is_one_hump and abs((centre := self._centroid(0.2)) - peak) < 0.02 * width:
            peak = centre
        return self._middle if abs(peak - self._middle) * self.photon_energy < 0.01 else peak

    def cep(self) -> float:
        """Return the phase of A's carrier at the peak, for its strongest component."""
        phase = np.unwrap(np.angle(_analytic(self._along[:, None])[:, 0]))
        return math.remainder(float(np.interp(self.peak(), self._times, phase)), math.tau)

    def is_peak_in_doubt(self) -> bool:
        """Say whether the peak falls between humps, or would move in a slightly different table."""
        if np.interp(self.peak(), self._times, self._smooth) < _TOP_RANGE[0] * self._smooth.max():
            return True
        low, high = (np.mean(self._extent(level)) for level in _TOP_RANGE)
        return bool(abs(low - high) > 0.1 * np.ptp(self._extent(0.5)))

    def _extent(self, level: float) -> tuple[float, float]:
        """Return the first and the last time at which the envelope has this share of its height."""
        height = level * self._smooth.max()
        above = np.flatnonzero(self._smooth >= height)
        rise = [max(above[0] - 1, 0), above[0]]
        fall = [min(above[-1] + 1, len(self._times) - 1), above[-1]]
        first, last = (np.interp(height, self._smooth[i], self._times[i]) for i in (rise, fall))
        return float(first), float(last)

    def _centroid(self, level: float) -> float:
        weights = np.maximum(self._height / self._height.max() - level, 0) ** 2
        return float(np.average(self._times, weights=weights))


def _envelope(wave: Reals) -> Reals:
    return lengths(_analytic(wave))


def _analytic(wave: Reals) -> Complexes:
    """Return each lit column's analytic signal. Importing scipy.signal takes half a second."""
    spectrum = fft(wave.T[wave.any(axis=0)], next_fast_len(2 * len(wave)))
    spectrum *= 1 + np.sign(np.fft.fftfreq(spectrum.shape[1]))
    return ifft(spectrum).T[: len(wave)]
