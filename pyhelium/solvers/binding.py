"""A level's energy from a small basis, which is found in a moment and steers the first guesses."""

import math
from functools import lru_cache

from pyhelium.basis import grids
from pyhelium.basis.channels import Channels, Conserved, Symmetry
from pyhelium.basis.splines import Splines
from pyhelium.engines.local import LocalEngine
from pyhelium.estimates.levels import estimate_binding, level_extent
from pyhelium.model.atom import Atom
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.levels import FOR_ENERGIES, FOR_REMOVAL, LevelSolver

# From this L on, the quantum defects are below 0.001.
_HYDROGENIC_FROM_L = 3
# A target that is not round gets this many more l than its level's own.
_AXIAL_L_MAX = 8


@lru_cache(maxsize=16)
def find_binding(atom: Atom, symmetry: Symmetry, level: int) -> float:
    """Return the energy that frees both electrons. For helium it is right to 0.04 eV.

    A level above the second of its series gets the quantum defect of that one.
    """
    multiplet = Conserved.of(atom).family(symmetry)
    core, first = multiplet.lowest_l + 1, multiplet.lowest_shell(atom.spin)
    if atom.changes:
        return float(f"{-_solve(atom, multiplet, level)[0]:.5g}")
    is_plain = level + first == core or multiplet.total_l >= _HYDROGENIC_FROM_L
    if is_plain or not (atom.repulsion and atom.outer_charge > 0):
        return estimate_binding(atom, multiplet, level)
    solved = min(level, 1)
    energy, threshold = _solve(atom, multiplet, solved)
    gap = threshold - energy
    # The rounding makes all ranks and all processors choose alike.
    defect = round(first + solved - atom.outer_charge / math.sqrt(2 * gap), 3) if gap > 0 else 0.0
    return estimate_binding(atom, multiplet, level, defect)


def _solve(atom: Atom, multiplet: Symmetry, level: int) -> tuple[float, float]:
    """Return a level's energy and its threshold."""
    radius, charge = level_extent(atom, multiplet.lowest_shell(atom.spin) + level), atom.tightness
    intervals = grids.intervals_for_growth(radius, charge, radius, 0.25)
    points = grids.around_nuclei(grids.exponential(radius, intervals, charge), atom.radii)
    l_max = multiplet.total_l + (2 if atom.is_round else _AXIAL_L_MAX)
    channels = Channels.of([multiplet], l_max, atom.spin, Conserved.of(atom))
    if not atom.is_round:
        channels = channels.only(c for c in channels.members if min(c.l1, c.l2) <= 2)
    hamiltonian = Hamiltonian(atom, OneElectron.in_ion(atom, Splines(points, 5)), channels)
    accuracy = FOR_ENERGIES if atom.changes else FOR_REMOVAL
    solver = LevelSolver(LocalEngine(), hamiltonian, multiplet, accuracy)
    return float(solver.lowest(level + 1).energies[-1]), solver.threshold
