"""An angular distribution by its moments, dP/dE dΩ = Σ b_lm(E) R_lm(Ω), for real harmonics R.

Unlike amplitudes, these can be added over the atoms of a target, and blurred by a detector.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import eval_legendre, roots_legendre

from pyhelium.analysis.arguments import is_z
from pyhelium.analysis.electrons.outgoing import OutgoingWave
from pyhelium.analysis.electrons.spherical_harmonics import (
    Wave,
    harmonics,
    sphere_rule,
    unit_vectors,
)
from pyhelium.arrays import Indices, Reals

# A moment below this share of the isotropic one is rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Moments:
    # This is [(l, m), energy], in the input's axes. About z, it has only m = 0.
    values: Reals
    axis: Reals | None  # This is the axis of cylindrical symmetry, if there is one.

    @classmethod
    def of(cls, wave: "OutgoingWave | Self") -> "Moments":
        if not isinstance(wave, OutgoingWave):
            return wave
        if is_z(wave.axis):
            cosine, weights = roots_legendre(2 * wave.l_max + 1)
            vectors, weights = unit_vectors(np.arccos(cosine), 0.0), math.tau * weights
        else:
            vectors, weights = sphere_rule(4 * wave.l_max)
        waves = _waves(2 * wave.l_max, wave.axis)
        values = _real_harmonics(waves, vectors) * weights @ wave.angular(vectors).T
        values[abs(values) < _ROUNDING * values[0]] = 0
        ls = np.array([l for l, _ in waves])
        return cls(values[ls <= ls[values.any(axis=1)].max(initial=0)], wave.axis)

    @property
    def degree(self) -> int:
        return len(self.values) - 1 if is_z(self.axis) else math.isqrt(len(self.values)) - 1

    @property
    def l_max(self) -> int:
        """A wave of this l could have them. It is at least 2, so that there are β1 to β4."""
        return max(2, (self.degree + 1) // 2)

    @property
    def ls(self) -> Indices:
        return np.array([l for l, _ in _waves(self.degree, self.axis)])

    def density(self) -> Reals:
        """Return dP/dE."""
        return math.sqrt(4 * math.pi) * self.values[0]

    def angular(self, vectors: Reals) -> Reals:
        """Return dP/dE dΩ as [energy, ...], at unit vectors."""
        return np.tensordot(self.values.T, self._harmonics(vectors), 1)

    def mean_beta(self, weights: Reals) -> Reals:
        """Return each β_l of a sum over the energies, about the axis of symmetry or else z."""
        sums, axis = self.values @ weights, np.eye(3)[2] if self.axis is None else self.axis
        by_l = np.bincount(self.ls, sums * self._harmonics(axis), 2 * self.l_max + 1)
        return by_l / (by_l[0] or 1)

    def in_cone(self, half_angle: float) -> Reals:
        """Return the factor of each moment in a mean over a cone, which is the mean of P_l."""
        x, weights = roots_legendre(self.degree // 2 + 1)
        cosine = 1 - (1 + x) * math.sin(half_angle / 2) ** 2
        return eval_legendre(self.ls[:, None], cosine) @ weights / 2

    def _harmonics(self, vectors: Reals) -> Reals:
        return _real_harmonics(_waves(self.degree, self.axis), vectors)


def _waves(degree: int, axis: Reals | None) -> list[Wave]:
    return [(l, m) for l in range(degree + 1) for m in ([0] if is_z(axis) else range(-l, l + 1))]


def _real_harmonics(waves: list[Wave], vectors: Reals) -> Reals:
    """These are Y_l0, and √2 times the real part of Y_lm for m > 0, or the imaginary of Y_l|m|."""
    found = harmonics([(l, abs(m)) for l, m in waves], vectors)
    factors = [math.sqrt(2) * (1 if m > 0 else -1j) if m else 1 for _, m in waves]
    return (found.T * factors).T.real
