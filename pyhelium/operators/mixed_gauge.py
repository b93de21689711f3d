"""The mixed gauge: the length gauge near the nucleus, and the velocity gauge far from it.

In the velocity gauge a strong field gives even the ion's 1s electron a factor exp(-iAz), which
takes many l. In the length gauge the outer electron has such a factor, at a far larger z. So the
state of the length gauge is multiplied by exp(-iA·χ) for each electron, with χ = g(r) r/r, where g
is zero near the nucleus and is r far away. With w = ∇(A·χ), each electron then has

    H = h + E·(r - χ) + (p·w + w·p)/2 + w²/2.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis.angular import ROUND, Tensor, direction, quadrupole
from pyhelium.basis.channels import Channels
from pyhelium.basis.frame import Frame
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Term
from pyhelium.model.field import Field
from pyhelium.operators.groups import Group, OneBody, Radial, always

# In units of the radius where the zone starts, g' rises between the first two of these radii, and
# falls to 1 between the last two. The zone is long so that g' stays low, as A g' is a momentum that
# the grid must carry.
_JOINTS = 1.0, 5 / 3, 4.0, 5.0


@dataclass(frozen=True)
class GaugeZone:
    """The shell in which the length gauge turns into the velocity gauge."""

    start: float

    @property
    def joints(self) -> list[float]:
        return [self.start * joint for joint in _JOINTS]

    def profile(self, r: Reals) -> tuple[Reals, Reals]:
        """Return g and g'."""
        a, b, c, d = self.joints
        top = (c + d) / (c + d - a - b)  # With this plateau of g', g ends up as r.
        (rise, risen), (fall, fallen) = _smooth_step(r, a, b), _smooth_step(r, c, d)
        g = np.where(r < d, top * risen - (top - 1) * fallen, r)
        return g, np.where(r < d, top * rise - (top - 1) * fall, 1.0)

    def band(self, splines: Splines, function: Callable[[Reals, Reals, Reals], Reals]) -> Reals:
        """Return the band of a function of r, g and g'."""
        return splines.potential(lambda r: function(r, *self.profile(r)), *self.joints)

    def velocity_terms(self, splines: Splines, channels: Channels, a: int, b: int) -> list[Term]:
        """List the terms of ∂χ_b/∂r_a, as the electrons' velocity is p + w."""
        parts = self.quadrupole(lambda slope: slope, a, b)
        return [term for part in parts for term in part.terms(splines, channels)]

    def quadrupole(self, f: Callable[[Reals], Reals], a: int, b: int) -> tuple[OneBody, ...]:
        """Return f(g') n_a n_b + f(g/r) (δ_ab - n_a n_b), with n = r/r."""
        round_part = self.part(ROUND, lambda r, g, slope: (f(slope) + 2 * f(g / r)) / 3)
        rest = self.part(quadrupole(a, b), lambda r, g, slope: 2 * (f(slope) - f(g / r)) / 3)
        return (round_part, rest) if a == b else (rest,)

    def part(self, tensor: Tensor, function: Callable[[Reals, Reals, Reals], Reals]) -> OneBody:
        return OneBody(tensor, lambda splines: always(self.band(splines, function)))

    def radial_velocity(self, splines: Splines) -> Radial:
        """Return the bands of [χ, p²/2], which multiply the unit vector r/r."""
        along = splines.drift(lambda r: self.profile(r)[1], *self.joints)
        across = self.band(splines, lambda r, g, _: g / r**2)
        return cache(lambda new_l, l: along + (l if new_l < l else -new_l) * across)


def mixed_coupling(field: Field, zone: GaugeZone, frame: Frame, axes: list[int]) -> list[Group]:
    def length(axis: int) -> Group:
        """E·(r - χ) vanishes beyond the zone."""
        part = zone.part(direction(axis), lambda r, g, _: r - g)
        return Group("the light", (part,), lambda t: field.electric_field_xyz(t) @ frame.axes[axis])

    def velocity(axis: int) -> Group:
        """(p·w + w·p)/2 is A·i[p²/2, χ]."""
        parts = (OneBody(direction(axis), zone.radial_velocity, -1j),)
        return Group("the light", parts, lambda t: field.vector_potential_xyz(t) @ frame.axes[axis])

    def ponderomotive(a: int, b: int) -> Group:
        """Unlike the velocity gauge's A²/2, the part of w²/2 with A_a A_b is no overall phase."""

        def coefficient(t: Reals) -> Reals:
            potential = frame.matrix @ field.vector_potential_xyz(t).T
            return (1 if a == b else 2) * potential[a] * potential[b]

        return Group("the light", zone.quadrupole(lambda slope: slope**2 / 2, a, b), coefficient)

    pairs = combinations_with_replacement(axes, 2)
    return [*map(length, axes), *map(velocity, axes), *(ponderomotive(*pair) for pair in pairs)]


def _smooth_step(r: Reals, start: float, stop: float) -> tuple[Reals, Reals]:
    """Return a cubic step from 0 to 1, and its integral."""
    x = np.clip((r - start) / (stop - start), 0, 1)
    return x**2 * (3 - 2 * x), (stop - start) * x**3 * (1 - x / 2) + np.maximum(r - stop, 0)
