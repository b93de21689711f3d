"""What the box and its grid do to an electron of a given energy."""

import math

import numpy as np

from pyhelium.arrays import Reals, lengths
from pyhelium.estimates.light import keldysh_yield
from pyhelium.model.absorber import Absorber
from pyhelium.model.field import Field
from pyhelium.one_electron.hamiltonian import OneElectron

# The light frees an electron within about this radius over Z.
_BIRTHPLACE = 16.0
_TIMES = 2048


class Births:
    """The times at which the light frees electrons, from the envelope of each colour."""

    def __init__(self, light: Field, potential: float) -> None:
        self._time, rate = np.linspace(0, light.end, _TIMES), np.zeros(_TIMES)
        for pulse in light.pulses:
            t, omega = self._time, pulse.photon_energy
            own = lengths(pulse.electric_field(t)) ** 2
            own += (omega * lengths(pulse.vector_potential(t))) ** 2
            rate += keldysh_yield(pulse, max(potential, 1e-3)) * own / (own.sum() or 1)
        self._shares = rate / rate.sum() if rate.any() else np.eye(_TIMES)[-1]

    @property
    def spread(self) -> float:
        return math.sqrt(np.cov(self._time, aweights=self._shares, ddof=0))

    def before(self, time: Reals) -> Reals:
        return np.interp(time, self._time, np.cumsum(self._shares), left=0)

    def echo(self, delay: Reals) -> Reals:
        """Return the share by which a wave that comes back so late changes its own yield.

        By Poisson's sum over the box's levels, it is twice the autocorrelation of the source.
        """
        roots = np.sqrt(self._shares)
        return np.interp(delay, self._time, 2 * np.correlate(roots, roots, "full")[_TIMES - 1 :])


def round_trip(electron: OneElectron, energy: Reals) -> Reals:
    """Return the time to fly out and back, which is 2π over the spacing of the box's levels.

    That holds whether the wall turns the electron back, or intervals that are too long for it.
    """
    levels = electron.orbitals(0).energies
    return np.interp(energy, (levels[1:] + levels[:-1]) / 2, 2 * np.pi / np.diff(levels))


def returning_amplitude(electron: OneElectron, absorber: Absorber | None, energy: Reals) -> Reals:
    """Return the amplitude that passes an absorber twice, plus that which its onset reflects."""
    if absorber is None:
        return np.ones(len(energy))
    p = np.sqrt(2 * energy + 2 * max(electron.charge, 0) / absorber.start)
    width, power = absorber.wall - absorber.start, absorber.power
    through = np.exp(-2 * absorber.strength * width / (power + 1) / p)
    onset = absorber.strength * math.factorial(power) / (2 * p * width) ** power / (2 * p**2)
    return np.where(energy > electron.passing_energy, 1, np.minimum(1, through + onset))


def dispersion(electron: OneElectron, charge: float, energy: Reals) -> Reals:
    """Return the share by which the splines miss a wave's energy, where the light frees it.

    Beside a wave that turns through θ in an interval, splines of order k have one that turns
    through θ - 2π, with the share (θ/(2π - θ))^(2k - 2) of the kinetic energy.
    """
    points, radius = electron.splines.breakpoints, _BIRTHPLACE / charge
    spacing = np.interp(radius, points[1:], np.diff(points))
    phase = np.minimum(
        np.pi, spacing * np.sqrt(2 * electron.potential.mass * energy + 2 * charge / radius)
    )
    return (phase / (2 * np.pi - phase)) ** (2 * electron.splines.order - 2)


def classical_radius(charge: float, energy: Reals, time: float) -> Reals:
    """Return about how far an electron gets from the nucleus. It is right for E = 0 and Z = 0."""
    return np.cbrt((2 * energy) ** 1.5 * time**3 + 4.5 * max(charge, 0) * time**2)
