"""Atomic units, in the units that people use."""

from scipy.constants import physical_constants

EV: float = physical_constants["Hartree energy in eV"][0]
SECOND: float = physical_constants["atomic unit of time"][0]
FEMTOSECOND = SECOND * 1e15
CM: float = physical_constants["Bohr radius"][0] * 100
JOULE: float = physical_constants["Hartree energy"][0]
SPEED_OF_LIGHT: float = 1 / physical_constants["fine-structure constant"][0]

# This is the cycle-averaged intensity of a field whose amplitude is one atomic unit.
W_PER_CM2 = 3.50944552e16
