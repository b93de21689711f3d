"""A nucleus with two electrons."""

from dataclasses import dataclass

from pyhelium.model.potential import Potential


@dataclass(frozen=True)
class Atom:
    charge: float = 2.0
    spin: int = 0  # The total spin S is 0 for a singlet and 1 for a triplet.
    repulsion: bool = True  # False leaves out 1/r12.

    @property
    def multiplicity(self) -> str:
        return "triplet" if self.spin else "singlet"

    @property
    def potential(self) -> Potential:
        return Potential(self.charge)

    @property
    def outer_charge(self) -> float:
        """The charge that a distant electron sees."""
        return self.charge - self.repulsion

    @property
    def ion_energy(self) -> float:
        """The energy of the ion's ground state, in which one electron is left."""
        return self.potential.level(1)

    def shell_above(self, energy: float) -> int:
        """Return the ion's lowest shell above a total energy. There is none above zero."""
        return 1 + int((self.ion_energy / min(energy, -1e-12)) ** 0.5)

    def ion_shell(self, binding: float) -> int:
        """Return the shell in which the outer electron of a bound level leaves the ion.

        `binding` frees both electrons. Only unnatural parity is bound far above the ion's 1s.
        """
        return 1 if binding > -0.75 * self.ion_energy else 2

    def ionization_potential(self, binding: float) -> float:
        return binding + self.ion_energy / self.ion_shell(binding) ** 2
