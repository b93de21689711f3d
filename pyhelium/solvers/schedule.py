"""The time steps and the tolerance, chosen from the pulses and the atom.

The constants of these rules are in `calibration`, and perf/defaults.py measures how well they do.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from pyhelium import calibration
from pyhelium.estimates.escape import Escape
from pyhelium.model.field import Field, Waveform, edge_jump, largest_sum, peak_integral


@dataclass(frozen=True)
class Schedule:
    """The steps of a run. They are even in each stretch between two kinks of the field."""

    field: Field
    after: float
    stages: int
    longest_step: float
    tolerance: float
    highest_energy: float
    stops: tuple[float, ...] = ()  # These are earlier values of `after`, at which steps also end.
    joints: tuple[float, ...] = ()  # Steps also end at these times within the field.

    def __len__(self) -> int:
        return sum(count for _, _, count in self._stretches)

    def step(self, index: int) -> tuple[float, float]:
        """Return a step's start and its length."""
        for start, length, count in self._stretches:
            if index < count:
                return start + index * length, length
            index -= count
        raise IndexError(index)

    def time(self, done: int) -> float:
        return self.field.end + self.after if done == len(self) else self.step(done)[0]

    @property
    def longest_taken(self) -> float:
        """The longest step that is really taken, as the steps must fit between the edges."""
        return max(length for _, length, count in self._stretches if count)

    def extended_to(self, time: float) -> "Schedule":
        """Return a schedule with the same steps, and then more of them up to a later time."""
        return replace(self, after=time - self.field.end, stops=(*self.stops, self.after))

    def is_sampled(self, done: int) -> bool:
        """Say whether the history is recorded after this number of steps."""
        stride = max(
            1, int(calibration.PHASE_PER_SAMPLE / (self.highest_energy * self.longest_step))
        )
        return done % stride == 0 or done == len(self)

    @cached_property
    def _stretches(self) -> list[tuple[float, float, int]]:
        """The stretches of equal steps, each as (start, length of a step, number of steps)."""
        stretches = []
        edges = sorted({t for pulse in self.field.pulses for t in pulse.edges}.union(self.joints))
        for start, end in pairwise(edges):
            if end - start > 1e-12 * end:
                count = max(1, math.ceil((end - start) / self.longest_step - 1e-9))
                stretches.append((start, (end - start) / count, count))
        # The wait goes on at the same step if it can, so that the history is evenly sampled.
        length = stretches[-1][1]
        if not length > calibration.SHORTEST_KEPT_STEP * self.longest_step:
            length = self.longest_step
        for first, last in pairwise([0.0, *self.stops, self.after]):
            start, count = edges[-1] + first, math.floor((last - first) / length + 1e-9)
            stretches.append((start, length, count))
            if (left := last - first - count * length) > 1e-9 * length:
                stretches.append((start + count * length, left, 1))
        return stretches


def highest_energy(field: Field, binding: float, dipole_length: float) -> float:
    """Estimate how far above the initial state the waves that matter lie.

    It is the energy of the photons that free both electrons, and of at least two, plus the size of
    the coupling to the field. `binding` is the energy that frees both electrons. `dipole_length` is
    the box's radius in the length gauge, and zero in the velocity gauge.
    """
    absorbed = max(
        max(2, math.ceil(binding / pulse.photon_energy)) * pulse.photon_energy + pulse.bandwidth
        for pulse in field.pulses
    )
    # The first term is the size of A (p1 + p2), and the second is that of E z.
    speed = 2 * math.sqrt(2 * absorbed)
    coupling = largest_sum(
        field.pulses, lambda p: p.peak_field * (speed / p.photon_energy + dipole_length / 2)
    )
    return (absorbed + coupling) * max(_wings(pulse, binding) for pulse in field.pulses)


def highest_single_energy(escape: Escape, field: Field, dipole_length: float) -> float:
    """Do what `highest_energy` does, when only one electron leaves.

    It also keeps the steps short enough for the history to hold the harmonics beyond their cutoff.
    """
    photon = max(pulse.photon_energy + pulse.bandwidth for pulse in field.pulses)
    harmonic = calibration.ENERGY_PER_CUTOFF * escape.cutoff
    coupling = peak_integral(field.pulses, 0) * dipole_length / 2
    return max(photon, harmonic, escape.potential + escape.momentum**2 / 2) + coupling


def choose_single_tolerance(escape: Escape, field: Field, steps: float) -> float:
    """Choose a tolerance that, summed as a random walk, is well below the yield's amplitude."""
    # A field that hardly ionizes still polarizes the atom, and rounding is relative to that.
    polarized = max(pulse.peak_field for pulse in field.pulses) / escape.potential**1.5
    amplitude = max(math.sqrt(escape.probability), calibration.LEAST_SINGLE_RATIO * polarized) or 1
    tolerance = calibration.SINGLE_NOISE_SHARE * amplitude / math.sqrt(max(steps, 1))
    return min(max(tolerance, calibration.TIGHTEST_TOLERANCE), calibration.LOOSEST_SINGLE_TOLERANCE)


def choose_step(highest: float, stages: int) -> float:
    return calibration.PHASE_PER_STEP[stages] / highest


def choose_tolerance(field: Field, binding: float, phase_per_step: float) -> float:
    """Choose a tolerance well below the amplitude of double ionization, the weakest signal."""
    signals = [_double_amplitude(pulse, binding) for pulse in field.pulses if pulse.peak_field]
    limits = [calibration.TOLERANCE_PER_AMPLITUDE * signal for signal in signals]
    tolerance = min([calibration.LOOSEST_TOLERANCE, *limits])
    # Errors add up over the steps, so shorter steps each get less.
    tolerance *= min(1, phase_per_step / calibration.FULL_TOLERANCE_PHASE)
    return max(calibration.TIGHTEST_TOLERANCE, tolerance)


def _double_amplitude(pulse: Waveform, binding: float) -> float:
    """Estimate the amplitude of double ionization by one pulse."""
    omega = pulse.photon_energy
    per_photon = _per_photon(pulse, binding)
    # Beside the first photon's amplitude, double ionization costs one or more further photons.
    # The spectrum's wings and the box leave a floor under that, however many are needed.
    if omega > binding:
        further = calibration.ONE_PHOTON_DOUBLE_RATIO
    else:
        further = per_photon ** min(
            calibration.MOST_FURTHER_PHOTONS, math.ceil(binding / omega) - 1
        )
    return per_photon * max(further, calibration.LEAST_DOUBLE_RATIO)


def _wings(pulse: Waveform, binding: float) -> float:
    """Return a factor on the highest energy, for when the spectrum's wings ionize the most.

    The far wings, and not the centre, make the double ionization if A jumps at the pulse's ends, or
    if two photons are too few. They still count just above that threshold.
    """
    if pulse.peak_field and edge_jump(pulse) > _per_photon(pulse, binding):
        return calibration.ENERGY_FACTOR_FOR_EDGE_JUMP
    if 2 * pulse.photon_energy < binding:
        return calibration.ENERGY_FACTOR_FOR_WINGS
    near, factor = calibration.ENERGY_FACTOR_NEAR_THRESHOLD
    return factor if 2 * pulse.photon_energy < near * binding else 1.0


def _per_photon(pulse: Waveform, binding: float) -> float:
    """Estimate the amplitude for absorbing one photon."""
    return min(1, pulse.peak_field / (math.sqrt(binding) * max(pulse.photon_energy, binding / 2)))
