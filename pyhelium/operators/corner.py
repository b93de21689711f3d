"""1/r12 in the time step's preconditioner, where both electrons are near the nucleus.

M, the matrix that `fast_diagonalisation.py` inverts, lacks 1/r12, which matters most there.
In a large box that corner is cheap, so its low multipoles are put back to first order:

    y -= M⁻¹ (coupling ⊗ 1/r12) y.

That saves one sweep in three. The corner has a window of its own, and ranks share out its channels,
so the correction is the same however the rows are cut.
"""

from dataclasses import replace

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes
from pyhelium.basis.channels import Channels
from pyhelium.basis.cuts import WindowLayout
from pyhelium.basis.slab import Slab
from pyhelium.basis.terms import Operator
from pyhelium.native.vectors import Spans, first_numbers
from pyhelium.operators.fast_diagonalisation import FastDiagonalisation
from pyhelium.operators.hamiltonian import Hamiltonian


def corner_pays(hamiltonian: Hamiltonian, first: WindowLayout) -> bool:
    """The corner's window must be small beside the box."""
    n, rows = hamiltonian.splines.size, first.extents[0][1] + hamiltonian.splines.order - 1
    share = rows / n if hamiltonian.channels.inner else (rows / n) ** 2
    return hamiltonian.atom.repulsion and share <= calibration.CORNER_MOST_SHARE


class CornerCorrection:
    """Finds the correction in some channels, on the rows `changed`, from y on the rows `read`."""

    def __init__(
        self, hamiltonian: Hamiltonian, inverse: FastDiagonalisation, own: Channels, front: int
    ) -> None:
        """`inverse` has only the corner's window."""
        (_, edge), ((_, stop),) = inverse.layout
        self._inverse, self._repulsion = inverse, _terms_into(hamiltonian, own)
        sources = self._repulsion.channels
        self.read = Slab(sources, 0, min(front, stop + hamiltonian.splines.order - 1))
        self.changed = Slab(own, 0, edge)
        self._window, self._own_window = Slab(sources, 0, stop), Slab(own, 0, stop)
        starts, lengths = self._window.spans(self._own_window)
        self._to_own = Spans(starts, np.cumsum(lengths) - lengths, lengths)

    def __call__(self, y: Complexes) -> Complexes:
        """Return what is to be taken off a stack, which begins with the rows `read`."""
        inverse, slabs = self._inverse, (self.read, self._window, self._own_window, self.changed)
        kernels = inverse.kernels
        coupled, image, source, change = (
            kernels.empty(len(y), own.size, dtype=y.dtype) for own in slabs
        )
        if not change.size:
            return change
        kernels.combine(inverse.coupling[None], y, coupled, parts=first_numbers(self.read.size))
        table, negligible = self._repulsion.table(np.ones((len(y), 1))), inverse.negligible
        kernels.apply_table(table, self.read, coupled, self._window, image, False, negligible)
        if image.shape == source.shape:
            source = image
        else:  # Only a rank has sources that are not its own.
            for whole, own in zip(image, source, strict=True):
                self._to_own.copy(whole, own)
        inverse.apply(self._own_window, source, self.changed, change)
        return change


def _terms_into(hamiltonian: Hamiltonian, own: Channels) -> Operator:
    """Return the terms that add to some channels, on these and on their sources."""
    repulsion = hamiltonian.low_multipoles or Operator(own, [[]])
    terms = [
        replace(term, targets=targets)
        for term in repulsion.groups[0]
        if (targets := {c: weight for c, weight in term.targets.items() if c in own.index})
    ]
    channels = own.only({*own.members, *(term.source for term in terms)})
    return Operator(channels, [terms], repulsion.near)
