"""What a spectrum needs in order to say where it is not to be trusted."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhelium import units
from pyhelium.arrays import Reals

_MOST_RANGES = 4
# Two doubtful energies belong to one range unless more points than this lie between them.
_GAP = 16


class Steps(NamedTuple):
    """How a run's steps were taken. `Numerics` describes each."""

    stages: int
    step: float
    residual: float
    taken: int = 0


def name_ranges(what: str, energy: Reals, is_doubtful: NDArray[np.bool_], how: str) -> list[str]:
    """Name the doubtful ones of some rising energies as a few ranges, parted at the widest gaps."""
    if not is_doubtful.any():
        return []
    own = energy[is_doubtful] * units.EV
    gaps = np.diff(own)
    widest = np.argsort(-gaps)[: _MOST_RANGES - 1]
    spacing = np.diff(energy * units.EV, append=np.inf)[is_doubtful][widest]
    spacing = np.minimum(spacing, np.diff(energy * units.EV, prepend=-np.inf)[is_doubtful][widest])
    parts = np.split(own, np.sort(widest[gaps[widest] > _GAP * spacing]) + 1)
    ends = [(f"{part[0]:.4g}", f"{part[-1]:.4g}") for part in parts]
    ranges = [f"at {low}" if low == high else f"from {low} to {high}" for low, high in ends]
    return [f"{what} {', '.join(ranges)} eV {how}"]
