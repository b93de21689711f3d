"""The time steps and the tolerance, chosen from the pulse and the atom."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from pyhelium.model.atom import Atom
from pyhelium.model.pulse import Pulse

# The phase that the fastest wave that matters may turn through in a step, by number of stages.
_PHASE_PER_STEP = {1: 0.06, 2: 0.5, 3: 1.3, 4: 2.3, 5: 3.4, 6: 4.5}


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
        for start, end in zip(self.edges, self.edges[1:], strict=False):
            if end > start:
                count = max(1, math.ceil((end - start) / self.longest_step - 1e-9))
                yield start, (end - start) / count, count


def choose_step(atom: Atom, pulse: Pulse, initial_energy: float, stages: int) -> float:
    fastest = 2 * pulse.photon_energy + pulse.envelope.bandwidth
    return _PHASE_PER_STEP[stages] / fastest


def choose_tolerance(atom: Atom, pulse: Pulse, initial_energy: float, step: float) -> float:
    return 1e-7
