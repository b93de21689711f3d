"""How much of a state has each L, M and parity, with M along the input's z."""

from dataclasses import dataclass

import numpy as np

from pyhelium.basis.channels import Parity
from pyhelium.basis.terms import overlap_operator
from pyhelium.engines.packed_state import PackedState
from pyhelium.signatures import readable


@readable
@dataclass(frozen=True)
class SymmetryShare:
    """The part of the final state that has one symmetry.

    Attributes
    ----------
    total_l, total_m : int
        The total angular momentum L, and its component M along z.
    parity : str
        ``"even"`` or ``"odd"``.
    probability : float
        Those of all the symmetries add up to the norm, so what was absorbed is in none.
    """

    total_l: int
    total_m: int
    parity: Parity
    probability: float


def symmetry_shares(state: PackedState) -> list[SymmetryShare]:
    """The members of a multiplet are packed alike, so their overlaps give its density matrix."""
    space, shares = state.space, []
    channels, rows, (image,) = space.channels, space.rows, space.stack(1)
    space.product(overlap_operator(channels, space.splines.overlap))(state.vector, image)
    for multiplet, members in channels.multiplets.items():
        parts = (rows.with_channels(channels.with_symmetry(own).members) for own in members)
        places = np.array([rows.places(part) for part in parts])
        matrix = space.engine.sum(image[places] @ state.vector[places].conj().T)
        for total_m, row in channels.to_input_axes(multiplet).items():
            weight = max(float((row @ matrix @ row.conj()).real), 0.0)
            shares.append(SymmetryShare(multiplet.total_l, total_m, multiplet.parity_name, weight))
    return sorted(shares, key=lambda share: (share.total_l, share.total_m, share.parity))
