"""What can be said beforehand of a run in which only one electron leaves."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyhelium.arrays import lengths
from pyhelium.estimates.light import IONIZING_SHARE, fluence, keldysh_yield, photoionization
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field, Waveform, peak_integral

# A level is weakly bound if Ip is below this fraction of the ion's binding energy.
_WEAKLY_BOUND_SHARE = 0.25
# One photon then ionizes it with this fraction of the yield from a 1s, as a higher l ionizes less.
_WEAKLY_BOUND_YIELD = 0.1
# The lowest excited level lies at about this fraction of Ip.
_LOWEST_LINE_SHARE = 0.75
# A pulse that ionizes what another has excited counts if it adds this fraction to the yield.
_PROBED_SHARE = 1e-3
# The box and the step are chosen for each line of electrons that has this fraction of the yield.
_MAIN_LINE_SHARE = 1e-4
# The grid is chosen for each line that has this fraction.
_FAINT_LINE_SHARE = 1e-5
# A shell of the ion is included if its line has this fraction.
_SHAKE_UP_LINE_SHARE = 1e-3
# Levels that are bound by less than this count as lying at the threshold.
_RYDBERG_BINDING = 0.01


@dataclass(frozen=True)
class Escape:
    """The electrons that the pulses free. The probability is good only to a factor of ten or so."""

    ion_shell: int  # The initial level is bound to this shell of the ion.
    angular_momentum: float  # A rotating field leaves the electrons with up to about this l.
    potential: float  # This is the ionization potential Ip.
    probability: float
    photons: int  # The pulse that ionizes most needs this many.
    momentum: float  # Nearly all the electrons are slower than this.
    least_energy: float  # The lowest line, with the ion in its ground state, begins here.
    top_momentum: float  # The faintest feature that is meant to be right lies here.
    vector_potential: float  # This is the sum of E/ω over the pulses that are on together.
    quiver: float  # This is the sum of their quiver amplitudes, E/ω².
    quiver_area: float  # This is the sum of their E/ω³.
    cutoff: float  # This is Ip + 3.17 Up, or zero if no electron comes back to make harmonics.
    deposited: float  # The atom takes up to this much energy from the hard photons.
    at_threshold: bool  # With this, the highest Rydberg states are excited too.
    onset: float  # Electrons leave from this time on.
    last_birth: float  # They leave until this time.

    def flux_error(self, charge: float, radius: float) -> float:
        """Estimate the error of spectra from a surface, as the phase ∫ Z α/R² dt they lack."""
        return abs(charge) * self.quiver_area / radius**2

    def rydberg_distance(self, charge: float, end: float) -> float:
        """Return how far a bound electron can get, which is as far as one at threshold."""
        return (3 * math.sqrt(max(charge, 0) / 2) * (end - self.onset)) ** (2 / 3)


def estimate_escape(atom: Atom, field: Field, binding: float) -> Escape:
    """`binding` is the energy that frees both electrons."""
    potential, yields = _potential_and_yields(atom, field, binding)
    strongest, least = (
        field.pulses[int(np.argmax(yields))],
        IONIZING_SHARE * max(yields),
    )
    ionizing = [pulse for pulse, own in zip(field.pulses, yields, strict=True) if own >= least]
    shift = peak_integral(field.pulses, 1)
    lines = [_Line(pulse, potential) for pulse in ionizing]
    soft = [pulse for pulse, line in zip(ionizing, lines, strict=True) if line.photons > 2]
    ponderomotive = peak_integral(soft, 1) ** 2 / 4
    # An electron that scatters back from the ion leaves with up to 10 Up + 0.54 Ip.
    rescattered = math.sqrt(2 * (10 * ponderomotive + 0.54 * potential)) if ponderomotive else 0.0
    probes = list(_probes(field, potential, max(yields)))
    ionizing += [pulse for pulse, _ in probes]
    lines += [_Line(pulse, potential, pump) for pulse, pump in probes]
    momentum = max(line.momentum(_MAIN_LINE_SHARE) for line in lines) + shift
    faint = max(line.momentum(_FAINT_LINE_SHARE) for line in lines) + shift
    # From unnatural parity, an electron may also take the energy of the other's fall to 1s.
    if fall := atom.ion_energy * (1 / atom.ion_shell(binding) ** 2 - 1):
        momentum, faint = (math.sqrt(each**2 + 2 * fall) for each in (momentum, faint))
    taken = potential + ponderomotive + momentum**2 / 2
    slow = Field(tuple(pulse for pulse in field.pulses if 2 * pulse.photon_energy < potential))
    return Escape(
        ion_shell=atom.ion_shell(binding),
        angular_momentum=_circularity(slow) * taken / strongest.photon_energy if soft else 0.0,
        potential=potential,
        probability=min(1, max(yields), _from_outer_electron(atom, strongest, potential)),
        photons=math.ceil(potential / strongest.photon_energy),
        momentum=momentum,
        least_energy=min(line.least_energy for line in lines),
        top_momentum=max(faint, rescattered),
        vector_potential=shift,
        quiver=peak_integral(field.pulses, 2),
        quiver_area=peak_integral(field.pulses, 3),
        cutoff=potential + 3.17 * ponderomotive if ponderomotive else 0.0,
        deposited=max(line.deposited(_SHAKE_UP_LINE_SHARE) for line in lines),
        at_threshold=any(line.is_at_threshold for line in lines),
        onset=min(fluence(pulse).first for pulse in ionizing),
        last_birth=max(fluence(pulse).last for pulse in ionizing),
    )


def estimate_ion_loss(atom: Atom, field: Field) -> float:
    """Estimate the probability that the pulses ionize the ion too, from its ground state."""
    potential = -atom.ion_energy
    return sum(
        photoionization(pulse, atom.ion_charge)
        if pulse.photon_energy > potential
        else keldysh_yield(pulse, potential)
        for pulse in field.pulses
    )


class _Line:
    """The lowest line of electrons from one pulse, and the next one above threshold."""

    def __init__(self, pulse: Waveform, potential: float, excitation: float = 0.0) -> None:
        """The electrons come from a level that lies `excitation` above the initial one."""
        self._excitation, potential = excitation, potential - excitation
        self._omega, self._potential = pulse.photon_energy, potential
        self._half_width = pulse.bandwidth / 2
        self.photons = math.ceil(potential / self._omega)
        self.least_energy = self.photons * self._omega - pulse.bandwidth - potential
        self.potential_peak = pulse.peak_field / self._omega
        # The field raises the threshold by up to Up, and several photons widen a line.
        width = math.sqrt(self.photons) * pulse.bandwidth + self.potential_peak**2 / 4
        nearest = max(1, round(potential / self._omega)) * self._omega
        self.is_at_threshold = abs(nearest - potential) < width + _RYDBERG_BINDING
        # A free electron takes a further photon with the probability J_1(pE/ω²)² or so.
        self._further = (self.potential_peak / self._omega) ** 2 * self._energy(1) / 2

    def deposited(self, least_share: float) -> float:
        """The energy of the highest of the two lines that has this share of the probability."""
        return self._excitation + self._potential + self.momentum(least_share) ** 2 / 2

    def momentum(self, least_share: float) -> float:
        return math.sqrt(2 * self._energy(int(self._further > least_share)))

    def _energy(self, further: int) -> float:
        return (self.photons + further) * self._omega + self._half_width - self._potential


def _potential_and_yields(atom: Atom, field: Field, binding: float) -> tuple[float, list[float]]:
    """Return the ionization potential, kept away from zero, and each pulse's yield by itself."""
    potential = max(atom.ionization_potential(binding), 1e-3 * atom.ion_charge**2)
    return potential, [keldysh_yield(pulse, potential) for pulse in field.pulses]


def _from_outer_electron(atom: Atom, pulse: Waveform, potential: float) -> float:
    """Limit the yield of one photon from a weakly bound level, by that of a 1s with its energy.

    Keldysh's exponent lacks the steep fall of the cross section above the threshold.
    """
    is_weak = potential < _WEAKLY_BOUND_SHARE * abs(atom.ion_energy)
    if not (is_weak and pulse.photon_energy > potential):
        return math.inf
    return _WEAKLY_BOUND_YIELD * photoionization(pulse, math.sqrt(2 * potential))


def _probes(field: Field, potential: float, direct: float) -> Iterator[tuple[Waveform, float]]:
    """Yield the pulses that ionize a level which another one excites, with that level's energy.

    Such a path counts if it has a fair share of the yield `direct` of the pulses by themselves.
    """
    excited: dict[float, list[tuple[float, int]]] = {}
    for number, pump in enumerate(field.pulses):
        omega = pump.photon_energy
        if omega < potential < (omega + pump.bandwidth) / _LOWEST_LINE_SHARE:
            excited.setdefault(omega, []).append((min(1, keldysh_yield(pump, omega)), number))
    for omega, pumps in excited.items():
        for number, probe in enumerate(field.pulses):
            most = max((share for share, pump in pumps if pump != number), default=0.0)
            if most * keldysh_yield(probe, potential - omega) > _PROBED_SHARE * direct:
                yield probe, omega


def _circularity(field: Field) -> float:
    """Return the angular momentum of a photon, 2η/(1 + η²), whichever way the field turns."""
    if not field.pulses:
        return 0.0
    points = max(2001 // len(field.pulses), 101)
    t = np.concatenate([np.linspace(p.edges[0], p.edges[-1], points) for p in field.pulses])
    potential, strength = field.vector_potential_xyz(t), field.electric_field_xyz(t)
    size = np.linalg.norm(potential) * np.linalg.norm(strength)
    return float(lengths(np.cross(potential, strength)).sum() / (size or 1))
