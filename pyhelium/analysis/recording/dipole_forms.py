"""⟨r1 + r2⟩ in the input's axes, and its first two derivatives in time by Ehrenfest's theorem."""

from collections.abc import Callable

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import direction
from pyhelium.basis.channels import Channels
from pyhelium.basis.terms import Operator, Term, tensor_terms
from pyhelium.engines.base import Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field, Gauge
from pyhelium.operators.dipole import dipole_terms
from pyhelium.operators.mixed_gauge import GaugeZone

# The terms that lower an l are the adjoint of those that raise one, so these are half an operator.
_RAISING = (1,)


class Expectation:
    """Measures Re ⟨ψ| Σ f_g O_g |ψ⟩."""

    def __init__(self, channels: Channels, groups: list[list[Term]], negligible: float) -> None:
        self._operator, self._negligible = Operator(channels, groups), negligible

    def __call__(self, state: PackedState, work: Complexes, *coefficients: float) -> float:
        if not self._operator.groups[0]:  # It has no terms if a symmetry makes it zero.
            return 0.0
        space, x = state.space, state.vector
        space.product(self._operator, self._negligible)(x, work, coefficients)
        return float(space.inner_products(x[None], work[None])[0, 0].real)


class VectorExpectation:
    """Measures a vector, given a function that lists the groups of each axis of the frame."""

    def __init__(
        self, space: Space, groups: Callable[[int], list[list[Term]]], negligible: float
    ) -> None:
        axes = range(3) if space.channels.axis is None else [2]
        self._parts = [Expectation(space.channels, groups(axis), negligible) for axis in axes]
        self._axes = space.channels.frame.matrix[axes]

    def __call__(self, state: PackedState, work: Complexes, *coefficients: float) -> Reals:
        return np.array([part(state, work, *coefficients) for part in self._parts]) @ self._axes


class Position:
    def __init__(self, space: Space, negligible: float) -> None:
        def groups(axis: int) -> list[list[Term]]:
            return [dipole_terms(space.splines, space.channels, "length", _RAISING, axis)]

        self._half = VectorExpectation(space, groups, negligible)

    def __call__(self, state: PackedState, work: Complexes) -> Reals:
        return self._half(state, work, 2)


class Derivatives:
    """Measures the velocity and the acceleration, which are the same in every gauge."""

    def __init__(
        self,
        space: Space,
        atom: Atom,
        field: Field,
        gauge: Gauge,
        zone: GaugeZone,
        negligible: float,
    ) -> None:
        splines, channels = space.splines, space.channels
        self._field, self._gauge = field, gauge
        lit = channels.frame.lit_axes(field.directions) if gauge == "mixed" else []
        self._lit_axes = channels.frame.matrix[lit]

        # The velocity is p + ∇(A·χ), with χ = 0 in the length gauge and r in the velocity gauge.
        def velocity(axis: int) -> list[list[Term]]:
            slopes = [zone.velocity_terms(splines, channels, axis, other) for other in lit]
            return [dipole_terms(splines, channels, "velocity", _RAISING, axis), *slopes]

        def pull(axis: int) -> list[list[Term]]:
            force = atom.potential.force(splines.power)
            bands = lambda *_: force, splines.overlap
            return [tensor_terms(channels, direction(axis), *bands, 1, _RAISING)]

        self._velocity, self._pull = (
            VectorExpectation(space, f, negligible) for f in (velocity, pull)
        )

    def __call__(
        self, time: float, state: PackedState, work: Complexes, norm: float
    ) -> tuple[Reals, Reals]:
        potential = self._field.vector_potential_xyz(time)
        velocity = self._velocity(state, work, 2, *(self._lit_axes @ potential))
        if self._gauge == "velocity":
            velocity += 2 * norm * potential
        # The electrons' forces on each other cancel, which leaves -∇V - E for each.
        pull = self._pull(state, work, 2)
        return velocity, pull - 2 * norm * self._field.electric_field_xyz(time)
