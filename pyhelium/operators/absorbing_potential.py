"""The complex absorbing potential, -i (W(r1) + W(r2))."""

from dataclasses import dataclass

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Term, on_each_electron
from pyhelium.model.absorber import Absorber


@dataclass(frozen=True)
class AbsorbingPotential:
    """The group W(r1) + W(r2) of the Hamiltonian, whose coefficient is always -i."""

    absorber: Absorber

    def terms(self, splines: Splines, channels: Channels) -> list[Term]:
        band = splines.potential(self.absorber.value, self.absorber.start)
        return on_each_electron(channels, [band] * (channels.l_max + 1), splines.overlap)

    def coefficient(self, t: Reals) -> Complexes:
        return np.full(len(t), -1j)
