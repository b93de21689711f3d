"""The size and the energy of a bound level, to first order."""

import math

from pyhelium.basis.channels import Symmetry
from pyhelium.model.atom import Atom

# A level of the shell n ends at (2n² + this × n) / charge.
LEVEL_TAIL = 15
# For the size of a level, its outer electron sees at least this charge. In H⁻ it sees none.
_LEAST_OUTER_CHARGE = 0.4


def estimate_binding(atom: Atom, symmetry: Symmetry, level: int, defect: float = 0.0) -> float:
    """Estimate the energy that frees both electrons, given the quantum defect of the series."""
    core, shell = symmetry.lowest_l + 1, level + symmetry.lowest_shell(atom.spin)
    if shell == core and atom.repulsion:
        # This is perturbation theory in 1/Z, for 1s² or 2p².
        first, second = (5 / 8, 0.155) if core == 1 else (21 / 128, 0.039)
        return atom.charge**2 / core**2 - first * atom.charge + second
    return -atom.ion_energy / core**2 + max(0, atom.outer_charge) ** 2 / (2 * (shell - defect) ** 2)


def estimate_level_count(atom: Atom, r_max: float) -> float:
    """Estimate how many bound levels of one symmetry a box holds. Level m reaches to 2m²/Z."""
    return 1 + math.sqrt(r_max * max(0, atom.outer_charge) / 2)


def outer_shell(atom: Atom, symmetry: Symmetry, level: int) -> int:
    return max(symmetry.total_l + atom.spin + 1, symmetry.lowest_shell(atom.spin)) + level


def shell_extent(shell: float, charge: float) -> float:
    return (2 * shell**2 + LEVEL_TAIL * shell) / charge


def level_extent(atom: Atom, shell: int) -> float:
    """Screening can leave a level of any shell as loose as that of H⁻."""
    if atom.spectrum is not None and atom.potential.is_closed:
        # The repulsion pushes the electrons out, to about where the next shell ends.
        return min(atom.spectrum.radii[: shell + 1][-1], atom.potential.known_radius)
    charge = (
        _LEAST_OUTER_CHARGE if atom.debye_length else max(atom.outer_charge, _LEAST_OUTER_CHARGE)
    )
    least = atom.spectrum.radii[0] if atom.spectrum else 0.0
    return min(
        max(shell_extent(shell, atom.reduced_mass * charge), 2 * least), atom.potential.known_radius
    )
