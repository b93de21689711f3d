"""The limit of an energy as l_max grows.

The cusp at r12 = 0 makes each further l add a/x^p + b/x^(p + 1), with x = l + 1/2 - L/2. After
Schwartz, and Kutzelnigg and Morgan, p is 4 for singlets of natural parity, 6 for triplets and 8 for
the other singlets. The cusp at a nucleus away from the centre gives the same series, with p = 4.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import zeta

from pyhelium.accuracy.level import cusp_power
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Symmetry

RUNGS = 4  # Two terms take three energies, and their error takes one more.


def extrapolate(
    ls: Sequence[float], energies: Reals | Complexes, symmetry: Symmetry, spin: int
) -> tuple[Complexes, Complexes]:
    """Return the limits of energies[l, state], and errors for their real and imaginary parts.

    The error is twice the change from a fit that ends one l sooner. With only two or three l, it is
    the whole correction.
    """
    return _limit(np.array(ls) + (1 - symmetry.total_l) / 2, energies, cusp_power(symmetry, spin))


def extrapolate_nuclei(ls: range, energies: Reals | Complexes) -> tuple[Complexes, Complexes]:
    """Do likewise for the nuclei's cusps. The l go in steps of two, as parity may skip the rest."""
    return _limit((np.array(ls) + 0.5) / ls.step, energies, 4)


def _limit(x: Reals, energies: Reals | Complexes, power: int) -> tuple[Complexes, Complexes]:
    def limit(count: int) -> Complexes:
        powers = power + np.arange(min(2, count - 1))
        fitted = slice(count - len(powers), count)
        steps = np.diff(energies, axis=0, prepend=0)[fitted]
        factors = np.linalg.solve(x[fitted, None] ** -powers, steps)
        return energies[count - 1] + zeta(powers, x[count - 1] + 1) @ factors + 0j

    best = limit(len(x))
    return best, moduli(2 * (best - limit(len(x) - 1)) if len(x) >= RUNGS else best - energies[-1])


def moduli(values: Complexes) -> Complexes:
    """Take the modulus of the real and of the imaginary part, each by itself."""
    return abs(values.real) + 1j * abs(values.imag)
