"""Charts of the light, and of what is followed in time."""

import math

import numpy as np

from pyhelium import units
from pyhelium.analysis import absorption
from pyhelium.analysis.light import smooth_dipole
from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.model.field import Waveform
from pyhelium.plots.charts import Curves, Quantity
from pyhelium.results.result import Result, contents_of

MEGABARN = 1e-18  # This is one megabarn in cm².
# A pulse whose photons cannot ionize is strong if Up/ω is above this.
_STRONG_UP_PER_PHOTON = 0.01
# Any pulse is strong if it leaves less than this of the initial level.
_EMPTIED = 0.5


def pulse(result: Result) -> Curves:
    time = _fine_times(result, result.field.end)
    values = result.field.electric_field_xyz(time)
    return _components(time, values, ("field", "field {0}"), "au", "Electric field (a.u.)")


def pulse_spectrum(result: Result) -> Curves:
    spectrum = result.observables.pulse_spectrum()
    fluence = spectrum.value * units.JOULE / units.CM**2 / units.EV
    label = r"Spectral fluence (J cm$^{-2}$ eV$^{-1}$)"
    return Curves(
        photon_energy_axis(spectrum.photon_energy),
        [Quantity("spectral fluence", "J/cm2/eV", label, fluence)],
        log=len(result.field.pulses) > 1,  # Their strengths may be decades apart.
    )


def populations(result: Result) -> Curves:
    history = result.history
    left = Quantity("depletion", "", "Out of the initial state", 1 - history.initial_population)
    lost = Quantity("lost norm", "", "Lost from the norm", 1 - history.norm)
    return Curves(_time(history.time), [left, lost], "Probability")


def dipole(result: Result) -> Curves:
    time = _fine_times(result, result.history.time[-1])
    values = smooth_dipole(result.history.time, result.history.dipole_xyz)(time)
    label = r"$\langle {0}_1 + {0}_2 \rangle$ (bohr)".format("r" if values[:, :2].any() else "z")
    return _components(time, values, ("z1 + z2", "{0}1 + {0}2"), "bohr", label)


def harmonic_spectrum(result: Result) -> Curves:
    spectrum = result.observables.harmonic_spectrum()
    label = r"Radiated energy, $dW/d(\hbar\omega)$ (eV/eV)"
    radiated = Quantity("radiated energy", "eV/eV", "Spectrum", spectrum.value)
    axis = photon_energy_axis(spectrum.photon_energy)
    return Curves(axis, [radiated], label, log=True, floor=spectrum.floor)


def strong_pulses(result: Result) -> list[Waveform]:
    """List the pulses whose absorption is far from linear, so that it has no cross section.

    A pulse is strong if one photon cannot ionize and Up = E²/4ω² counts beside its energy, or if
    it is the only one and empties the initial level.
    """
    lit = [pulse for pulse in result.field.pulses if pulse.peak_field]
    if len(lit) == 1 and result.probability.initial < _EMPTIED:
        return lit
    contents = contents_of(result)
    potential = contents.atom.ion_energy - contents.electronic_energy
    soft = [p for p in lit if p.photon_energy < potential]
    return [p for p in soft if p.peak_field**2 / (4 * p.photon_energy**3) > _STRONG_UP_PER_PHOTON]


def absorption_spectrum(result: Result, only_weak: bool = False) -> Curves:
    spectrum = result.observables.absorption_spectrum()
    omega, area = spectrum.photon_energy, spectrum.value / MEGABARN
    for pulse in strong_pulses(result) if only_weak else ():
        apart = np.abs(omega - pulse.photon_energy) > pulse.bandwidth
        omega, area = omega[apart], area[apart]
    if not len(omega):
        raise InputError("the weak pulses have no frequency that the strong ones lack")
    # No line is drawn across frequencies that the field lacks.
    steps, gaps = np.diff(omega), absorption.gaps(omega, result.history.time[-1])
    omega = np.insert(omega, gaps + 1, omega[gaps] + steps[gaps] / 2)
    area = np.insert(area, gaps + 1, np.nan)
    label = "Absorption cross section (Mb)"
    return Curves(photon_energy_axis(omega), [Quantity("cross section", "Mb", label, area)])


def _components(
    time: Reals, values: Reals, names: tuple[str, str], unit: str, label: str
) -> Curves:
    """Draw each component that is not zero. The first name is for a vector along z."""
    if not values[:, :2].any():
        return Curves(_time(time), [Quantity(names[0], unit, label, values[:, 2])])
    lit = [(axis, own) for axis, own in zip("xyz", values.T, strict=True) if own.any()]
    return Curves(_time(time), [Quantity(names[1].format(a), unit, a, v) for a, v in lit], label)


def _fine_times(result: Result, end: float) -> Reals:
    """Return 40 times for each cycle of the light, as the history has too few to draw a curve."""
    cycles = end * max(pulse.photon_energy for pulse in result.field.pulses) / (2 * math.pi)
    return np.linspace(0, end, 500 + math.ceil(40 * cycles))


def _time(time: Reals) -> Quantity:
    return Quantity("time", "fs", "Time (fs)", time * units.FEMTOSECOND)


def photon_energy_axis(omega: Reals) -> Quantity:
    return Quantity("photon energy", "eV", "Photon energy (eV)", omega * units.EV)
