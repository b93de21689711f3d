"""The coupling to the light: A(t)·(p1 + p2), or E(t)·(r1 + r2)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from pyhelium.arrays import Reals
from pyhelium.basis.angular import direction
from pyhelium.basis.channels import Channels
from pyhelium.basis.frame import Frame
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Term, tensor_terms
from pyhelium.model.field import Field, Gauge


@dataclass(frozen=True)
class LightCoupling:
    """The group that one component of the light drives, along an axis of the frame."""

    field: Field
    gauge: Gauge
    frame: Frame
    axis: int

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        return dipole_terms(splines, channels, self.gauge, axis=self.axis)

    def coefficient(self, t: Reals) -> Reals:
        return driving_field(self.field, self.gauge, t) @ self.frame.axes[self.axis]


def driving_field(field: Field, gauge: Gauge, t: Reals) -> Reals:
    """Return A in the velocity gauge, and else E, as [time, axis of the input]."""
    return field.vector_potential_xyz(t) if gauge == "velocity" else field.electric_field_xyz(t)


def dipole_terms(
    splines: Splines,
    channels: Channels,
    gauge: Gauge,
    changes: Sequence[int] = (-1, 1),
    axis: int = 2,
) -> list[Term]:
    """List the terms of a component of p1 + p2 in the velocity gauge, or else of r1 + r2.

    `changes` says by how much an electron's l may change. The terms with +1 are the adjoint of
    those with -1.
    """
    prefactor = -1j if gauge == "velocity" else 1  # This is because p = -i∇.
    radial = radial_dipole(splines, gauge)
    return tensor_terms(channels, direction(axis), radial, splines.overlap, prefactor, changes)


def radial_dipole(splines: Splines, gauge: Gauge) -> Callable[[int, int], Reals]:
    """Return a function of (l', l) that gives the radial band of r or of ∇.

    The band multiplies the unit vector r/r, and acts on u = r R, from l to l' = l ± 1.
    """

    @cache
    def band(new_l: int, l: int) -> Reals:
        if gauge == "length":
            return splines.power(1)
        return splines.derivative + (l if new_l < l else -new_l) * splines.power(-1)

    return band
