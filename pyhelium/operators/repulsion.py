"""What joins the two electrons: their repulsion, and the recoil of a nucleus of finite mass.

1/r12 = Σ_λ r<^λ / r>^(λ+1) P_λ(cos θ12), with every λ that the channels couple.
"""

from functools import lru_cache

import numpy as np

from pyhelium.basis.angular import multipole_factor
from pyhelium.basis.channels import Channels, Symmetry
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Operator, Term, multipole_terms
from pyhelium.model.contour import Contour
from pyhelium.native.integrals import Multipoles
from pyhelium.operators.dipole import radial_dipole
from pyhelium.operators.groups import Radial


def repulsion_operator(
    splines: Splines,
    channels: Channels,
    length: complex | None = None,
    contour: Contour | None = None,
) -> Operator:
    """With a Debye `length` it is screened. Uniform scaling makes that length complex."""
    count = channels.multipoles
    tensors, units = radial_tensors(splines, count, length, contour)
    terms = []
    for multipole in range(count):
        places = range(multipole * len(units), (multipole + 1) * len(units))
        parts = [(tensors.outer[i], tensors.inner[i], i, units[i % len(units)]) for i in places]
        by_multiplet: dict[Symmetry, list[list[float]]] = {}  # The factors do not depend on M.
        for members in channels.by_symmetry.values():
            if (multiplet := members[0].symmetry.multiplet) not in by_multiplet:
                by_multiplet[multiplet] = [
                    [multipole_factor(c, source, multipole) for c in members] for source in members
                ]
            for source, factors in zip(members, by_multiplet[multiplet], strict=True):
                coupled = [pair for pair in zip(members, factors, strict=True) if pair[1]]
                for outer, inner, place, unit in parts if coupled else ():
                    targets = {c: unit * own for c, own in coupled}
                    terms.append(Term(source, outer, inner, targets, place))
    return Operator(channels, [terms], near=tensors.near)


def radial_tensors(
    splines: Splines, count: int, length: complex | None, contour: Contour | None = None
) -> tuple[Multipoles, tuple[complex, ...]]:
    """Return real tensors, of which each λ has one for each of the factors beside them."""
    if length is None and contour is None:
        return splines.multipoles(count), (1,)
    return _general(splines, count, length or np.inf, contour)


@lru_cache(maxsize=4)
def _general(
    splines: Splines, count: int, length: complex, contour: Contour | None
) -> tuple[Multipoles, tuple[complex, ...]]:
    """The kernels take real bands, so (a + ib)(c + id) = ac(1 - i) - bd(1 + i) + (a + b)(c + d)i.

    Near the diagonal a tensor takes the place of each product, and they must add up likewise.
    """
    from pyhelium.basis.multipoles import screened_multipoles  # It needs much of SciPy.

    length = length if length.imag else length.real
    real, imaginary = screened_multipoles(splines, count, length, contour)
    if not (length.imag or contour):
        return real, (1,)
    outer, inner = ([a, b, a + b] for a, b in zip(real[:2], imaginary[:2], strict=True))
    near = [real.near, 0 * real.near, real.near + imaginary.near]
    stacks = (np.stack(own, axis=1).reshape(-1, *own[0].shape[1:]) for own in (outer, inner, near))
    return Multipoles(*stacks), (1 - 1j, -1 - 1j, 1j)


def mass_polarization(splines: Splines, channels: Channels, mass: float) -> list[Term]:
    """List the terms of p1·p2/M."""
    gradient = radial_dipole(splines, "velocity")
    return gradient_pairs(splines, channels, gradient, gradient, -1 / mass)


def gradient_pairs(
    splines: Splines, channels: Channels, first: Radial, second: Radial, factor: float
) -> list[Term]:
    """List the terms of a dot product of two vectors, each r/r times a band of the two l."""
    return [
        Term(
            term.source, first(c.l1, term.source.l1), second(c.l2, term.source.l2), {c: factor * x}
        )
        for term in multipole_terms(channels, 1, splines.overlap, splines.overlap)
        for c, x in term.targets.items()
    ]
