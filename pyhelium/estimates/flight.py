"""What can be said of a run before it is made: how fast its electrons are, and how far they go."""

import math
from dataclasses import dataclass

import numpy as np

from pyhelium.model.atom import Atom
from pyhelium.model.field import Field, Waveform


@dataclass(frozen=True)
class Flight:
    """The energies and the distances of the fastest electrons that matter in a run.

    `energy` and `distance` belong to the fastest electron that the fewest photons set free, whether
    by single or by double ionization.

    A lone electron is one that has taken all the photons of double ionization by itself. There are
    far more of those than of pairs, and each has the energy to free the other electron, should it
    come back to the ion.
    """

    energy: float = 0.0  # This is for the pulse's centre frequency.
    highest_energy: float = 0.0  # This adds half of the pulse's bandwidth.
    distance: float = 0.0  # It gets this far if it leaves when 1 % of the pulse has passed.
    photons: int = 0  # Double ionization takes this many photons.
    single_photons: int = 0  # Single ionization takes this many.
    lone_energy: float = 0.0  # This too includes half of the bandwidth.
    lone_distance: float = 0.0


def estimate_binding(atom: Atom, total_l: int, level: int) -> float:
    """Estimate the energy that frees both electrons from a level, to about 1 %."""
    shell = level + max(total_l + 1, atom.spin + 1)
    if shell == 1 and atom.repulsion:
        # This is perturbation theory in 1/Z.
        return atom.charge**2 - 5 * atom.charge / 8 + 0.155
    return -atom.ion_energy + max(0, atom.outer_charge) ** 2 / (2 * shell**2)


def estimate_level_count(atom: Atom, r_max: float) -> float:
    """Estimate how many bound levels of one symmetry a box holds. Level m reaches to 2m²/Z."""
    return 1 + math.sqrt(r_max * max(0, atom.outer_charge) / 2)


def estimate_flight(atom: Atom, field: Field, binding: float, after: float) -> Flight:
    pulses = [pulse for pulse in field.pulses if pulse.peak_field] or field.pulses
    energies = [_excess_energy(atom, pulse, binding) for pulse in pulses]
    times = [field.end + after - fluence_time(pulse, 0.01) for pulse in pulses]
    hardest = max(pulse.photon_energy for pulse in pulses)
    photons, to_ion = math.ceil(binding / hardest), max(binding + atom.ion_energy, 1e-9)
    lone = [
        (photons * pulse.photon_energy + pulse.bandwidth / 2 - to_ion, time)
        for pulse, time in zip(pulses, times, strict=True)
        if photons * pulse.photon_energy >= binding * (1 - 1e-12)
    ]
    return Flight(
        max(energies),
        max(energy + pulse.bandwidth / 2 for energy, pulse in zip(energies, pulses, strict=True)),
        max(math.sqrt(2 * energy) * time for energy, time in zip(energies, times, strict=True)),
        photons,
        math.ceil(to_ion / hardest),
        max(energy for energy, _ in lone),
        max(math.sqrt(2 * energy) * time for energy, time in lone),
    )


def _excess_energy(atom: Atom, pulse: Waveform, binding: float) -> float:
    """Return the most energy that the fewest photons leave over, plus twice the ponderomotive."""
    omega, to_ion = pulse.photon_energy, max(binding + atom.ion_energy, 1e-9)
    ponderomotive = (pulse.peak_field / omega) ** 2 / 4
    return max(-threshold % omega for threshold in (to_ion, binding)) + 2 * ponderomotive


def fluence_time(pulse: Waveform, share: float) -> float:
    """Return the time at which a share of the pulse's fluence has passed."""
    t = np.linspace(pulse.edges[0], pulse.edges[-1], 20_001)
    fluence = np.cumsum(pulse.electric_field(t) ** 2)
    return float(t[np.searchsorted(fluence, share * fluence[-1])])
