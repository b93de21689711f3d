"""The bound states in which the ion can be left."""

from typing import NamedTuple

import numpy as np

from pyhelium.basis.channels import Channels
from pyhelium.one_electron.hamiltonian import OneElectron


class IonState(NamedTuple):
    """With M = 0, the state with -m is the mirror image of this one, and is not listed."""

    n: int
    l: int
    m: int

    @property
    def number(self) -> int:
        """Its place among the levels of its l, counted from 0."""
        return self.n - self.l - 1

    @property
    def copies(self) -> int:
        return 2 if self.m else 1


def bound_ion_states(ion: OneElectron, channels: Channels) -> list[IonState]:
    """List the states below zero that the inner electron can have when the other is far away."""
    return [
        IonState(l + 1 + number, l, m)
        for l in sorted({channel.l2 for channel in channels.far})
        for number in range(np.count_nonzero(ion.orbitals(l, channels.width).energies < 0))
        for m in range(l + 1)
    ]


def ion_energy(ion: OneElectron, width: int, state: IonState) -> float:
    return float(ion.orbitals(state.l, width).energies[state.number])
