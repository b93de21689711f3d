"""One-electron states of h = p²/2μ + V(r) in the spline basis: bound, and free at any energy.

Between the box's levels E_n, the basis still has a regular solution of (h - E) u = 0: the one with
a source at the wall, u ∝ Σ |n⟩ ⟨n|wall⟩ / (E_n - E). Matching it to the exact wave near the
nucleus normalises it in energy. Unlike the exact wave itself, it is orthogonal to the basis's own
bound states, and it has the wavelength with which the basis carried the electron outwards.

Such a state does not vanish at the wall, so a wave that touches the wall would put fringes on every
energy. Each level's amplitude is therefore wound back by exp(iE_n t), to when the wave was made and
lay near the nucleus. That changes nothing for a wave inside the box, and undoes any reflection.
"""

from functools import cached_property

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.splines import Splines
from pyhelium.model.potential import Potential
from pyhelium.native.integrals import band_product


class Orbitals:
    """The states of one potential and one l. Each comes as a row of overlaps with the splines."""

    def __init__(
        self, splines: Splines, band: Reals, potential: Potential, l: int, size: int
    ) -> None:
        """`band` is h for this potential and l, and only the first `size` splines are used.

        `OneElectron.orbitals` makes these objects.
        """
        self._splines, self._potential, self._l = splines, potential, l
        self.energies, states = splines.eigenstates(band, 0, size)
        states = np.pad(states, ((0, splines.size - size), (0, 0)))
        # LAPACK's signs are arbitrary, and all ranks must agree on them.
        self.states = states * np.sign(states.max(axis=0) + states.min(axis=0))

    @cached_property
    def box(self) -> Reals:
        """The overlaps ⟨n|B_i⟩ of each level in `energies`, whose state has unit norm."""
        return band_product(self._splines.overlap, self.states).T

    def waves(self, energy: Reals) -> Reals:
        """Return ⟨u_E|n⟩, for waves that are normalised to δ(E - E') and start out positive."""
        gaps = self.energies - energy[:, None]
        weights = self.states[-1] / np.where(gaps == 0, 1e-100, gaps)
        return weights * self._normalisation(energy, weights @ self.states.T)[:, None]

    def free(self, energy: Reals, rewind_time: float = 0.0) -> Complexes:
        """Return ⟨u_E|B_i⟩ for the same waves."""
        gaps = self.energies - energy[:, None]
        return self.waves(energy) * np.exp(1j * gaps * rewind_time) @ self.box

    def _normalisation(self, energy: Reals, coefficients: Reals) -> Reals:
        """Return the factor that fits each wave to the exact one, over its first lobe."""
        from pyhelium.one_electron import scattering  # Its special functions are slow to import.

        x, weights = scattering.MATCHING_RULE
        wall = self._splines.breakpoints[-1]
        radius, exact = scattering.inner_wave(self._potential, self._l, energy, wall / 2)
        values = self._splines.values(np.outer(x, radius).ravel()).tocoo()
        products = values.data * coefficients[values.row % len(radius), values.col]
        ours = np.bincount(values.row, products, len(x) * len(radius)).reshape(len(x), -1)
        # A smooth test function averages out the splines' ripple.
        test = weights * x ** (self._l + 1) * (1 - x**2) ** 2
        return (exact @ test) / (test @ ours)
