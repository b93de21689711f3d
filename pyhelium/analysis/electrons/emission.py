"""The electrons that a stationary outgoing wave x = (H - E S - i0)⁻¹ b carries off.

Beside a state of the ion with the energy ε, the other electron's wave x(r) solves (h - e) x = s,
with e = E - ε and the screened charge in h. Its amplitude ⟨u_e|s⟩ is the Wronskian of x with the
regular wave u_e, far out. Here that is the mean over a zone, in which a window θ falls from 1 to 0:

    a = √2 (-i)^l exp(iσ_l) ⟨θ u_e|h - e|x⟩.

u_e is the splines' own wave, so their error in the wavelength drops out. The window also cancels
what the other shells, with their other wavelengths, add to x as the outer electron polarises them.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyhelium.analysis.electrons.separation import Matrices, Separation
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.basis.splines import Splines, dense
from pyhelium.engines.base import Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.contour import smooth_step
from pyhelium.one_electron.hamiltonian import OneElectron


class Zone(NamedTuple):
    """The radii between which a window falls from 1 to 0."""

    start: float
    end: float

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    def window(self, splines: Splines) -> Reals:
        """Return the factor of each spline."""
        return smooth_step((self.end - splines.centres) / (self.end - self.start))


def beside_ion(
    space: Space,
    vectors: Sequence[Complexes] | Complexes,
    bras: Mapping[int, Reals],
    rows: int,
    separation: Separation | None = None,
) -> dict[Channel, Complexes]:
    """Project electron 2 of some vectors on the ion's levels, as [level, vector, spline].

    `bras` has the levels' overlaps with the first splines, for each l.
    """
    found: dict[Channel, Complexes] = {
        c: np.zeros((len(bras[c.l2]), len(vectors), rows), complex)
        for c in space.channels.far
        if c.l2 in bras
    }
    columns = min(space.splines.size, space.channels.width + space.splines.order - 1)
    for place, vector in enumerate(vectors):
        state, slab = PackedState(space, vector), space.whole
        if separation is None:
            whole, own = state.whole, found.keys() & slab.channels.index.keys()
            matrices: Matrices = {c: slab.matrix(whole, c, bras[c.l2].shape[1]) for c in own}
        else:
            matrices = separation.inner_view(
                {c: state.matrix(c, columns) for c in space.channels.far}
            )
        for channel in found.keys() & matrices.keys():
            matrix = matrices[channel][:rows, : (bra := bras[channel.l2]).shape[1]]
            found[channel][:, place] = bra @ matrix.real.T + 1j * (bra @ matrix.imag.T)
    return found if separation else {c: space.engine.sum(waves) for c, waves in found.items()}


class Matching:
    """Turns the outer electron's waves into amplitudes and currents."""

    def __init__(self, outer: OneElectron, zone: Zone) -> None:
        """The grid of `outer` must be that of the waves, up to the end of the zone."""
        self._outer, self.zone, window = outer, zone, zone.window(outer.splines)
        self.rows = min(int(np.count_nonzero(window)) + outer.splines.order - 1, len(window))
        self._window, self._overlap = window[: self.rows], dense(outer.splines.overlap[: self.rows])

    def bras(self, l: int, energy: Reals) -> Complexes:
        """Return ⟨θu|h - e and ⟨θu|S with the factors of a, as [2, energy, spline]."""
        orbitals = self._outer.orbitals(l)
        waves = orbitals.waves(energy) @ orbitals.states[: self.rows].T * self._window
        phase, plain = self._outer.outgoing_phase(l, energy), waves @ self._overlap
        return (
            np.sqrt(2)
            * phase[:, None]
            * np.array([waves @ self._h(l) - energy[:, None] * plain, plain])
        )

    def currents(self, l: int, waves: Complexes, energy: Reals) -> Reals:
        """Return |a|² of some waves as [..., spline], from their current. They need no u_e."""
        waves = waves[..., : self.rows]
        image = waves @ self._h(l) - energy[..., None] * (waves @ self._overlap)
        return -2 / np.pi * (waves.conj() * self._window * image).sum(axis=-1).imag

    def _h(self, l: int) -> Reals:
        return dense(self._outer.band(l)[: self.rows])


def amplitudes_near(bras: Complexes, waves: Complexes, offset: Complexes) -> Complexes:
    """Return a, from x and dx/dE as [2, energy, spline] at energies that are `offset` lower.

    It is the source (h - e) x that is carried over to first order, as it has a short range.
    """
    (x, slope), offset = waves[..., : bras.shape[2]], offset[:, None]
    return (bras[0] * (x + offset * slope) + bras[1] * offset**2 * slope).sum(axis=-1)
