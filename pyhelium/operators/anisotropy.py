"""The part of the target's potential that is not round: Σ_λ v_λ(r) P_λ(cos θ) for each electron.

It joins every L of one M. There are so many factors that they are found as arrays, with the two
electrons' m uncoupled.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import clebsch_gordan, legendre_matrices
from pyhelium.basis.channels import Channel, Channels
from pyhelium.basis.splines import real_parts
from pyhelium.basis.terms import Term
from pyhelium.model.contour import Contour
from pyhelium.one_electron.hamiltonian import OneElectron

# A multipole is left unscaled if it has fallen by more than this where the contour turns.
_LEAST_SCALED, _MOST_SCALED = 1e-4, 20


def anisotropy_terms(
    channels: Channels, bands: Mapping[int, Reals | Complexes], overlap: Reals
) -> list[Term]:
    """List the terms, given the band of v_λ for each λ."""
    groups: dict[tuple[int, int], list[Channel]] = defaultdict(list)
    for channel in channels.members if bands else ():
        groups[channel.symmetry.total_m, channel.l2].append(channel)
    parts = {rank: real_parts(band) for rank, band in bands.items() if rank <= 2 * channels.l_max}
    terms = []
    for members in groups.values():
        factors = _on_first_electron(members, channels.l_max)
        partners, signs = [c.swapped for c in members], np.array([c.swap_sign for c in members])
        for rank, own in parts.items():
            for place, column in enumerate(factors[rank]):
                rows = np.flatnonzero(column).tolist()
                for unit, band in own if rows else ():
                    weights = unit * column[rows]
                    targets = zip([members[i] for i in rows], weights.tolist(), strict=True)
                    terms.append(Term(members[place], band, overlap, dict(targets)))
                    weights *= signs[place] * signs[rows]
                    targets = zip([partners[i] for i in rows], weights.tolist(), strict=True)
                    terms.append(Term(partners[place], overlap, band, dict(targets)))
    return terms


def multipole_changes(ion: OneElectron, contour: Contour) -> dict[int, Complexes]:
    """Return the bands by which exterior scaling changes the nuclei's multipoles."""
    if (molecule := ion.potential.molecule) is None:
        return {}

    def change(rank: int, r: Reals) -> Complexes:
        return np.asarray(molecule.multipole(rank, contour(r)) - molecule.multipole(rank, r))

    fall = molecule.radii[-1] / ((contour.start + contour.end) / 2)
    ranks = [own for own in ion.potential.ranks(_MOST_SCALED) if fall**own > _LEAST_SCALED]
    return {rank: ion.splines.complex_potential(partial(change, rank)) for rank in ranks}


def _on_first_electron(members: list[Channel], l_max: int) -> Reals:
    """Return ⟨c'|P_λ|c⟩ as [λ, c', c], for channels with the same M and l2."""
    total_m, l2, ls = members[0].symmetry.total_m, members[0].l2, [c.l1 for c in members]
    found = np.zeros((2 * l_max + 1, len(ls), len(ls)))
    for m in range(max(total_m - l2, -max(ls)), min(total_m + l2, max(ls)) + 1):
        coupling = np.array([clebsch_gordan(channel, m) for channel in members])
        found += legendre_matrices(l_max, m)[:, ls][:, :, ls] * np.outer(coupling, coupling)
    return found * (abs(found) > 1e-12)
