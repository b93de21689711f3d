"""The coupling to the light: A(t) (p_z1 + p_z2), or E(t) (z1 + z2)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from pyhelium.arrays import Reals
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Term, legendre_terms
from pyhelium.model.field import Field, Gauge


@dataclass(frozen=True)
class LightCoupling:
    """The group of the Hamiltonian that the light drives."""

    field: Field
    gauge: Gauge

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        return dipole_terms(splines, channels, self.gauge)

    def coefficient(self, t: Reals) -> Reals:
        is_velocity = self.gauge == "velocity"
        return self.field.vector_potential(t) if is_velocity else self.field.electric_field(t)


def dipole_terms(
    splines: Splines, channels: Channels, gauge: Gauge, changes: Sequence[int] = (-1, 1)
) -> list[Term]:
    """List the terms of p_z1 + p_z2 in the velocity gauge, or of z1 + z2 in the length gauge.

    `changes` says by how much an electron's l may change. The terms with +1 are the adjoint of
    those with -1.
    """
    prefactor = -1j if gauge == "velocity" else 1  # This is because p_z = -i ∂/∂z.
    radial = radial_dipole(splines, gauge)
    return legendre_terms(channels, 1, radial, splines.overlap, prefactor, changes)


def radial_dipole(splines: Splines, gauge: Gauge) -> Callable[[int, int], Reals]:
    """Return a function of (l', l) that gives the radial band of z or of ∂/∂z.

    The band multiplies cos θ and acts on u = r R, from l to l' = l ± 1.
    """

    @cache
    def band(new_l: int, l: int) -> Reals:
        if gauge == "length":
            return splines.power(1)
        return splines.derivative + (l if new_l < l else -new_l) * splines.power(-1)

    return band
