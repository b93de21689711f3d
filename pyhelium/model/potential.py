"""What one electron feels of the nucleus, or of the nucleus and a far tighter electron."""

from collections.abc import Callable
from dataclasses import dataclass

from pyhelium.arrays import Reals


@dataclass(frozen=True)
class Potential:
    """V = -charge/r. `power` gives the band of a power of r."""

    charge: float

    def band(self, power: Callable[[int], Reals]) -> Reals:
        return -self.charge * power(-1)

    def force(self, power: Callable[[int], Reals]) -> Reals:
        """Return the band of -dV/dr."""
        return -self.charge * power(-2)

    def level(self, shell: float) -> float:
        return -((self.charge / shell) ** 2) / 2
