"""From the phases of the final state to those that depend on neither the wait nor the gauge.

An amplitude is given in the interaction picture of the bare atom, at t = 0. The velocity gauge has
dropped A², which comes back as the phase exp(-i ∫ A² dt). And a Gauss step turns a wave of the
frequency ω a little too slowly, by the `slip`, which is made up for from the electrons' birth on.
"""

from functools import cached_property

import numpy as np

from pyhelium.analysis.electrons.limits import Births
from pyhelium.analysis.light import highest_frequency
from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.model.field import Field
from pyhelium.solvers.tableau import lost_phase
from pyhelium.tables.colours import in_colours

_SAMPLES_PER_RADIAN = 2
_FIRST_BORN = 1e-3  # So small a share of the electrons does not count.


class Clock:
    def __init__(
        self, field: Field, gauge: str, zero: float, potential: float, stages: int, times: Reals
    ) -> None:
        """The initial level has the energy `zero`, and that `potential`. Steps end at `times`."""
        self.field, self._gauge, self.zero, self.potential = field, gauge, zero, potential
        self._stages, self._times, self.end = stages, times, float(times[-1])

    @cached_property
    def births(self) -> Births:
        return Births(in_colours(self.field), self.potential)

    @property
    def age(self) -> float:
        """The mean time from an electron's birth to the end."""
        return float(self._ages.sum())

    @property
    def longest_flight(self) -> float:
        """The time from the birth of the first electrons to the end."""
        is_before = self.births.before(self._times[:-1]) < _FIRST_BORN
        return self.end - float(self._times[:-1][is_before].max(initial=0))

    def slip(self, energy: Reals) -> Reals:
        """Return by how much the steps lower the frequency of a wave with this total energy."""
        steps, groups = np.unique(np.diff(self._times).round(9).clip(1e-9), return_inverse=True)
        shares = np.bincount(groups, self._ages) / self.age
        return lost_phase(self._stages, np.multiply.outer(energy - self.zero, steps)) @ (
            shares / steps
        )

    def to_start(self, energy: Reals, slipped: Reals | float) -> Complexes:
        """Return the factor of an amplitude with this total energy, which slipped for so long."""
        return np.exp(1j * (energy * self.end - self.slip(energy) * slipped - self._dropped))

    @cached_property
    def _ages(self) -> Reals:
        """Each step's length, times the share of the electrons that were born by its end."""
        return np.diff(self._times) * self.births.before(
            (self._times[1:] + self._times[:-1]) / 2
        ).clip(1e-12)

    @cached_property
    def _dropped(self) -> float:
        if self._gauge != "velocity":
            return 0.0
        top = highest_frequency(self.field)
        count = max(1000, int(_SAMPLES_PER_RADIAN * top * self.field.end))
        step = self.field.end / count
        potential = self.field.vector_potential_xyz(step * (np.arange(count) + 0.5))
        return float(step * np.sum(lengths(potential) ** 2))
