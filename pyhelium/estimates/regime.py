"""What the two regimes share. Each makes all the first guesses for its kind of run, on numbers."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pyhelium.basis import grids
from pyhelium.estimates.light import colours_that_count
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field, Gauge

Keys = dict[str, Any]  # These are values in atomic units, by their dotted keys.

# In one step, the fastest wave that matters may turn through this phase, by the number of stages.
PHASE_PER_STEP = {1: 0.04, 2: 0.36, 3: 1.15, 4: 2.25, 5: 3.5, 6: 4.8}
TIGHTEST_TOLERANCE = 1e-20
# This is the l_max of arXiv:1004.3216.
USUAL_L_MAX = 5
# The knot spacing h keeps k h below this, which is four knots to a wavelength. The density of
# states fails near 2.
PHASE_PER_INTERVAL = 1.6
# The box leaves room for this times the electrons' flight.
BOX_MARGIN = 1.1
# That room is at least this many bohr.
LEAST_FLIGHT = 40


@dataclass(frozen=True)
class Given:
    """The keys that the user has fixed, as numbers. The others are None."""

    order: int
    r_max: float | None = None
    breakpoints: tuple[float, ...] | None = None
    splines: int | None = None
    grid: str | None = None
    linear_from: float | None = None
    l_max: int | None = None
    total_l_max: int | None = None
    r_inner: float | None = None
    l_inner_max: int | None = None
    l_corner_max: int | None = None
    accuracy: str | None = None
    boundary: str | None = None
    gauge: Gauge | None = None
    absorber_start: float | None = None

    @property
    def wall(self) -> float | None:
        return self.breakpoints[-1] if self.breakpoints else self.r_max

    def grid_keys(self, charge: float, r_max: float, spacing: float, turn: float | None) -> Keys:
        """Make a grid that is linear from `turn` on, unless the user has shaped it."""
        if self.breakpoints is not None:
            return {}
        keys: Keys = {"basis.r_max": r_max}
        if turn and not (self.splines or self.grid or self.linear_from):
            keys["basis.linear_from"] = turn
        turn = keys.get("basis.linear_from") or self.linear_from or grids.LINEAR_FROM
        intervals = math.ceil(grids.stretched_length(r_max, charge, turn or 0) / spacing)
        return keys | {"basis.splines": intervals + self.order - 1}


@dataclass(frozen=True)
class Flight:
    """The fastest electrons that the fewest photons free.

    A lone electron is one that has taken all the photons of double ionization by itself. There are
    far more of those than of pairs, and each could free the other electron, should it come back.
    """

    energy: float
    distance: float  # It gets this far if it leaves when 1 % of the pulse has passed.
    lone_energy: float = 0.0  # This includes half of the bandwidth.
    lone_distance: float = 0.0


@dataclass(frozen=True)
class Regime(ABC):
    atom: Atom
    field: Field
    binding: float  # This energy frees both electrons of the initial level.
    total_l: int = 0  # This is that level's L.
    extent: float = 0.0  # This is its radius.
    is_saved: bool = False  # With this, the run starts from a saved state.

    @cached_property
    def light(self) -> Field:
        """The colours that count, each as one pulse."""
        first = max(self.atom.ionization_potential(self.binding), 1e-3 * self.atom.ion_charge**2)
        return colours_that_count(self.field, (first, self.binding)[: self.electrons])

    @property
    @abstractmethod
    def electrons(self) -> int:
        """How many may leave."""

    @abstractmethod
    def wait(self) -> float:
        """Guess how long the yields take to settle after the pulses."""

    def speed(self, momentum: float) -> float:
        """The rules take √(2E) for the momentum. Beside a light ion, an electron is faster."""
        return momentum / math.sqrt(self.atom.outer_potential.mass)

    def wait_in(self, given: Given) -> float:
        """The electrons could reach the user's own wall or absorber in a wait, so it gets none."""
        return 0.0 if given.wall or given.absorber_start is not None else self.wait()

    @abstractmethod
    def flight(self, after: float) -> Flight: ...

    @abstractmethod
    def basis(self, given: Given, after: float) -> Keys:
        """Guess every key of the basis, so as to suit those that are given."""

    @abstractmethod
    def need(self, after: float) -> str:
        """Say what so large a basis is for."""

    @abstractmethod
    def highest_energy(self, dipole_length: float) -> float:
        """Guess how far above the initial state the waves lie that a step must follow.

        `dipole_length` is the box's radius in the length gauge, and otherwise zero.
        """

    @abstractmethod
    def tolerance(self, phase_per_step: float, steps: float) -> float:
        """Guess a tolerance that is well below the amplitude of the weakest yield."""


def absorber(start: float, wall: float, momentum: float, power: int, returning: float) -> Keys:
    """A wave of momentum p comes back from the wall with exp(-4 ∫W dr / p) of its weight."""
    area = -math.log(returning) * momentum / 4
    strength = area * (power + 1) / (wall - start)
    return {"absorber.start": start, "absorber.strength": strength, "absorber.power": power}
