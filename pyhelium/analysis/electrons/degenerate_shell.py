"""What an electron still does to an excited ion once it is far away.

The levels of a shell are degenerate, so the electron's field mixes them at any distance. Within the
shell, the channels have the potential Λ/2r² + Q/r³. Λ is l(l + 1) plus twice the ion's dipole, and
Q is its quadrupole. From a radius r on, the amplitudes of plain Coulomb waves then turn by

    U = exp(-iQ g₃) exp(-iΛ g₂/2) exp(i l(l + 1) g₂/2),      g_n = ∫ dr / (p rⁿ).

That falls only as 1/r, and so no box is large enough to leave it out.
"""

from collections.abc import Sequence

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import multipole_factor
from pyhelium.basis.channels import Channel
from pyhelium.basis.splines import dense
from pyhelium.model.atom import Atom
from pyhelium.one_electron.hamiltonian import OneElectron


def has_degenerate_shells(atom: Atom) -> bool:
    return atom.repulsion and atom.is_round and atom.potential.is_coulomb


class DegenerateShell:
    def __init__(
        self, atom: Atom, ion: OneElectron, n: int, channels: Sequence[Channel], width: int
    ) -> None:
        """Electron 2 is in the shell n, and is confined to `width` splines."""
        states = {c.l2: ion.orbitals(c.l2, width).states[:, n - c.l2 - 1] for c in channels}
        self._mass, self._charge = atom.outer_potential.mass, atom.outer_charge
        self._free = np.array([c.l1 * (c.l1 + 1) for c in channels])

        def multipole(rank: int) -> Reals:
            # About the ion's centre of mass, its nucleus has a moment too.
            moment = atom.reduced_mass**rank - atom.charge * (atom.reduced_mass - 1) ** rank
            power = self._mass * moment * dense(ion.splines.power(rank))
            images = {l: power @ state for l, state in states.items()}
            return np.array(
                [
                    [multipole_factor(a, b, rank) * states[a.l2] @ images[b.l2] for b in channels]
                    for a in channels
                ]
            )

        self._dipole = np.linalg.eigh(np.diag(self._free) + 2 * multipole(1))
        self._quadrupole = np.linalg.eigh(multipole(2))

    def beyond(self, radius: Reals | float, energy: Reals, amplitudes: Complexes) -> Complexes:
        """Carry amplitudes [channel, energy] from a radius to infinity."""
        k = np.sqrt(2 * self._mass * np.maximum(energy, 0))
        p = np.sqrt(k**2 + 2 * self._mass * max(self._charge, 1e-3) / radius)
        second = 2 / (radius * (p + k))
        third = second * (p + 2 * k) / (3 * radius * (p + k))
        amplitudes = amplitudes * np.exp(0.5j * np.outer(self._free, second))
        for (values, vectors), g in ((self._dipole, second / 2), (self._quadrupole, third)):
            amplitudes = vectors @ (np.exp(-1j * np.outer(values, g)) * (vectors.T @ amplitudes))
        return amplitudes
