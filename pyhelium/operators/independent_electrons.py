"""The preconditioner of a shifted solve: (h(1) + h(2) - E)⁻¹ on the whole box, at any angle θ.

In each channel that is a Sylvester equation, h1 X S + S X h2 - E S X S = B. The eigenvectors of a
scaled h are ill-conditioned, so it is solved in the Schur vectors, as Bartels and Stewart do.

The ion's shells that the energy reaches keep the bare h. All other orbitals see the nucleus
screened by an electron in those shells, so the model has the right Rydberg series at each
threshold.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pyhelium import calibration
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.basis.slab import Slab
from pyhelium.basis.splines import dense
from pyhelium.model.contour import Contour
from pyhelium.native.kernels import column_planes, sylvester
from pyhelium.native.pool import in_threads
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.separable import invert_channel
from pyhelium.operators.true_core import core_shift


class Schur(NamedTuple):
    """With these, left @ h @ right is `triangle`, and left @ S @ right is 1."""

    left: Complexes
    triangle: Reals  # It is in `column_planes`.
    right: Complexes


class IndependentElectrons:
    def __init__(self, hamiltonian: Hamiltonian, turn: complex, contour: Contour | None) -> None:
        """The radii are multiplied by `turn`, or follow a contour."""
        self._atom, self._ion = hamiltonian.atom, hamiltonian.ion
        self._turn, self._contour, self._shift = 1 / turn, contour, core_shift(hamiltonian)
        self._schur = cache(self._decompose)

    def invert(self, whole: Slab, x: Complexes, energy: complex) -> Complexes:
        """Apply the inverse to a vector that has every row of some channels."""
        y = np.empty_like(x)
        shell = min(self._atom.shell_above(energy.real), calibration.MODEL_HIGHEST_SHELL)
        if shell > 1 and not self._atom.is_round:
            # The model's excited thresholds are not the true ones, so its poles must not be sharp.
            energy = energy - 1j * calibration.AXIAL_MODEL_WIDTH * self._atom.ion_energy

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

        def cloud(r: Reals) -> Complexes:
            rho = self._contour(r) if self._contour else r + 0j
            return np.exp(-rho / length) / np.sqrt(rho**2 + (shell**2 / charge) ** 2)

        def matrix(band: Reals | Complexes) -> Complexes:
            whole = dense(band.real[:size]) + 1j * dense(band.imag[:size])
            return np.asarray(root @ whole @ root.T, complex)

        band = turn * (ion.band(l) + ion.turned_potential(1 / turn))
        band += (turn**2 - turn) * ion.kinetic(l)
        if self._contour is not None:
            band += ion.scaled_change(self._contour, l)
        scaled, others = matrix(band), np.eye(size, dtype=complex)
        screening = matrix(ion.splines.complex_potential(cloud))
        if shell > l:
            energies, states = np.linalg.eig(scaled)
            for number, state in enumerate(states.T[np.argsort(energies.real)[: shell - l]]):
                others -= (projector := np.outer(state, state) / (state @ state))
                scaled += self._shift * projector * (l == number == 0)
        scaled += self._atom.repulsion * turn * others @ screening @ others
        triangle, vectors = scipy.linalg.schur(scaled, output="complex")
        return Schur(vectors.conj().T @ root, column_planes(triangle), root.T @ vectors)
