"""A pulse given by samples of A(t) or of E(t), joined by a spline."""

import numpy as np
from scipy.interpolate import make_interp_spline

from pyhelium.arrays import Reals


class TabulatedPulse:
    def __init__(self, times: Reals, values: Reals, is_field: bool) -> None:
        spline = make_interp_spline(times, -values if is_field else values, k=5)
        self._potential = spline.antiderivative() if is_field else spline
        self._slope = self._potential.derivative()
        self.edges = float(times[0]), float(times[-1])

        # What the step is chosen from: the spectrum's centre, and the frequency above which the
        # field adds up to under 0.3 %. That catches a short, weak burst of another colour.
        t, spacing = np.linspace(times[0], times[-1], 4 * len(times), retstep=True)
        field = self.electric_field(t)
        spectrum = np.abs(np.fft.rfft(field, 4 * len(t)))
        omega = 2 * np.pi * np.fft.rfftfreq(4 * len(t), float(spacing))
        self.peak_field = float(np.abs(field).max())
        self.photon_energy = float(np.average(omega, weights=spectrum**2))
        highest = float(omega[np.searchsorted(np.cumsum(spectrum), 0.997 * spectrum.sum())])
        self.bandwidth = 1.5 * max(0, highest - self.photon_energy)

    def vector_potential(self, t: Reals) -> Reals:
        return self._inside(t) * self._potential(np.clip(t, *self.edges))

    def electric_field(self, t: Reals) -> Reals:
        return self._inside(t) * -self._slope(np.clip(t, *self.edges))

    def _inside(self, t: Reals) -> Reals:
        return (t >= self.edges[0]) * (t <= self.edges[-1]) * 1.0
