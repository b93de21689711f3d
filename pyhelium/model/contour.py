"""The path ρ(r) of smooth exterior complex scaling, which leaves the real axis at some radius."""

import cmath
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from pyhelium.arrays import Complexes, Reals

# This rises from 0 to 1, with two derivatives that vanish at both ends.
_RISE = Polynomial([0, 0, 0, 10, -15, 6])


def smooth_step(x: Reals) -> Reals:
    """Rise from 0 at x = 0 to 1 at x = 1."""
    return _RISE(np.clip(x, 0, 1))


@dataclass(frozen=True)
class Contour:
    """The radii turn from `start` to `end`, and keep the direction exp(i angle) beyond."""

    start: float
    end: float
    angle: float

    def __call__(self, r: Reals) -> Complexes:
        return r + self.shift(r)

    def shift(self, r: Reals, derivative: int = 0) -> Complexes:
        """Return ρ(r) - r, or a derivative of it."""
        ramp, turn = self.end - self.start, cmath.exp(1j * self.angle) - 1
        x = (r - self.start) / ramp
        rise = _RISE.integ().deriv(derivative)(np.clip(x, 0, 1))
        return turn * ramp ** (1 - derivative) * (rise + (derivative == 0) * np.maximum(x - 1, 0))

    def jacobian(self, r: Reals) -> Complexes:
        return 1 + self.shift(r, 1)

    def curvature(self, r: Reals) -> Complexes:
        """With √J in the wave, p²/2 is -(d/dr) J⁻² (d/dr) / 2 plus this, for J = dρ/dr."""
        j, first, second = self.jacobian(r), self.shift(r, 2), self.shift(r, 3)
        return (second / (4 * j) - 5 * first**2 / (8 * j**2)) / j**2
