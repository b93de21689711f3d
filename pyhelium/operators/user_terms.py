"""The user's own operators, as groups of H or as terms whose expectation value is taken."""

import math
from functools import partial

import numpy as np

from pyhelium.basis.angular import Tensor
from pyhelium.basis.frame import Frame
from pyhelium.model.field import Field
from pyhelium.model.terms import UserTerm
from pyhelium.operators.groups import Group, OneBody, always


def user_group(term: UserTerm, field: Field, frame: Frame) -> Group:
    return Group(term.name, (user_part(term, frame),), partial(term.coefficient, field))


def user_part(term: UserTerm, frame: Frame) -> OneBody:
    shape, tensor = term.shape, real_harmonic(term.rank, term.component, frame)
    return OneBody(tensor, lambda splines: always(splines.potential(shape.value, shape.end)))


def real_harmonic(rank: int, component: int, frame: Frame) -> Tensor:
    """Expand a harmonic of the input's axes in the frame's. Rank 1 has y/r, z/r and x/r."""
    weights, q = np.zeros(2 * rank + 1, complex), abs(component)
    if component > 0:
        weights[[rank - q, rank + q]] = math.sqrt(0.5) * np.array([1, (-1) ** q])
    elif component < 0:
        weights[[rank - q, rank + q]] = math.sqrt(0.5) * np.array([1j, -1j * (-1) ** q])
    else:
        weights[rank] = 1
    turned = enumerate((frame.wigner(rank).conj().T @ weights).tolist(), -rank)
    return Tensor(rank, {own: weight for own, weight in turned if abs(weight) > 1e-12})
