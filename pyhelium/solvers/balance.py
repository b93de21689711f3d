"""Share the rows out among the ranks, so that each has the same work in a time step.

The work is estimated from the state and not timed, so that a run can be repeated exactly.
"""

from collections.abc import Sequence

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Reals
from pyhelium.basis.slab import Slab, even_cuts
from pyhelium.engines.packed_state import PackedState


def balanced_cuts(
    state: PackedState, front: int, negligible: float, present: Sequence[int] = ()
) -> list[int]:
    """Return the limits of the ranks' rows. The `present` ones stay unless new ones gain enough."""
    ranks = state.space.engine.ranks
    if ranks == 1:
        return [0, front]
    costs = row_costs(state, front, negligible)
    cuts, before = even_cuts(costs, ranks), np.r_[0, np.cumsum(costs)]
    if present and present[-1] == front:
        old, new = (np.diff(before[list(own)]).max() for own in (present, cuts))
        if not old > (1 + calibration.BALANCE_GAIN) * new:
            return list(present)
    return cuts


def row_costs(state: PackedState, front: int, negligible: float) -> Reals:
    """Estimate each row's work, in units of that for one number which is zero.

    A number costs more once the wave is there, and more again for each decade by which it stands
    above a floor, as screening then keeps more terms. Each channel of a row costs some more.
    """
    rows, costs = state.space.rows, np.zeros(front)
    awake, per_decade, per_channel = calibration.BALANCE_COSTS
    for row in range(rows.start, min(rows.stop, front)):
        numbers = state.vector[rows.offset(row) : rows.offset(row + 1)]
        sizes = np.abs(numbers[numbers != 0]) / (calibration.BALANCE_FLOOR * negligible)
        costs[row] = awake * len(sizes) + per_decade * np.log10(sizes[sizes > 1]).sum()
        channels = rows.channels.members if row < rows.channels.width else rows.channels.far
        costs[row] += per_channel * len(channels) * (len(sizes) > 0)
    whole = Slab(rows.channels, 0, front)
    return state.space.engine.sum(costs) + np.diff([whole.offset(i) for i in range(front + 1)])
