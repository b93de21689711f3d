"""1/r12 in the time step's preconditioner, where both electrons are near the nucleus.

M, the matrix that `fast_diagonalisation.py` inverts, lacks 1/r12, which matters most there.
In a large box that corner is cheap, so its low multipoles are put back to first order:

    y -= M⁻¹ (coupling ⊗ 1/r12) y.

That saves one sweep in three. The corner has a window of its own, and ranks share out its
symmetries, so the correction is the same however the rows are cut.
"""

import numpy as np
from numpy.typing import DTypeLike

from pyhelium import calibration
from pyhelium.arrays import Complexes
from pyhelium.basis.channels import Channels
from pyhelium.basis.cuts import WindowLayout
from pyhelium.basis.slab import Slab
from pyhelium.basis.terms import Operator
from pyhelium.native.vectors import first_numbers
from pyhelium.operators.fast_diagonalisation import FastDiagonalisation
from pyhelium.operators.hamiltonian import Hamiltonian


def corner_pays(hamiltonian: Hamiltonian, first: WindowLayout) -> bool:
    """The corner's window must be small beside the box."""
    n, rows = hamiltonian.splines.size, first.extents[0][1] + hamiltonian.splines.order - 1
    share = rows / n if hamiltonian.channels.inner else (rows / n) ** 2
    return hamiltonian.atom.repulsion and share <= calibration.CORNER_MOST_SHARE


class CornerCorrection:
    """Finds the correction in some channels, on the rows `changed`, from y on the rows `read`."""

    def __init__(self, hamiltonian: Hamiltonian, inverse: FastDiagonalisation, own: Slab) -> None:
        """`inverse` has only the corner's window, and `own` has whole symmetries."""
        (_, edge), ((_, stop),) = inverse.layout
        self._inverse, self._repulsion = inverse, _terms_within(hamiltonian, own.channels)
        self.read = own.within(0, stop + hamiltonian.splines.order - 1)
        self._window, self.changed = own.within(0, stop), own.within(0, edge)
        self._read_part, self._ones = first_numbers(self.read.size), np.ones((inverse.stages, 1))
        self._work: dict[DTypeLike, list[Complexes]] = {}

    def __call__(self, y: Complexes) -> Complexes:
        """Return what is to be taken off a stack, which begins with the rows `read`.

        The next call overwrites it.
        """
        inverse, kernels = self._inverse, self._inverse.kernels
        if y.dtype not in self._work:
            slabs = self.read, self._window, self.changed
            self._work[y.dtype] = [kernels.zeros(len(y), own.size, dtype=y.dtype) for own in slabs]
        coupled, image, change = self._work[y.dtype]
        if change.size:
            kernels.combine(inverse.coupling[None], y, coupled, parts=self._read_part)
            table, negligible = self._repulsion.table(self._ones), inverse.negligible
            kernels.apply_table(table, self.read, coupled, self._window, image, False, negligible)
            inverse.apply(self._window, image, self.changed, change)
            inverse.sleep()  # A correction that is negligible may be left out in any one sweep.
        return change


def _terms_within(hamiltonian: Hamiltonian, own: Channels) -> Operator:
    repulsion = hamiltonian.low_multipoles or Operator(own, [[]])
    if own is repulsion.channels:  # Its table then serves every place of the front.
        return repulsion
    terms = [term for term in repulsion.groups[0] if term.source in own.index]
    return Operator(own, [terms], repulsion.near)
