"""A pulse given by samples of A(t) or of E(t), joined by a spline."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.model.polarization import ALONG_Z, Polarization

# A spline is SciPy's BSpline or PPoly.
Spline = Any


class TabulatedPulse:
    """A linearly polarized pulse whose vector potential is a spline.

    `grid` resolves the pulse with an even `spacing`, but may leap over a time with no light. `runs`
    holds the number of points in each of its even stretches.
    """

    def __init__(
        self,
        potential: Spline,
        edges: Sequence[float],
        grid: Reals,
        spacing: float,
        runs: Sequence[int] = (),
        polarization: Polarization = ALONG_Z,
    ) -> None:
        self.polarization = polarization
        self.potential, self._slope = potential, potential.derivative()
        self.edges = tuple(map(float, edges))
        self.grid, self.spacing, self.runs = grid, spacing, tuple(runs)
        field = self.signed_field(grid)
        self.peak_field = float(np.abs(field).max())
        self.photon_energy, highest = spectral_extent(field, spacing, runs)
        self.bandwidth = 1.5 * max(0, highest - self.photon_energy)

    @property
    def knot_spacing(self) -> float:
        """The distance between the spline's knots, where they are closest but for a few."""
        knots = self.potential.t if hasattr(self.potential, "t") else self.potential.x
        return float(np.quantile(np.diff(np.unique(knots)), 0.1))

    def vector_potential(self, t: Reals) -> Reals:
        return np.multiply.outer(self.signed_potential(t), np.real(self.polarization))

    def electric_field(self, t: Reals) -> Reals:
        return np.multiply.outer(self.signed_field(t), np.real(self.polarization))

    def signed_potential(self, t: Reals) -> Reals:
        """Evaluate A along the polarization."""
        return self._inside(t) * self.potential(np.clip(t, self.edges[0], self.edges[-1]))

    def signed_field(self, t: Reals) -> Reals:
        """Evaluate E along the polarization."""
        return self._inside(t) * -self._slope(np.clip(t, self.edges[0], self.edges[-1]))

    def _inside(self, t: Reals) -> Reals:
        return (t >= self.edges[0]) * (t <= self.edges[-1]) * 1.0


def spectral_extent(
    field: Reals, spacing: float, stretches: Sequence[int] = ()
) -> tuple[float, float]:
    """Return the spectrum's centre, and the frequency above which under 0.3 % of the field lies.

    The step is chosen from these. The second catches a short, weak burst of another colour.
    `stretches` holds the number of samples in each even stretch. Time steps end where those do, so
    they need not resolve a jump there.
    """
    size = 4 * len(field)
    if stretches and size > 2**16:
        # The size is made a power of two, as other lengths can be ten times slower.
        size = 1 << size.bit_length() - 1
    spectrum = np.abs(np.fft.rfft(field, size))
    omega = 2 * np.pi * np.fft.rfftfreq(size, spacing)
    centre = float(np.average(omega, weights=spectrum**2))
    highest = float(omega[np.searchsorted(np.cumsum(spectrum), 0.997 * spectrum.sum())])
    if not stretches:
        return centre, highest
    parts = np.split(field, np.cumsum(stretches)[:-1])
    jump = max(np.abs(part[[0, -1]]).max() for part in parts) / np.abs(field).max()
    if jump < 1e-6:
        return centre, highest
    cycle = 2 * np.pi / (centre * spacing)
    joined = np.concatenate([_without_jumps(part, cycle) for part in parts])
    # A large jump's broad spectrum ionizes, and those fast electrons do need shorter steps.
    return centre, min(
        highest, spectral_extent(joined, spacing, stretches)[1] * (3 if jump > 0.02 else 1)
    )


def _without_jumps(field: Reals, cycle: float) -> Reals:
    """Take the values at the two ends off the field, less and less over one cycle."""
    fade = (
        np.cos(np.pi / 2 * np.minimum(np.arange(len(field)) / min(cycle, len(field) / 2), 1)) ** 2
    )
    return field - field[0] * fade - field[-1] * fade[::-1] if len(field) > 2 else 0 * field
