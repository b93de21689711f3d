"""A nucleus with two electrons.

With a nucleus of the mass M, the electrons' coordinates count from it. Each has the reduced mass μ,
and H gains p1·p2/M.
"""

import math
from dataclasses import dataclass

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.model.potential import IonLevels, Potential, Shape

# So many shells of a Coulomb potential are listed as thresholds.
_SHELLS = 99
# A box may hold so many Debye lengths, before exp(r/D) overflows.
DEBYE_LENGTHS = 500


@dataclass(frozen=True)
class Atom:
    charge: float = 2.0
    spin: int = 0  # The total spin S is 0 for a singlet and 1 for a triplet.
    repulsion: bool = True  # False leaves out 1/r12.
    mass: float | None = None  # With None, the nucleus is fixed.
    debye_length: float | None = None
    shape: Shape | None = None  # This takes the place of the nucleus's potential.
    spectrum: IonLevels | None = None  # These are the ion's levels, unless that is Coulomb's.

    @property
    def multiplicity(self) -> str:
        return "triplet" if self.spin else "singlet"

    @property
    def changes(self) -> list[str]:
        """The input keys that make it differ from a fixed, bare nucleus."""
        given = {"mass": self.mass, "debye_length": self.debye_length, "potential": self.shape}
        return [f"atom.{key}" for key, value in given.items() if value is not None]

    @property
    def potential(self) -> Potential:
        length = None if self.shape else self.debye_length
        return Potential(self.charge, self.reduced_mass, length, self.shape, self.spectrum)

    @property
    def reduced_mass(self) -> float:
        return 1.0 if self.mass is None else self.mass / (self.mass + 1)

    @property
    def dipole_charge(self) -> float:
        """The light couples to r1 + r2 with this factor, as the nucleus recoils."""
        return 1.0 if self.mass is None else 1 + (self.charge - 2) / (self.mass + 2)

    @property
    def mobility(self) -> float:
        """d(r1 + r2)/dt is this times p1 + p2."""
        return 1.0 if self.mass is None else 1 + 2 / self.mass

    @property
    def outer_charge(self) -> float:
        """The charge that a distant electron sees, within any Debye length."""
        return (self.charge if self.shape is None else self.shape.far_charge or 0) - self.repulsion

    @property
    def tightness(self) -> float:
        """The charge of a fixed, bare nucleus that would need as fine a grid."""
        if self.shape is None or self.spectrum is None:
            return self.reduced_mass * self.charge
        # The rounding makes all ranks and all processors choose alike.
        found = max(self.reduced_mass * self.shape.near_charge, 1.5 / self.spectrum.mean_radius)
        return float(f"{found:.3g}")

    @property
    def energy_scale(self) -> float:
        """The ion's binding energy, if that nucleus held it."""
        return self.tightness**2 / self.reduced_mass / 2

    @property
    def widest_box(self) -> float:
        """The potentials are known up to this radius."""
        limit = DEBYE_LENGTHS * (self.debye_length or math.inf)
        return (
            min(limit, self.shape.rows[-1][0]) if self.shape and self.potential.is_closed else limit
        )

    @property
    def ion_energy(self) -> float:
        """The energy of the ion's ground state, in which one electron is left."""
        return self.potential.level(1)

    @property
    def thresholds(self) -> Reals:
        """The ion's levels, in rising order. If they come to an end, the last is the bare ion's."""
        if self.spectrum is None:
            return self.ion_energy / np.arange(1, _SHELLS + 1) ** 2
        return np.sort(np.concatenate([*self.spectrum.levels, [0.0]]))

    def shell_above(self, energy: float) -> int:
        """Return the ion's lowest shell above a total energy. There is none above zero."""
        if self.spectrum is not None:
            return 1 + sum(level <= energy for level in self.spectrum.levels[0])
        return 1 + int((self.ion_energy / min(energy, -1e-12)) ** 0.5)

    def ion_shell(self, binding: float) -> int:
        """Return the shell in which the outer electron of a bound level leaves the ion.

        `binding` frees both electrons. Only unnatural parity is bound far above the ion's 1s.
        """
        return 1 if binding > -0.75 * self.ion_energy else 2

    def ionization_potential(self, binding: float) -> float:
        shell = self.ion_shell(binding)
        return binding + self.potential.level(shell, shell - 1)
