"""The energies at which the second electron's states are followed, and the points of the table.

Within the surface, a state of the energy E turns with E as fast as the electron is slow to get
there. It has a line wherever the light can free the ion's electron later on, which is as narrow as
the light is long. It is interpolated by splines in the number of the node, since those in E would
magnify the errors at a line on their way out to the wider intervals.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline, make_interp_spline
from scipy.sparse import csr_array
from scipy.special import roots_sh_legendre

from pyhelium import calibration
from pyhelium.analysis.electrons.pair_table import STENCIL, PairPoints
from pyhelium.arrays import Indices, Reals
from pyhelium.estimates.light import fluence, keldysh_yield
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field, Waveform, peak_integral

DEGREE = 7


@dataclass(frozen=True, eq=False)
class PairGrid:
    atom: Atom
    light: Field  # It has one pulse for each colour.
    radius: float
    top: float  # This is the highest total energy.
    span: float  # The first pairs were born this long before the run's end.
    fineness: float = 1.0

    def made(self) -> "PairGrid":
        """Find the nodes and the points now, so that they go along to the other ranks."""
        _ = self.nodes, self.points
        return self

    @cached_property
    def nodes(self) -> Reals:
        return self.energy_at(np.arange(round(self._places[-1]) + 1.0))

    def energy_at(self, place: Reals) -> Reals:
        """Return the energy of a node's number, which need not be whole."""
        return np.interp(place, self._places, self._fine)

    def place_of(self, energy: Reals) -> Reals:
        return np.interp(energy, self._fine, self._places)

    @cached_property
    def to_splines(self) -> Reals:
        """The matrix that turns values at the nodes into the coefficients of splines."""
        return self._spline.c

    def splines_at(self, energy: Reals) -> csr_array:
        return csr_array(BSpline.design_matrix(self.place_of(energy), self._spline.t, DEGREE))

    @property
    def point_count(self) -> int:
        return int(self._rows()[1].sum())

    def _rows(self) -> tuple[Reals, Indices]:
        """Return each row's total energy, and the number of its points."""
        count = max(math.ceil(self.top * self.span / calibration.PAIR_ROW_PHASE), 2 * STENCIL)
        totals = self.top / count * np.maximum(np.arange(count + 1), 1e-6)
        turns = np.interp(totals, self._fine, self._turns[1])
        return totals, np.ceil(2 * turns).astype(int) + 2 * STENCIL

    @cached_property
    def _turns(self) -> tuple[Reals, Reals]:
        # The pair was born at the nucleus, so the time of flight has dropped out of its amplitude.
        density = self._density(calibration.PAIR_FLIGHT_SHARE)
        return density, cumulative_trapezoid(density, self._fine, initial=0)

    @cached_property
    def points(self) -> PairPoints:
        """Each row has Gauss's rule, in a coordinate with room for either electron's lines."""
        (totals, counts), (density, turns), fine = self._rows(), self._turns, self._fine
        shares, weights, spacing, rule = [], [], float(totals[1]), cache(roots_sh_legendre)
        for total, count in zip(totals, counts.tolist(), strict=True):
            own = fine[fine < total]
            first = np.unique(np.r_[own, total - own])
            x = np.interp(first, fine, turns) - np.interp(total - first, fine, turns)
            nodes, weight = rule(count)
            energy = np.interp((2 * nodes - 1) * x[-1], x, first)
            slope = np.interp(energy, fine, density)
            weight = weight / (slope + slope[::-1])
            shares.append((1 + (energy - energy[::-1]) / total) / 2)
            weights.append(spacing * total * weight / weight.sum())
        return PairPoints(spacing, counts, np.concatenate(shares), np.concatenate(weights))

    @cached_property
    def _spline(self) -> BSpline:
        count = len(self.nodes)
        return make_interp_spline(np.arange(count), np.eye(count), DEGREE)

    @cached_property
    def _places(self) -> Reals:
        turns = cumulative_trapezoid(self._density(1), self._fine, initial=0)
        return turns / turns[-1] * max(math.ceil(turns[-1]), 2 * DEGREE)

    @cached_property
    def _fine(self) -> Reals:
        return np.linspace(0, self.top, 2000 + int(2 * self.top * self.span))

    def _density(self, flight_share: float) -> Reals:
        """Return the number of nodes in a unit of energy."""
        distance = self.radius + 2 * peak_integral(self.light.pulses, 2)
        flight = distance / np.sqrt(2 * self._fine + 2 * self.atom.charge / self.radius)
        lines = sum(map(self._lines, self.light.pulses), 0 * flight)
        times = np.hypot(flight_share * flight, self.span * np.tanh(lines / self.span))
        return self.fineness * times / calibration.PAIR_NODE_PHASE

    def _lines(self, pulse: Waveform) -> Reals:
        """Return the time that the nodes must resolve, around the lines of the ion's ground state.

        A line below the threshold counts too, as the amplitude has a pole there.
        """
        potential, omega = -self.atom.ion_energy, pulse.photon_energy
        is_felt = keldysh_yield(pulse, potential / 4) > calibration.PAIR_LINE_YIELD
        if not (pulse.peak_field and (is_felt or 2 * omega > potential)):
            return 0 * self._fine
        first, last, _ = fluence(pulse)
        duration, shifted = last - first, potential + (pulse.peak_field / omega) ** 2 / 8
        lowest = max(1, math.floor(potential / omega))
        lines = omega * np.arange(lowest, (self.top + shifted) / omega + 1) - shifted
        width = calibration.PAIR_LINE_WIDTH / duration
        shape = 1 / (1 + (np.subtract.outer(self._fine, lines) / width) ** 2)
        # This is a smooth maximum over the lines, as the splines need a smooth coordinate.
        return duration * np.tanh(
            1.3 * np.linalg.norm(0.6 * shape + 0.4 * np.sqrt(shape), 4, axis=1)
        )
