"""The first guesses for the l of a target that is not round.

A nucleus of the charge Z at the distance a from the centre puts a cusp into the wave, which takes
about as many l as Z a is large. Mostly only one electron is at a nucleus at a time.
"""

import math
from typing import NamedTuple

from pyhelium.model.atom import Atom

# This is Z a for H₂ at its equilibrium, which the numbers below are for.
_HYDROGEN = 0.7


class AxialLimits(NamedTuple):
    l_max: int  # One electron goes up to this.
    lower: int  # The other then goes up to this.
    ion: int  # With this, the ion's levels are right to about 1e-3 hartree.


def axial_limits(atom: Atom) -> AxialLimits:
    nuclei = atom.molecule.nuclei if atom.molecule else []
    size = max((charge * abs(place) / _HYDROGEN for charge, place in nuclei), default=0.0)
    size = round(size, 6)
    rank = max((term.rank for term in atom.terms), default=0)
    lower = max(2, 2 * math.ceil(size / 1.5), rank)
    l_max = max(2 * math.ceil(7 * math.sqrt(size)), lower + 10)
    return AxialLimits(l_max, lower, max(2 * math.ceil(3 * math.sqrt(size)), 4, 2 * rank))
