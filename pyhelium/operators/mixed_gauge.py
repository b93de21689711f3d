"""The mixed gauge: the length gauge near the nucleus, and the velocity gauge far from it.

In the velocity gauge a strong field gives even the ion's 1s electron a factor exp(-iAz), which
takes many l. In the length gauge the outer electron has such a factor, at a far larger z. So the
state of the length gauge is multiplied by exp(-iAχ) for each electron, with χ = g(r) cos θ, where g
is zero near the nucleus and is r far away. Each electron then has

    H = h + E (z - χ) + A (p·∇χ + ∇χ·p)/2 + A² |∇χ|²/2.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Term, legendre_terms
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

    def velocity_terms(self, splines: Splines, channels: Channels) -> list[Term]:
        """List the terms of ∂χ/∂z, as the electrons' velocity is p_z + A ∂χ/∂z."""
        return self.quadrupole_terms(splines, channels, lambda slope: slope)

    def quadrupole_terms(
        self, splines: Splines, channels: Channels, f: Callable[[Reals], Reals]
    ) -> list[Term]:
        """List the terms of f(g') cos²θ + f(g/r) sin²θ, with cos²θ = (1 + 2 P_2)/3."""
        round_part = self.band(splines, lambda r, g, slope: (f(slope) + 2 * f(g / r)) / 3)
        quadrupole = self.band(splines, lambda r, g, slope: 2 * (f(slope) - f(g / r)) / 3)
        return [
            *legendre_terms(channels, 0, lambda *_: round_part, splines.overlap),
            *legendre_terms(channels, 2, lambda *_: quadrupole, splines.overlap),
        ]


@dataclass(frozen=True)
class _Part:
    field: Field
    zone: GaugeZone


class LengthPart(_Part):
    """The group E (z - χ), which vanishes beyond the zone."""

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        band = self.zone.band(splines, lambda r, g, _: r - g)
        return legendre_terms(channels, 1, lambda *_: band, splines.overlap)

    def coefficient(self, t: Reals) -> Reals:
        return self.field.electric_field(t)


class VelocityPart(_Part):
    """The group A (p·∇χ + ∇χ·p)/2, which is A i[p²/2, χ]."""

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        along = splines.drift(lambda r: self.zone.profile(r)[1], *self.zone.joints)
        across = self.zone.band(splines, lambda r, g, _: g / r**2)

        @cache
        def radial(new_l: int, l: int) -> Reals:
            return along + (l if new_l < l else -new_l) * across

        return legendre_terms(channels, 1, radial, splines.overlap, -1j)

    def coefficient(self, t: Reals) -> Reals:
        return self.field.vector_potential(t)


class PonderomotivePart(_Part):
    """The group A² |∇χ|²/2. Unlike the velocity gauge's A²/2, it is more than an overall phase."""

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        return self.zone.quadrupole_terms(splines, channels, lambda slope: slope**2 / 2)

    def coefficient(self, t: Reals) -> Reals:
        return self.field.vector_potential(t) ** 2


def mixed_coupling(field: Field, zone: GaugeZone) -> list[Group]:
    return [part(field, zone) for part in (LengthPart, VelocityPart, PonderomotivePart)]


def _smooth_step(r: Reals, start: float, stop: float) -> tuple[Reals, Reals]:
    """Return a cubic step from 0 to 1, and its integral."""
    x = np.clip((r - start) / (stop - start), 0, 1)
    return x**2 * (3 - 2 * x), (stop - start) * x**3 * (1 - x / 2) + np.maximum(r - stop, 0)
