"""The bound states in which the ion can be left, and the outer electron's waves beside each."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.basis.channels import Channel, Channels
from pyhelium.one_electron.axial import AxialState
from pyhelium.one_electron.hamiltonian import OneElectron

# An ion that is not round has its true states up to this shell.
_AXIAL_SHELLS = 5


class IonState(NamedTuple):
    n: int
    l: int
    m: int

    @property
    def number(self) -> int:
        """Its place among the levels of its l, counted from 0."""
        return self.n - self.l - 1


class Exit(NamedTuple):
    """A state of the ion, with the l and m of the electron that leaves it."""

    ion: IonState
    l: int
    m: int


def bound_ion_states(ion: OneElectron, channels: Channels) -> list[IonState]:
    """List the states below zero that the inner electron can have when the other is far away."""
    return [
        IonState(l + 1 + number, l, m)
        for l in sorted({channel.l2 for channel in channels.far})
        for number in range(np.count_nonzero(ion.orbitals(l, channels.width).energies < 0))
        for m in range(-l, l + 1)
    ]


def outer_waves(channels: Channels, state: IonState) -> tuple[tuple[int, int], ...]:
    """List the (l, m) that make a parity and an M of the basis with a state of the ion.

    L is not limited, because a field mixes the ion's l.
    """
    present = sorted({(symmetry.total_m, symmetry.parity) for symmetry in channels.symmetries})
    waves = (
        (l, total_m - state.m)
        for total_m, parity in present
        for l in range(abs(total_m - state.m), channels.l_max + 1)
        if (-1) ** (l + state.l) == parity
    )
    return tuple(sorted(waves))


def exits_of(channels: Channels, states: Iterable[IonState]) -> list[Exit]:
    return [Exit(state, l, m) for state in states for l, m in outer_waves(channels, state)]


def axial_states(ion: OneElectron, channels: Channels) -> dict[IonState, AxialState]:
    """Return the lowest true states of an ion that is not round, for each m from 0.

    Those of higher shells count as the orbitals of its round part.
    """
    if ion.potential.is_round:
        return {}
    axial = ion.axial(channels.ion_l_max, channels.width)
    shells = int(np.clip(np.count_nonzero(axial.orbitals[0].energies < 0), 1, _AXIAL_SHELLS))
    by_m = ((m, axial.states(m, shells)) for m in range(shells))
    return {IonState(n, l, m): state for m, own in by_m for (n, l), state in own.items()}


def ion_energy(ion: OneElectron, channels: Channels, state: IonState) -> float:
    if own := axial_states(ion, channels).get(state._replace(m=abs(state.m))):
        return own.energy
    return float(ion.orbitals(state.l, channels.width).energies[state.number])


def uncoupling(exits: Sequence[Exit], channels: Sequence[Channel]) -> Reals:
    """Return the Clebsch-Gordan coefficients between exits and channels, whatever the ion's n."""
    return np.array(
        [
            [
                clebsch_gordan(c, own.m)
                if (c.l1, c.l2, c.symmetry.total_m) == (own.l, own.ion.l, own.m + own.ion.m)
                else 0.0
                for c in channels
            ]
            for own in exits
        ]
    ).reshape(len(exits), len(channels))
