"""How much `double` has yet to change.

The products of Coulomb waves leave out 1/r12, so that alone moves the yield, at the rate
2 Im ⟨P ψ| 1/r12 |ψ⟩. It matters longest for an electron at threshold, which is at r ∝ t^(2/3). So
what is left falls as t^(-4/3), and is 3/4 of the rate times the time since the pair was born.
"""

import numpy as np

from pyhelium.analysis.yields import Yields
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.basis.splines import dense
from pyhelium.engines.packed_state import PackedState
from pyhelium.native.pool import in_threads
from pyhelium.operators.hamiltonian import Hamiltonian


def unsettled(
    yields: Yields, hamiltonian: Hamiltonian, radius: float, negligible: float
) -> tuple[float, float]:
    """Return that change, and the weight of the pairs that are still within a radius."""
    rest, ion, repulsion = yields.continuum, hamiltonian.ion, hamiltonian.low_multipoles
    if repulsion is None:
        return 0.0, 0.0
    space, splines = rest.space, ion.splines
    pushed = PackedState(space, space.stack(1)[0])
    space.product(repulsion, negligible)(rest.vector, pushed.vector)
    count = min(splines.size, int(np.searchsorted(splines.breakpoints, radius)) + 1)
    root = np.linalg.cholesky(dense(splines.overlap[:count])).T

    def of_one_l(l: int) -> tuple[Complexes, Reals]:
        own, bras = ion.orbitals(l), ion.continuum_bras(l, yields.rewind_time)
        projector = own.states @ bras.conj().T @ bras @ own.box
        return projector, root @ own.states[:count] * (own.energies > 0) @ own.box

    by_l = in_threads(of_one_l, range(space.channels.l_max + 1), splines.is_large)
    projectors, near = zip(*by_l, strict=True)
    images = pushed.whole

    def weigh(channel: Channel, matrix: Complexes) -> Reals:
        l1, l2, image = channel.l1, channel.l2, space.whole.matrix(images, channel)
        rate = 2 * np.vdot(projectors[l1] @ matrix @ projectors[l2].T, image).imag
        own = [rate, np.linalg.norm(near[l1] @ matrix @ near[l2].T) ** 2]
        return np.array(own, float) * (1.0 if l1 == l2 else 2.0)

    rate, weight = space.engine.sum(sum(rest.map_leading(weigh).values(), np.zeros(2)))
    return 0.75 * abs(rate) * yields.rewind_time, weight
