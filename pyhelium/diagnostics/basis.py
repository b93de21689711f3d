"""Reasons not to trust the levels that a grid and a box give."""

from collections.abc import Iterator

from pyhelium import calibration
from pyhelium.accuracy.level import ion_level_error, outer_level_errors
from pyhelium.basis.channels import Symmetry
from pyhelium.model.atom import Atom
from pyhelium.one_electron.hamiltonian import OneElectron


def check_nucleus(ion: OneElectron) -> Iterator[str]:
    """Warn if the grid misses the cusp at the nucleus."""
    error, exact = ion_level_error(ion), ion.potential.level(1)
    if not error / abs(exact) < calibration.WARN_ION_ENERGY_ERROR:
        yield (
            f"the grid is too coarse at the nucleus: it puts the ion's ground state at "
            f"{exact + error:.6g} hartree, and not {exact:.6g}; raise basis.splines"
        )


def check_level(
    ion: OneElectron, atom: Atom, symmetry: Symmetry, level: int, potential: float
) -> Iterator[str]:
    """Warn if the grid or the box is too poor for a level with this ionization potential."""
    shell = level + symmetry.lowest_shell(atom.spin)
    allowed = calibration.WARN_BINDING_ERROR * max(potential, (atom.outer_charge / shell) ** 2 / 2)
    if atom.potential.is_closed:  # The way up to the wall says nothing of the level.
        allowed = calibration.WARN_BINDING_ERROR * atom.energy_scale
    causes = ("the grid is too coarse", "basis.splines"), ("the box is too small", "basis.r_max")
    errors = outer_level_errors(ion, atom, symmetry, level, potential)
    for error, (cause, key) in zip(errors, causes, strict=True):
        if not error <= max(allowed, 0):
            name = f"level {level} of L = {symmetry.total_l}"
            yield f"{cause} for {name}, which it raises by about {error:.1g} hartree; raise {key}"
            return
