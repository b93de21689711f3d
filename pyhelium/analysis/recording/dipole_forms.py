"""⟨r1 + r2⟩ in the input's axes, and its first two derivatives in time by Ehrenfest's theorem."""

from collections.abc import Sequence

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import direction
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Operator, Term, tensor_terms
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field, Gauge
from pyhelium.operators.dipole import dipole_terms
from pyhelium.operators.mixed_gauge import GaugeZone

# The terms that lower an l are the adjoint of those that raise one, so these are half an operator.
_RAISING = (1,)


# An operator Σ f_g O_g is given by its groups of terms.
Groups = Sequence[Sequence[Term]]


class Expectations:
    """Measures Re ⟨ψ| Σ f_g O_g |ψ⟩ of several operators, with one product for a stack of them."""

    def __init__(self, channels: Channels, operators: Sequence[Groups], negligible: float) -> None:
        self._operator = Operator(channels, [group for groups in operators for group in groups])
        self._negligible = negligible
        # This has a row for each operator, with a 1 for each of its own groups.
        self._owns = np.repeat(np.eye(len(operators)), [len(own) for own in operators], axis=1)
        # An operator has no terms if a symmetry makes it zero.
        self._present = np.flatnonzero([any(groups) for groups in operators])

    def own_share(
        self, state: PackedState, work: Complexes, coefficients: Sequence[float]
    ) -> Reals:
        """Return this process's share of each, given the f_g of one after another.

        The stack `work` is overwritten. It ends with the first operator's image in its first place.
        """
        space, x = state.space, state.vector[None]
        factors, shares = self._owns * coefficients, np.zeros(len(self._owns))
        product = space.product(self._operator, self._negligible)
        for first in reversed(range(0, len(self._present), len(work))):
            batch = self._present[first : first + len(work)]
            product(x, work[: len(batch)], factors[batch])
            shares[batch] = space.own_products(work[: len(batch)], x)[:, 0].real
        return shares


class Dipole:
    """The position alone. Each form has one operator for each axis along which it can point."""

    names: tuple[str, ...] = ("dipole",)

    def __init__(self, splines: Splines, channels: Channels) -> None:
        self._axes = range(3) if channels.axis is None else [2]
        self._directions = channels.frame.matrix[self._axes]
        self.operators: list[Groups] = [
            [dipole_terms(splines, channels, "length", _RAISING, axis)] for axis in self._axes
        ]

    def coefficients(self, potential: Reals) -> list[float]:
        return [2.0] * len(self._axes)

    def vectors(self, light: Reals, expectations: Reals, norm: float) -> Reals:
        """Return the vector of each of `names`, from A and E, and the operators' values."""
        return expectations.reshape(len(self.names), -1) @ self._directions


class DipoleWithDerivatives(Dipole):
    """The velocity and the acceleration too, which are the same in every gauge."""

    names = "dipole", "velocity", "acceleration"

    def __init__(
        self,
        splines: Splines,
        channels: Channels,
        atom: Atom,
        field: Field,
        gauge: Gauge,
        zone: GaugeZone,
    ) -> None:
        super().__init__(splines, channels)
        self._gauge, self._atom = gauge, atom
        lit = channels.frame.lit_axes(field.directions) if gauge == "mixed" else []
        self._lit_axes = channels.frame.matrix[lit]
        # The velocity is p + ∇(A·χ), with χ = 0 in the length gauge and r in the velocity gauge.
        for axis in self._axes:
            slopes = [zone.velocity_terms(splines, channels, axis, other) for other in lit]
            momentum = dipole_terms(splines, channels, "velocity", _RAISING, axis)
            self.operators.append([momentum, *slopes])
        force = atom.potential.force(splines)
        bands = lambda *_: force, splines.overlap
        for axis in self._axes:
            self.operators.append([tensor_terms(channels, direction(axis), *bands, 1, _RAISING)])

    def coefficients(self, potential: Reals) -> list[float]:
        halves = super().coefficients(potential)
        velocity = [2.0]
        if self._gauge == "mixed":
            velocity += list(self._lit_axes @ potential)
        return [*halves, *velocity * len(halves), *halves]

    def vectors(self, light: Reals, expectations: Reals, norm: float) -> Reals:
        _, velocity, pull = vectors = super().vectors(light, expectations, norm)
        charge = 2 * norm * self._atom.dipole_charge
        if self._gauge == "velocity":
            velocity += charge * light[0]
        # The electrons' forces on each other cancel, which leaves -∇V - E for each.
        pull -= charge * light[1]
        vectors[1:] *= self._atom.mobility
        return vectors
