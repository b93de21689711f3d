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
from pyhelium.basis.angular import ROUND, direction, quadrupole
from pyhelium.basis.channels import Channels
from pyhelium.basis.frame import Frame
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Term, tensor_terms
from pyhelium.model.field import Field
from pyhelium.operators.hamiltonian import Group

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
        return self.quadrupole_terms(splines, channels, lambda slope: slope, a, b)

    def quadrupole_terms(
        self, splines: Splines, channels: Channels, f: Callable[[Reals], Reals], a: int, b: int
    ) -> list[Term]:
        """List the terms of f(g') n_a n_b + f(g/r) (δ_ab - n_a n_b), with n = r/r."""
        round_part = self.band(splines, lambda r, g, slope: (f(slope) + 2 * f(g / r)) / 3)
        rest = self.band(splines, lambda r, g, slope: 2 * (f(slope) - f(g / r)) / 3)
        parts = [(ROUND, round_part)] * (a == b) + [(quadrupole(a, b), rest)]
        return [
            term
            for tensor, band in parts
            for term in tensor_terms(channels, tensor, _always(band), splines.overlap)
        ]


@dataclass(frozen=True)
class _Part:
    field: Field
    zone: GaugeZone
    frame: Frame
    axis: int


class LengthPart(_Part):
    """A component of the group E·(r - χ), which vanishes beyond the zone."""

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        band = self.zone.band(splines, lambda r, g, _: r - g)
        return tensor_terms(channels, direction(self.axis), _always(band), splines.overlap)

    def coefficient(self, t: Reals) -> Reals:
        return self.field.electric_field_xyz(t) @ self.frame.axes[self.axis]


class VelocityPart(_Part):
    """A component of the group (p·w + w·p)/2, which is A·i[p²/2, χ]."""

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        along = splines.drift(lambda r: self.zone.profile(r)[1], *self.zone.joints)
        across = self.zone.band(splines, lambda r, g, _: g / r**2)

        @cache
        def radial(new_l: int, l: int) -> Reals:
            return along + (l if new_l < l else -new_l) * across

        return tensor_terms(channels, direction(self.axis), radial, splines.overlap, -1j)

    def coefficient(self, t: Reals) -> Reals:
        return self.field.vector_potential_xyz(t) @ self.frame.axes[self.axis]


@dataclass(frozen=True)
class PonderomotivePart(_Part):
    """The part of w²/2 with A_a A_b. Unlike the velocity gauge's A²/2, it is no overall phase."""

    other_axis: int

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        axes = self.axis, self.other_axis
        return self.zone.quadrupole_terms(splines, channels, lambda slope: slope**2 / 2, *axes)

    def coefficient(self, t: Reals) -> Reals:
        potential = self.frame.matrix @ self.field.vector_potential_xyz(t).T
        orders = 1 if self.axis == self.other_axis else 2
        return orders * potential[self.axis] * potential[self.other_axis]


def mixed_coupling(field: Field, zone: GaugeZone, frame: Frame, axes: list[int]) -> list[Group]:
    pairs = combinations_with_replacement(axes, 2)
    return [
        *(part(field, zone, frame, axis) for part in (LengthPart, VelocityPart) for axis in axes),
        *(PonderomotivePart(field, zone, frame, *pair) for pair in pairs),
    ]


def _always(band: Reals) -> Callable[[int, int], Reals]:
    return lambda *_: band


def _smooth_step(r: Reals, start: float, stop: float) -> tuple[Reals, Reals]:
    """Return a cubic step from 0 to 1, and its integral."""
    x = np.clip((r - start) / (stop - start), 0, 1)
    return x**2 * (3 - 2 * x), (stop - start) * x**3 * (1 - x / 2) + np.maximum(r - stop, 0)
