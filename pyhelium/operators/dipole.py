"""The coupling to the light: A(t)·(p1 + p2), or E(t)·(r1 + r2)."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import Tensor, direction
from pyhelium.basis.channels import Channels
from pyhelium.basis.frame import Frame
from pyhelium.basis.splines import Splines, real_parts
from pyhelium.basis.terms import Operator, Term, tensor_terms
from pyhelium.engines.base import Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.atom import Atom
from pyhelium.model.contour import Contour
from pyhelium.model.field import Field, Gauge
from pyhelium.operators.groups import Group, OneBody, Radial, always


def light_coupling(
    field: Field, gauge: Gauge, frame: Frame, axis: int, atom: Atom | None = None
) -> Group:
    """Return the group that the light drives along one axis of the frame."""
    drive = field.vector_potential_xyz if gauge == "velocity" else field.electric_field_xyz
    # A nucleus that recoils changes the dipole's charge, and the speed that a momentum gives.
    factor = atom.dipole_charge * (atom.mobility if gauge == "velocity" else 1) if atom else 1
    along = factor * frame.matrix[axis]
    return Group("the light", (_dipole(gauge, axis),), lambda t: drive(t) @ along)


def static_field(strength: float, along: Tensor) -> Group:
    """Return F·(r1 + r2)."""
    part = OneBody(along, partial(radial_dipole, gauge="length"))
    return Group("the field", (part,), lambda t: np.full(len(t), strength), 1)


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


def position_terms(
    splines: Splines, channels: Channels, tensor: Tensor, contour: Contour | None = None
) -> list[Term]:
    """List the terms of r1 + r2, with any weights of its components, and along a contour."""
    band = splines.power(1) if contour is None else splines.complex_potential(contour)
    parts = ((always(own), splines.overlap, unit) for unit, own in real_parts(band))
    return [term for part in parts for term in tensor_terms(channels, tensor, *part)]


def dipole_image(state: PackedState, final: Space, contour: Contour | None = None) -> Complexes:
    """Apply a spherical component of r1 + r2, from a state of one block to another block."""
    start, splines, engine = state.space, final.splines, final.engine
    both = start.channels.only({*start.channels.members, *final.channels.members})
    space, cut_alike = (engine.space(splines, own, start.cuts) for own in (both, final.channels))
    (old,), (new,) = start.channels.blocks, final.channels.blocks
    terms = position_terms(splines, both, Tensor(1, {new.total_m - old.total_m: 1}), contour)
    x, image = space.stack(2)
    x[space.rows.places(start.rows)] = state.vector
    space.product(Operator(both, [terms]))(x, image)
    return PackedState(cut_alike, image[space.rows.places(cut_alike.rows)]).moved_to(final).vector
