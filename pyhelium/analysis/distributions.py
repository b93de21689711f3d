"""What the observables return. docs/observables.md gives each one's normalisation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import eval_legendre

from pyhelium.analysis import arguments
from pyhelium.arrays import Reals


@dataclass(frozen=True, eq=False)
class RadialDensity:
    radius: Reals
    density: Reals  # dP/dr1 dr2, as [r1, r2]


@dataclass(frozen=True, eq=False)
class JointEnergy:
    energy: Reals
    density: Reals  # dP/dE1 dE2, as [E1, E2]


@dataclass(frozen=True, eq=False)
class Differential:
    """Double ionization at a share ε = E1/(E1 + E2) of the energy."""

    density: Reals  # dP/dε, or dP/dε dΩ1 dΩ2
    cross_section: Reals | None  # dσ/dE1, or dσ/dE1 dΩ1 dΩ2, in cm^2n s^(n-1) per hartree
    photons: int | None  # n. Both are None where no cross section is defined.


@dataclass(frozen=True, eq=False)
class Photoelectrons:
    energy: Reals
    density: Reals  # dP/dE
    beta: Reals  # β_j, as [j, E] for j = 0 to 2 l_max, with β_0 = 1
    wall_energy: float  # faster electrons have had time to fly to the box's wall and back

    def angular(self, theta: ArrayLike) -> Reals:
        """dP/dE dΩ = (dP/dE) Σ β_j P_j(cos θ) / 4π, as [E, θ]."""
        cosine = np.cos(arguments.reals("theta", theta))
        legendre = [eval_legendre(j, cosine) for j in range(len(self.beta))]
        values = np.tensordot(self.beta * self.density, legendre, (0, 0)) / (4 * np.pi)
        return np.maximum(values, 0)  # rounding may take a node below zero


@dataclass(frozen=True, eq=False)
class Spectrum:
    photon_energy: Reals
    value: Reals
