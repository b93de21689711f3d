"""A nucleus with two electrons."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Atom:
    charge: float = 2.0
    spin: int = 0  # The total spin S is 0 for a singlet and 1 for a triplet.
    repulsion: bool = True  # False leaves out 1/r12.

    @property
    def multiplicity(self) -> str:
        return "triplet" if self.spin else "singlet"

    @property
    def outer_charge(self) -> float:
        """The charge that a distant electron sees."""
        return self.charge - self.repulsion

    @property
    def ion_energy(self) -> float:
        """The energy of the ion's ground state, in which one electron is left."""
        return -(self.charge**2) / 2
