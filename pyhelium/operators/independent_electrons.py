"""The preconditioner of a shifted solve: (h(1) + h(2) - E)⁻¹ on the whole box, at any angle θ.

In each channel that is a Sylvester equation, h1 X S + S X h2 - E S X S = B. The eigenvectors of a
scaled h are ill-conditioned, so it is solved in the Schur vectors, as Bartels and Stewart do.

The ion's shells that the energy reaches keep the bare h. All other orbitals see the nucleus
screened by an electron in those shells, so the model has the right Rydberg series at each
threshold.
"""

import cmath
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pyhelium import calibration
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.basis.slab import Slab
from pyhelium.basis.splines import dense
from pyhelium.model.atom import Atom
from pyhelium.native.kernels import column_planes, sylvester
from pyhelium.native.pool import in_threads
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.separable import invert_channel


class Schur(NamedTuple):
    """With these, left @ h @ right is `triangle`, and left @ S @ right is 1."""

    left: Complexes
    triangle: Reals  # It is in `column_planes`.
    right: Complexes


class IndependentElectrons:
    def __init__(
        self,
        atom: Atom,
        ion: OneElectron,
        angle: float,
        boundary: Callable[[int], Complexes] | None = None,
    ) -> None:
        """`boundary` gives a further band of h for each l."""
        self._boundary = boundary
        self._atom, self._ion, self._turn = atom, ion, cmath.exp(-1j * angle)
        self._schur = cache(self._decompose)

    def invert(self, whole: Slab, x: Complexes, energy: complex) -> Complexes:
        """Apply the inverse to a vector that has every row of some channels."""
        y = np.empty_like(x)
        shell = min(self._atom.shell_above(energy.real), calibration.MODEL_HIGHEST_SHELL)

        def solve(channel: Channel, planes: Reals) -> Reals:
            _, rows, width = planes.shape
            one, two = self._schur(channel.l1, rows, shell), self._schur(channel.l2, width, shell)
            source = one.left @ (planes[0] + 1j * planes[1]) @ two.right
            matrix = one.right @ sylvester(one.triangle, two.triangle, energy, source) @ two.left
            return np.array([matrix.real, matrix.imag])

        is_large = whole.size > calibration.MODEL_THREADS_ABOVE
        in_threads(partial(invert_channel, solve, whole, x, y), whole.channels.leading, is_large)
        return y

    def _decompose(self, l: int, size: int, shell: int) -> Schur:
        ion, turn, charge = self._ion, self._turn, self._atom.tightness
        length = self._atom.debye_length or np.inf
        root = np.linalg.inv(np.linalg.cholesky(dense(ion.splines.overlap[:size])))
        cloud = ion.splines.potential(
            lambda r: np.exp(-r / length) / np.hypot(r, shell**2 / charge)
        )
        whole, kinetic, screening = (
            root @ dense(band[:size]) @ root.T for band in (ion.band(l), ion.kinetic(l), cloud)
        )
        scaled, others = turn * whole + (turn**2 - turn) * kinetic, np.eye(size, dtype=complex)
        band = turn * ion.turned_potential(1 / turn)[:size]
        if self._boundary is not None:
            band += self._boundary(l)[:size]
        if band.any():
            scaled += root @ (dense(band.real) + 1j * dense(band.imag)) @ root.T
        if shell > l:
            energies, states = np.linalg.eig(scaled)
            for state in states.T[np.argsort(energies.real)[: shell - l]]:
                others -= np.outer(state, state) / (state @ state)
        scaled += self._atom.repulsion * turn * others @ screening @ others
        triangle, vectors = scipy.linalg.schur(scaled, output="complex")
        return Schur(vectors.conj().T @ root, column_planes(triangle), root.T @ vectors)
