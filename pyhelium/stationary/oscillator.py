"""Oscillator strengths, averaged over the initial M and summed over the final one.

f = (2/3) ΔE |⟨f‖r1 + r2‖i⟩|² / (2L + 1),     and in the velocity form r becomes p/ΔE.

A nucleus of finite mass changes both the dipole's charge and that velocity.
"""

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis.terms import Operator
from pyhelium.basis.wigner import three_j
from pyhelium.engines.base import Space
from pyhelium.model.atom import Atom
from pyhelium.model.field import Gauge
from pyhelium.operators.dipole import dipole_terms
from pyhelium.solvers.levels import Eigenstates


def oscillator_strengths(
    space: Space, atom: Atom, initial: Eigenstates, final: Eigenstates
) -> tuple[Reals, Reals]:
    """Return f[initial level, final level], in the length and in the velocity form."""
    (start,), (end,) = (part.rows.channels.blocks for part in (initial, final))
    if atom.is_round:
        # Wigner-Eckart gives the reduced element from the one between the states with M = 0.
        factor = 1 / ((2 * start.total_l + 1) * three_j(end.total_l, 1, start.total_l) ** 2)
    else:
        # x has half of the square of a spherical component, and Σ leads to both halves of Π.
        factor = 1 if start.total_m == end.total_m else 2 if start.total_m else 4
    factor *= 2 * atom.dipole_charge**2 / 3
    axis = 2 if start.total_m == end.total_m else 0
    gap = final.energies - initial.energies[:, None]

    def squared_elements(form: Gauge) -> Reals:
        terms = dipole_terms(space.splines, space.channels, form, axis=axis)
        dipole = space.product(Operator(space.channels, [terms]))
        (image,), rows = space.stack(1), []
        for level in range(len(initial.energies)):
            dipole(initial.embed(level, space.rows), image)
            rows.append(final.states @ image[final.places(space.rows)])
        return np.abs(space.engine.sum(np.array(rows))) ** 2

    # Without 1/r12 levels can be degenerate, and their line has no strength.
    inverse_gap = np.divide(1, gap, out=np.zeros_like(gap), where=gap != 0)
    return (
        factor * squared_elements("length") * gap,
        factor * atom.mobility**2 * squared_elements("velocity") * inverse_gap,
    )
