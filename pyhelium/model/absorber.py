"""A complex absorbing potential, -i W(r) for each electron. W rises as a power up to the wall."""

from dataclasses import dataclass

import numpy as np

from pyhelium.arrays import Reals


@dataclass(frozen=True)
class Absorber:
    start: float
    wall: float
    strength: float  # This is the value of W at the wall.
    power: int = 2

    def value(self, r: Reals) -> Reals:
        depth = np.maximum(r - self.start, 0) / (self.wall - self.start)
        return self.strength * depth**self.power
