"""A nucleus with two electrons."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Atom:
    charge: float = 2.0
    spin: int = 0  # S: 0 for a singlet, 1 for a triplet
    repulsion: bool = True  # False leaves out 1/r12

    @property
    def multiplicity(self) -> str:
        return "triplet" if self.spin else "singlet"

    @property
    def outer_charge(self) -> float:
        """What a distant electron sees."""
        return self.charge - self.repulsion

    @property
    def ion_energy(self) -> float:
        """The ground state with one electron left."""
        return -(self.charge**2) / 2
