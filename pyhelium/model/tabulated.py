"""A pulse given by samples of A(t) or of E(t), joined by a spline."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyhelium.arrays import Reals

Spline = Any  # SciPy's BSpline or PPoly


class TabulatedPulse:
    """`grid` resolves the pulse with an even `spacing`, but may leap over a time with no light.

    `runs` are the lengths of its even parts.
    """

    def __init__(
        self,
        potential: Spline,
        edges: Sequence[float],
        grid: Reals,
        spacing: float,
        runs: Sequence[int] = (),
    ) -> None:
        self.potential, self._slope = potential, potential.derivative()
        self.edges = tuple(map(float, edges))
        self.grid, self.spacing, self.runs = grid, spacing, tuple(runs)
        field = self.electric_field(grid)
        self.peak_field = float(np.abs(field).max())
        self.photon_energy, highest = spectral_extent(field, spacing, runs)
        self.bandwidth = 1.5 * max(0, highest - self.photon_energy)

    def vector_potential(self, t: Reals) -> Reals:
        return self._inside(t) * self.potential(np.clip(t, self.edges[0], self.edges[-1]))

    def electric_field(self, t: Reals) -> Reals:
        return self._inside(t) * -self._slope(np.clip(t, self.edges[0], self.edges[-1]))

    def _inside(self, t: Reals) -> Reals:
        return (t >= self.edges[0]) * (t <= self.edges[-1]) * 1.0


def spectral_extent(field: Reals, spacing: float, runs: Sequence[int] = ()) -> tuple[float, float]:
    """The spectrum's centre, and the frequency above which the field adds up to under 0.3 %.

    The step is chosen from these. The second catches a short, weak burst of another colour. Time
    steps end where the `runs` of samples do, so they need not resolve a jump there.
    """
    size = 4 * len(field)
    if runs and size > 2**16:
        size = 1 << size.bit_length() - 1  # other lengths can be ten times slower
    spectrum = np.abs(np.fft.rfft(field, size))
    omega = 2 * np.pi * np.fft.rfftfreq(size, spacing)
    centre = float(np.average(omega, weights=spectrum**2))
    highest = float(omega[np.searchsorted(np.cumsum(spectrum), 0.997 * spectrum.sum())])
    if not runs:
        return centre, highest
    parts = np.split(field, np.cumsum(runs)[:-1])
    jump = max(np.abs(part[[0, -1]]).max() for part in parts) / np.abs(field).max()
    if jump < 1e-6:
        return centre, highest
    cycle = 2 * np.pi / (centre * spacing)
    joined = np.concatenate([_without_jumps(part, cycle) for part in parts])
    # A large jump's broad spectrum ionizes, and those fast electrons do need shorter steps.
    return centre, min(
        highest, spectral_extent(joined, spacing, runs)[1] * (3 if jump > 0.02 else 1)
    )


def _without_jumps(field: Reals, cycle: float) -> Reals:
    """The values at the two ends are taken off, less and less over a cycle."""
    fade = (
        np.cos(np.pi / 2 * np.minimum(np.arange(len(field)) / min(cycle, len(field) / 2), 1)) ** 2
    )
    return field - field[0] * fade - field[-1] * fade[::-1] if len(field) > 2 else 0 * field
