"""The colours of the light, each with the frequency, strength and width that a formula would have.

A table may hold several colours, and is stored as up to three linear pulses. So it is cut where it
is dark, each burst's spectrum at its deep valleys, and each band is turned back into a pulse.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
import scipy.fft

from pyhelium import calibration
from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.model.field import Field, Waveform, edge_jump
from pyhelium.model.polarization import Polarization
from pyhelium.tables.pulse import TabulatedPulse

# Two colours count as such if the spectrum between them falls this many times below the weaker.
_VALLEY = 10
# Below this share of the peak, a spectrum is the error of the table's spline.
_FAINTEST = 1e-7
# A sin² pulse's spectrum has its first zero √12 standard deviations from its centre.
_DEVIATIONS = 12**0.5
# A table that is longer than this many of its samples' intervals is not taken apart.
_MOST_INTERVALS = 2**18
# Two bursts count as such if so many samples between them are dark.
_LEAST_DARKNESS = 16
# A spectrum is cut at about this many places at most.
_MOST_COLOURS = 32


@dataclass(frozen=True, eq=False)
class Colour:
    """One band of a table. Its field is given at even `times`, as [time, axis]."""

    photon_energy: float
    peak_field: float
    bandwidth: float
    edges: tuple[float, ...]
    polarization: Polarization
    times: Reals
    potential: Reals
    field: Reals

    def vector_potential(self, t: Reals) -> Reals:
        return self._between(self.potential, t)

    def electric_field(self, t: Reals) -> Reals:
        return self._between(self.field, t)

    def _between(self, values: Reals, t: Reals) -> Reals:
        return np.stack([np.interp(t, self.times, own, 0, 0) for own in values.T], axis=-1)


@lru_cache(maxsize=1)
def in_colours(field: Field) -> Field:
    """Return the same light, with one pulse for each colour. It serves only for estimates."""
    pulses: list[Waveform] = []
    for parts in field.by_origin:
        tables = [part for part in parts if isinstance(part, TabulatedPulse)]
        pulses += _colours_of(tables) or parts
    return Field(tuple(pulses))


def _colours_of(tables: Sequence[TabulatedPulse]) -> list[Colour]:
    """Return none for a table whose A jumps at an end, as that jump is light of every colour."""
    is_lit = any(table.peak_field for table in tables)
    if not (is_lit and edge_jump(*tables) < calibration.WARN_EDGE_JUMP):
        return []
    start, end = tables[0].edges[0], tables[0].edges[-1]
    spacing = min(table.spacing for table in tables)
    if (count := round((end - start) / spacing)) > _MOST_INTERVALS:
        return []
    times, whole = np.linspace(start, end, count + 1), Field(tuple(tables))
    strength = lengths(whole.electric_field_xyz(times))
    lit = np.flatnonzero(strength > _FAINTEST * strength.max())
    bursts = np.split(lit, np.flatnonzero(np.diff(lit) > _LEAST_DARKNESS) + 1)
    spans = [times[max(own[0] - 1, 0) : own[-1] + 2] for own in bursts if len(own) > 4]
    knot_spacing = min(table.knot_spacing for table in tables)
    return [colour for span in spans for colour in _colours_in(whole, span, knot_spacing)]


def _colours_in(whole: Field, times: Reals, knot_spacing: float) -> list[Colour]:
    """Part one burst of light, which lasts for some even times."""
    start, end, step = float(times[0]), float(times[-1]), times[1] - times[0]
    size = scipy.fft.next_fast_len(4 * len(times))
    spectrum = scipy.fft.rfft(whole.vector_potential_xyz(times), size, axis=0)
    omega = 2 * np.pi * scipy.fft.rfftfreq(size, float(step))
    # Above its knots' Nyquist frequency, a spline's spectrum has only aliases of lower ones.
    held = omega < np.pi / knot_spacing
    cuts = _valleys((omega * lengths(spectrum))[held])

    def colour(band: slice) -> Colour:
        weights = lengths(spectrum[band]) ** 2
        centre = float(np.average(omega[band], weights=weights))
        spread = float(np.average((omega[band] - centre) ** 2, weights=weights)) ** 0.5
        own: Complexes = np.zeros((size, 3), complex)
        own[band] = 2 * spectrum[band]
        potential = scipy.fft.ifft(own, axis=0)[: len(times)]
        own[band] *= -1j * omega[band, None]
        field = scipy.fft.ifft(own, axis=0)[: len(times)].real
        peak = potential[lengths(potential).argmax()]
        strength = float(np.linalg.norm(peak))
        x, y, z = (peak.conj() / strength).tolist()
        shape = centre, centre * strength, _DEVIATIONS * spread, (start, end), (x, y, z)
        return Colour(*shape, times, potential.real, field)

    return [colour(slice(*pair)) for pair in pairwise([0, *cuts, len(omega)])]


def _valleys(amplitude: Reals) -> list[int]:
    """Return the cuts between the colours: those beside the strongest, and then the others'.

    Each colour's side lobes are bridged by the width of its own main lobe, as they are no wider.
    """
    # These are slow to import, and most runs have no table.
    from scipy.ndimage import maximum_filter1d
    from scipy.signal import find_peaks

    amplitude = np.maximum(amplitude, _FAINTEST * amplitude.max())
    cuts: list[int] = []
    pending = [(0, len(amplitude))]
    while pending and len(cuts) < _MOST_COLOURS:
        start, stop = pending.pop()
        part = amplitude[start:stop]
        top = part.argmax()
        below = np.flatnonzero(np.r_[True, part < part[top] / 2, True]) - 1
        outline = maximum_filter1d(part, below[below > top][0] - below[below < top][-1])
        padded = np.log(np.r_[part.min(), outline, part.min()])
        peaks = find_peaks(padded, prominence=np.log(_VALLEY))[0] - 1
        lows = [int(a + outline[a:b].argmin()) for a, b in pairwise(peaks)]
        for low in [low for low in lows if low < top][-1:]:
            cuts.append(start + low)
            pending.append((start, start + low))
        for low in [low for low in lows if low > top][:1]:
            cuts.append(start + low)
            pending.append((start + low, stop))
    return sorted(cuts)
