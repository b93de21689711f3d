"""The ion's true ground state in the preconditioners, for a target that is not round.

Their models have one electron in the orbital u of the round part, where the true state is φ. Near
the threshold they would then amplify the wrong waves. With V = 1 + Σ |φ - u⟩⟨u| over both
electrons, V M⁻¹ Vᵀ amplifies the right ones, if the model M has the energy of φ.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.engines.base import Space
from pyhelium.operators.hamiltonian import Hamiltonian

# The two states are cut off where their coefficients have fallen below this.
_TAIL = 1e-4


def core_shift(hamiltonian: Hamiltonian) -> float:
    """Return how far the ion's true ground state lies above that of the round part."""
    ion, channels = hamiltonian.ion, hamiltonian.channels
    if hamiltonian.atom.is_round:
        return 0.0
    true = ion.axial(channels.ion_l_max, channels.width)
    return true.lowest(0) - float(true.orbitals[0].energies[0])


class TrueCore:
    """It acts on a rank's whole channels, and does nothing for a round target."""

    def __init__(self, hamiltonian: Hamiltonian, space: Space) -> None:
        self._space, channels = space, space.channels
        self._bras: tuple[csr_array, ...] = ()
        if not (hamiltonian.atom.is_round or channels.blocks[0].lowest_l):
            axial = hamiltonian.ion.axial(channels.ion_l_max, channels.width)
            true, plain = axial.states(0, 1)[1, 0].amplitudes, axial.orbitals[0]
            changes = [own.states @ part for own, part in zip(axial.orbitals, true, strict=True)]
            changes[0] = changes[0] - plain.states[:, 0]
            columns = min(channels.width, int(np.flatnonzero(abs(plain.box[0]) > _TAIL)[-1]) + 1)
            self._bras = self._beside([plain.box[0]], columns), self._beside(changes, columns)

    def around(self, inverse: Callable[[Complexes], Complexes], x: Complexes) -> Complexes:
        """Apply a model's inverse to a vector of the space."""
        whole = self._space.to_whole(x)
        return self.from_model(inverse(self._moved(whole, *self._bras[::-1])))

    def from_model(self, whole: Complexes) -> Complexes:
        """Turn one of the model's states into a vector of the space."""
        return self._space.from_whole(self._moved(whole, *self._bras))

    def _moved(self, whole: Complexes, *bras: csr_array) -> Complexes:
        if not bras:
            return whole
        waves = self._space.engine.sum(bras[0] @ whole.view(float).reshape(-1, 2))
        return whole + 2 * np.ascontiguousarray(bras[1].T @ waves).view(complex)[:, 0]

    def _beside(self, by_l: list[Reals], columns: int) -> csr_array:
        """Return the matrix that gives the outer waves beside a state of electron 2 with m = 0."""
        slab, size = self._space.whole, self._space.splines.size
        outer = sorted({(c.symmetry.total_m, c.l1) for c in self._space.channels.members})
        # Unpacked, these numbers show where each coefficient lies, and with what factor.
        labels, found = np.arange(slab.size) + 1j, [np.zeros((3, 0))]
        for c in (own for own in slab.channels.far if own.l2 < len(by_l)):
            matrix = slab.matrix(labels, c, columns)
            i, j = np.nonzero(matrix.imag)
            values = clebsch_gordan(c, c.symmetry.total_m) * matrix.imag[i, j] * by_l[c.l2][j]
            rows = outer.index((c.symmetry.total_m, c.l1)) * size + i
            found.append(np.array([values, rows, np.rint(matrix.real[i, j] / matrix.imag[i, j])]))
        values, *places = np.hstack(found)
        shape = len(outer) * size, slab.size
        return csr_array((values, np.array(places, int)), shape)
