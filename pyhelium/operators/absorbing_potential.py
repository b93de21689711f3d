"""The complex absorbing potential, -i (W(r1) + W(r2))."""

import numpy as np

from pyhelium.basis.angular import ROUND
from pyhelium.model.absorber import Absorber
from pyhelium.operators.groups import Group, OneBody, always


def absorbing_potential(absorber: Absorber) -> Group:
    part = OneBody(ROUND, lambda splines: always(splines.potential(absorber.value, absorber.start)))
    return Group("the absorber", (part,), lambda t: np.full(len(t), -1j))
