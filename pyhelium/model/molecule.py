"""Two fixed nuclei, about their centre of charge.

A nucleus at z = ±a has the potential -Z Σ_λ (±1)^λ r<^λ / r>^(λ+1) P_λ(cos θ), with r< and r> the
smaller and the larger of r and a. About that centre, the pair has no dipole far out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhelium.arrays import Complexes, Reals


@dataclass(frozen=True)
class Molecule:
    charges: tuple[float, float]
    distance: float

    @property
    def nuclei(self) -> list[tuple[float, float]]:
        """The charge of each, and its place on the axis, which points from the first one."""
        (first, second), length = self.charges, self.distance / sum(self.charges)
        return [(first, -second * length), (second, first * length)]

    @property
    def radii(self) -> list[float]:
        """The potential has a kink at each of these."""
        return sorted({abs(place) for _, place in self.nuclei})

    @property
    def repulsion(self) -> float:
        return self.charges[0] * self.charges[1] / self.distance

    def multipole(self, rank: int, r: Reals | Complexes) -> Any:
        """Return the factor of P_λ. A radius may be complex beyond the nuclei."""
        parts = []
        for charge, place in self.nuclei:
            is_within, a = r.real < abs(place), abs(place)
            smaller, larger = np.where(is_within, r, a), np.where(is_within, a, r)
            parts.append(-charge * np.sign(place) ** rank * (smaller / larger) ** rank / larger)
        return sum(parts)
