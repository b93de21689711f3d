"""A user's operator, f(t) Σ v(r) C(θ, φ) over both electrons, with a real spherical harmonic C.

Every factor is real and the electrons are treated alike, so it is Hermitian and symmetric under
their exchange.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.model.field import Field
from pyhelium.model.potential import Shape

FIELDS = tuple(name.format(axis) for name in ("E{}", "A{}", "dE{}/dt") for axis in "xyz")
# The slope of E is a difference over this share of the fastest period, divided by 2π.
_SLOPE_STEP = 1e-4


def curve_through(rows: Reals) -> Any:
    from scipy.interpolate import make_interp_spline  # It is slow to import.

    return make_interp_spline(rows[:, 0], rows[:, 1], 5)


@dataclass(frozen=True)
class UserTerm:
    name: str
    shape: Shape
    rank: int
    component: int
    # This is one of FIELDS, or rows of t and f. An expectation value has none.
    time: str | tuple[tuple[float, float], ...] | None = None

    def coefficient(self, field: Field, t: Reals) -> Reals:
        """Outside its rows, f is zero."""
        if not isinstance(self.time, str):
            assert self.time is not None
            is_on = (self.time[0][0] <= t) & (t <= self.time[-1][0])
            return np.where(is_on, self._curve(t), 0)
        kind, axis = divmod(FIELDS.index(self.time), 3)
        if kind < 2:
            return (field.electric_field_xyz, field.vector_potential_xyz)[kind](t)[..., axis]
        step = _SLOPE_STEP / max(pulse.photon_energy for pulse in field.pulses)
        change = field.electric_field_xyz(t + step) - field.electric_field_xyz(t - step)
        return change[..., axis] / (2 * step)

    def check_reach(self, wall: float) -> None:
        if self.shape.far_charge is None and wall > self.shape.end * (1 + 1e-12):
            raise InputError(
                f"basis.r_max: must be at most {self.shape.end:.6g} bohr, where the radial "
                f"function of {self.name} ends"
            )

    @cached_property
    def _curve(self) -> Any:
        return curve_through(np.array(self.time))
