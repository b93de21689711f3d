"""⟨z1 + z2⟩, and its first two derivatives in time by Ehrenfest's theorem."""

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.basis.terms import Operator, Term, legendre_terms, on_each_electron
from pyhelium.engines.base import Space
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field, Gauge
from pyhelium.operators.dipole import dipole_terms
from pyhelium.operators.mixed_gauge import GaugeZone

# The terms that lower an l are the adjoint of those that raise one, so these are half an operator.
_RAISING = (1,)


class Expectation:
    """Measures Re ⟨ψ| Σ f_g O_g |ψ⟩."""

    def __init__(self, space: Space, groups: list[list[Term]], negligible: float) -> None:
        self._space = space
        self._product = space.product(Operator(space.channels, groups), negligible)
        self._is_zero = not groups[0]  # This happens in a basis with a single L.

    def __call__(self, state: Complexes, work: Complexes, *coefficients: float) -> float:
        if self._is_zero:
            return 0.0
        self._product(state, work, coefficients)
        return float(self._space.inner_products(state[None], work[None])[0, 0].real)


class Position:
    def __init__(self, space: Space, negligible: float) -> None:
        terms = dipole_terms(space.splines, space.channels, "length", _RAISING)
        self._half = Expectation(space, [terms], negligible)

    def __call__(self, state: Complexes, work: Complexes) -> float:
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
        self._field, self._charge = field, atom.charge
        # The velocity is p_z + A ∂χ/∂z, with χ = 0 in the length gauge and z in the velocity gauge.
        slope: list[Term] = []
        if gauge == "velocity":
            bands = [splines.overlap] * (channels.l_max + 1)
            slope = on_each_electron(channels, bands, splines.overlap)
        elif gauge == "mixed":
            slope = zone.velocity_terms(splines, channels)
        momentum = dipole_terms(splines, channels, "velocity", _RAISING)
        self._velocity = Expectation(space, [momentum, slope], negligible)
        pull = legendre_terms(
            channels, 1, lambda *_: splines.power(-2), splines.overlap, 1, _RAISING
        )
        self._pull = Expectation(space, [pull], negligible)

    def __call__(
        self, time: float, state: Complexes, work: Complexes, norm: float
    ) -> tuple[float, float]:
        potential, strength = (
            float(f(np.array([time]))[0])
            for f in (self._field.vector_potential, self._field.electric_field)
        )
        # The electrons' forces on each other cancel, which leaves -Z cos θ / r² - E for each.
        acceleration = -self._charge * self._pull(state, work, 2) - 2 * strength * norm
        return self._velocity(state, work, 2, potential), acceleration
