"""The time steps and the tolerance, chosen from the pulse and the atom.

perf/defaults.py measures how well these rules do.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from pyhelium.model.pulse import Pulse
from pyhelium.operators.hamiltonian import Hamiltonian

# The phase that the fastest wave that matters may turn through in a step, by number of stages.
_PHASE_PER_STEP = {1: 0.04, 2: 0.36, 3: 1.15, 4: 2.25, 5: 3.5, 6: 4.8}


@dataclass(frozen=True)
class Schedule:
    """Even steps between the times at which the field is not smooth."""

    edges: tuple[float, ...]
    longest_step: float

    def __len__(self) -> int:
        return sum(count for _, _, count in self._runs())

    def __iter__(self) -> Iterator[tuple[float, float]]:
        """Each step's start and length."""
        for start, step, count in self._runs():
            yield from ((start + i * step, step) for i in range(count))

    def _runs(self) -> Iterator[tuple[float, float, int]]:
        for start, end in pairwise(self.edges):
            if end > start:
                count = max(1, math.ceil((end - start) / self.longest_step - 1e-9))
                yield start, (end - start) / count, count


def choose_step(hamiltonian: Hamiltonian, pulse: Pulse, binding: float, stages: int) -> float:
    """`binding` is the energy that frees both electrons from the initial state."""
    return _PHASE_PER_STEP[stages] / _highest_energy(hamiltonian, pulse, binding)


def choose_tolerance(hamiltonian: Hamiltonian, pulse: Pulse, binding: float, step: float) -> float:
    """A small part of the amplitude of double ionization, which is the weakest signal."""
    omega = pulse.photon_energy
    per_photon = min(1, pulse.peak_field / (math.sqrt(binding) * max(omega, binding / 2)))
    # Beside the first photon's amplitude, double ionization costs one or more further photons.
    # The spectrum's wings and the box leave a floor under that, however many are needed.
    further = 6e-3 if omega > binding else per_photon if 2 * omega > binding else per_photon**2
    tolerance = min(1e-6, 0.04 * per_photon * max(further, 1e-5))
    # Errors add up over the steps, so shorter steps each get less.
    share = min(1, step * _highest_energy(hamiltonian, pulse, binding) / 2)
    return max(1e-20, tolerance * share)


def _highest_energy(hamiltonian: Hamiltonian, pulse: Pulse, binding: float) -> float:
    """How far above the initial state the waves that matter lie."""
    omega = pulse.photon_energy
    absorbed = max(2, math.ceil(binding / omega)) * omega
    coupling = 2 * pulse.peak_field / omega * math.sqrt(2 * absorbed)  # A (p1 + p2)
    if hamiltonian.gauge == "length":
        coupling += pulse.peak_field * hamiltonian.splines.breakpoints[-1] / 2  # E z
    return float(absorbed + pulse.envelope.bandwidth + coupling)
