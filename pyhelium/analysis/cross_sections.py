"""σ_n = (ω/I)^n P / T_eff(n), for a process that takes n photons."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhelium import units
from pyhelium.analysis.yields import Probability
from pyhelium.arrays import Reals
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.model.pulse import Pulse
from pyhelium.signatures import readable


@readable
@dataclass(frozen=True)
class CrossSection:
    """The total cross sections, σ_n = (ω/I)^n P / T_eff(n) for n photons.

    P is the probability, I is the peak intensity, and T_eff(n) = ∫ f^(2n) dt for the envelope f.
    Each is the formula's value, whether or not its process is the one that happened. It is None if
    its probability is withheld, or unless the run starts from a level and has one pulse, with an
    intensity above zero, that is neither chirped, tabulated nor a function.

    Attributes
    ----------
    one_photon_single_cm2 : float or None
        The cross section of single ionization by one photon, in cm².
    one_photon_double_cm2 : float or None
        The cross section of double ionization by one photon, in cm².
    two_photon_double_cm4s : float or None
        The generalised cross section of double ionization by two photons, in cm⁴ s.
    """

    one_photon_single_cm2: float | None = None
    one_photon_double_cm2: float | None = None
    two_photon_double_cm4s: float | None = None


def find_cross_sections(probability: Probability, pulse: Pulse | None) -> CrossSection:
    def sigma(value: float | None, photons: int) -> float | None:
        return None if value is None or pulse is None else value * per_probability(pulse, photons)

    return CrossSection(
        one_photon_single_cm2=sigma(probability.single, 1),
        one_photon_double_cm2=sigma(probability.double, 1),
        two_photon_double_cm4s=sigma(probability.double, 2),
    )


def per_probability(pulse: Pulse, photons: int) -> float:
    """Return σ_n / P for n photons, in cm^2n s^(n-1)."""
    flux = pulse.peak_field**2 * units.W_PER_CM2 / (pulse.photon_energy * units.JOULE)
    return flux**-photons / (pulse.envelope.effective_time(photons) * units.SECOND)


class Thresholds(NamedTuple):
    """The least energies that the processes need, in hartree."""

    single: float  # This frees one electron.
    double: float  # This frees both.
    sequential: float  # A photon with this energy can ionize the atom, and another one the ion.


def find_thresholds(atom: Atom, initial_energy: float) -> Thresholds:
    single = atom.ionization_potential(-initial_energy)
    return Thresholds(single, -initial_energy, max(single, -initial_energy - single))


def meaningful(atom: Atom, pulse: Pulse, initial_energy: float) -> list[str]:
    """Name the cross sections whose process is the lowest open one at this photon energy."""
    omega = pulse.photon_energy
    thresholds = find_thresholds(atom, initial_energy)
    # Once a photon can ionize the ion too, the electrons leave in turn and P grows as T².
    sequential = omega > thresholds.sequential
    is_open = {
        "one_photon_single_cm2": omega > thresholds.single,
        "one_photon_double_cm2": omega > thresholds.double,
        "two_photon_double_cm4s": 2 * omega > thresholds.double and not sequential,
    }
    return [name for name, holds in is_open.items() if holds and pulse.peak_field]


def at_energy(
    atom: Atom, field: Field, initial_energy: float, excess: float, repulsion: Reals
) -> tuple[Reals, int | None]:
    """Return σ over dP/dE for double ionization that took up this energy, and the photons.

    There are none unless one photon of the light has that energy, or two that act together. The
    light also gave the `repulsion` that is left at each pair of directions. Where it has no such
    energy, the electrons leave side by side, and σ is zero.
    """
    from pyhelium.analysis import light  # A run does not need it, and it is slow to import.

    energies, pulse = excess + np.r_[0, repulsion.ravel().clip(0, excess)], field.simple
    per_energy, photons = light.photons_per_energy(field, energies), 1
    if not per_energy[0] and pulse is not None:
        is_joint = "two_photon_double_cm4s" in meaningful(atom, pulse, initial_energy)
        line = light.two_photon_line(field, pulse.photon_energy, energies) * is_joint
        per_energy, photons = line / per_probability(pulse, 2), 2
    factors = 1 / np.where(per_energy > 0, per_energy, np.inf)
    return factors[1:].reshape(repulsion.shape), photons if per_energy[0] else None
