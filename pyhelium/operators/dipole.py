"""The coupling to the light: A(t)·(p1 + p2), or E(t)·(r1 + r2)."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis.angular import direction
from pyhelium.basis.channels import Channels
from pyhelium.basis.frame import Frame
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Term, tensor_terms
from pyhelium.model.field import Field, Gauge
from pyhelium.operators.groups import Group, OneBody, Radial


def light_coupling(field: Field, gauge: Gauge, frame: Frame, axis: int) -> Group:
    """Return the group that the light drives along one axis of the frame."""
    drive = field.vector_potential_xyz if gauge == "velocity" else field.electric_field_xyz
    return Group("the light", (_dipole(gauge, axis),), lambda t: drive(t) @ frame.axes[axis])


def static_field(strength: float) -> Group:
    """Return F (z1 + z2)."""
    return Group("the field", (_dipole("length", 2),), lambda t: np.full(len(t), strength), 1)


def _dipole(gauge: Gauge, axis: int) -> OneBody:
    prefactor = -1j if gauge == "velocity" else 1  # This is because p = -i∇.
    return OneBody(direction(axis), partial(radial_dipole, gauge=gauge), prefactor)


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
    own = _dipole(gauge, axis)
    bands = own.radial(splines), splines.overlap
    return tensor_terms(channels, own.tensor, *bands, own.prefactor, changes)


def radial_dipole(splines: Splines, gauge: Gauge) -> Radial:
    """Return a function of (l', l) that gives the radial band of r or of ∇.

    The band multiplies the unit vector r/r, and acts on u = r R, from l to l' = l ± 1.
    """

    @cache
    def band(new_l: int, l: int) -> Reals:
        if gauge == "length":
            return splines.power(1)
        return splines.derivative + (l if new_l < l else -new_l) * splines.power(-1)

    return band
