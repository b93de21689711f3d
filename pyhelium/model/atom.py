"""The target: two electrons, and what binds them.

With a nucleus of the mass M, the electrons' coordinates count from it. Each has the reduced mass μ,
and H gains p1·p2/M. A molecule is an atom whose potential is not round. Its energies here are those
of the electrons, and the nuclei's repulsion is added to what a user is shown.
"""

from dataclasses import dataclass, field

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.model.molecule import Molecule
from pyhelium.model.potential import IonLevels, Potential, Shape, StaticTerm

# So many shells of a Coulomb potential are listed as thresholds.
_SHELLS = 99
# Below this mass, the ion's recoil shows in what it is left with.
_LIGHT = 1000


@dataclass(frozen=True)
class Atom:
    charge: float = 2.0  # For a molecule it is that of both nuclei.
    spin: int = 0  # The total spin S is 0 for a singlet and 1 for a triplet.
    repulsion: bool = True  # False leaves out 1/r12.
    mass: float | None = None  # With None, the nucleus is fixed.
    debye_length: float | None = None
    shape: Shape | None = None  # This takes the place of the nucleus's potential.
    molecule: Molecule | None = None  # So does this.
    terms: tuple[StaticTerm, ...] = ()
    # These are the ion's levels, unless that is Coulomb's.
    spectrum: IonLevels | None = field(default=None, compare=False)

    @property
    def multiplicity(self) -> str:
        return "triplet" if self.spin else "singlet"

    @property
    def changes(self) -> list[str]:
        """The input keys that make it differ from one fixed, bare nucleus."""
        given = {
            "atom.mass": self.mass,
            "atom.debye_length": self.debye_length,
            "atom.potential": self.shape,
            "molecule": self.molecule,
            "term": self.terms,
        }
        return [key for key, value in given.items() if value]

    @property
    def potential(self) -> Potential:
        charge, screened = (0.0 if self.shape else self.charge), (self.debye_length, self.shape)
        return Potential(
            charge, self.reduced_mass, *screened, self.spectrum, self.molecule, self.terms
        )

    @property
    def outer_potential(self) -> Potential:
        """What a distant electron feels of the ion. Its mass is the reduced one with that."""
        charge = self.potential.charge - self.repulsion
        mass = 1.0 if self.mass is None else (self.mass + 1) / (self.mass + 2)
        terms = tuple(term for term in self.terms if not term.rank)
        return Potential(charge, mass, self.debye_length, self.shape, terms=terms)

    @property
    def is_round(self) -> bool:
        return self.potential.is_round

    @property
    def has_parity(self) -> bool:
        return not any(rank % 2 for rank in self.potential.ranks(2))

    @property
    def is_light(self) -> bool:
        return self.mass is not None and self.mass < _LIGHT

    @property
    def nuclear_repulsion(self) -> float:
        return 0.0 if self.molecule is None else self.molecule.repulsion

    @property
    def radii(self) -> list[float]:
        """A grid has a breakpoint at each of these, as a nucleus lies there."""
        return [] if self.molecule is None else self.molecule.radii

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
        return self.outer_potential.far_charge

    @property
    def tightness(self) -> float:
        """The charge of a fixed, bare nucleus that would need as fine a grid."""
        if self.spectrum is None or not (self.potential.is_sampled or self.molecule):
            return self.reduced_mass * self.charge
        near = self.charge if self.molecule else self.reduced_mass * self.potential.near_charge
        # The rounding makes all ranks and all processors choose alike.
        return float(f"{max(near, 1.5 / self.spectrum.mean_radius):.3g}")

    @property
    def ion_charge(self) -> float:
        """The charge of a fixed, bare nucleus that would give the ion its size."""
        if self.spectrum is None:
            return self.reduced_mass * self.charge
        return float(f"{1.5 / self.spectrum.mean_radius:.3g}")

    @property
    def energy_scale(self) -> float:
        """The ion's binding energy, if that nucleus held it."""
        return self.tightness**2 / self.reduced_mass / 2

    @property
    def ion_energy(self) -> float:
        """The energy of the ion's ground state, in which one electron is left."""
        return self.ion_level(0)

    def ion_level(self, l: int) -> float:
        """Return the ion's lowest level of an l, or of such an m if it is not round."""
        if self.spectrum is not None and self.spectrum.axial:
            return self.spectrum.axial[l][0]
        return self.potential.level(l + 1, l)

    @property
    def thresholds(self) -> Reals:
        """The ion's levels, in rising order. If they come to an end, the last is the bare ion's."""
        if self.spectrum is None:
            return self.ion_energy / np.arange(1, _SHELLS + 1) ** 2
        return np.sort(np.concatenate([*(self.spectrum.axial or self.spectrum.levels), [0.0]]))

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
        return binding + self.ion_level(self.ion_shell(binding) - 1)
