"""How far the basis has moved the initial level, by the setting that is to blame."""

import numpy as np
from scipy.special import zeta

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel, Symmetry
from pyhelium.engines.base import Space
from pyhelium.estimates.levels import shell_extent
from pyhelium.model.atom import Atom
from pyhelium.model.potential import Potential
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.hamiltonian import Hamiltonian


def cusp_power(symmetry: Symmetry, spin: int) -> int:
    """Each further l adds 1/l to this power, after Schwartz, and Kutzelnigg and Morgan."""
    return 6 if spin else 8 if symmetry.lowest_l else 4


def correlation(
    space: Space, hamiltonian: Hamiltonian, level: Complexes, symmetry: Symmetry
) -> tuple[float, float]:
    """Return the energy that the first l of correlation gives, and that of all the missing ones.

    The part ψ_l of an eigenstate whose inner electron has one l lowers it by ⟨ψ_l|H - E|ψ_l⟩. The
    Hamiltonian's zero must be near E.
    """
    members = _members(space, symmetry)
    first, top = symmetry.lowest_l + 1, max(min(c.l1, c.l2) for c in members)
    if not hamiltonian.atom.repulsion:
        return 1.0, 0.0
    if top < first:  # The first l of the correlation is worth this many hartree, for any Z.
        return 0.025, 0.025
    by_l = ([c for c in members if min(c.l1, c.l2) == l] for l in sorted({first, top}))
    gains = [_gain(space, hamiltonian, level, own) for own in by_l]
    power = cusp_power(symmetry, hamiltonian.atom.spin)
    return gains[0], float(gains[-1] * (top + 0.5) ** power * zeta(power, top + 1.5))


def missing_at_nuclei(
    space: Space, hamiltonian: Hamiltonian, level: Complexes, symmetry: Symmetry
) -> tuple[float, float]:
    """Return what all the higher l would give the level and the ion, at nuclei off the centre.

    Equal nuclei give only every other l, so the last two are taken together.
    """
    if hamiltonian.atom.is_round:
        return 0.0, 0.0
    members, channels = _members(space, symmetry), space.channels
    top, own = min(max(c.l1 for c in members), channels.multipoles - 1), channels.ion_l_max
    last = [c for c in members if top - 1 <= max(c.l1, c.l2) <= top]
    fewer, ion = (hamiltonian.ion.threshold(symmetry, channels.width, l) for l in (own - 2, own))

    def beyond(gain: float, l: int) -> float:
        x = (l + 0.5) / 2
        return float(gain * x**4 * zeta(4, x + 1))

    return beyond(_gain(space, hamiltonian, level, last), top), beyond(abs(fewer - ion), own)


def _members(space: Space, symmetry: Symmetry) -> list[Channel]:
    family = space.channels.conserved.family
    return [c for c in space.channels.members if family(c.symmetry) == family(symmetry)]


def _gain(space: Space, hamiltonian: Hamiltonian, level: Complexes, own: list[Channel]) -> float:
    (part, image), places = space.stack(2), space.rows.places(space.rows.with_channels(own))
    part[:] = 0
    part[places] = level[places]
    space.product(hamiltonian.operator)(part, image)
    return float(abs(space.inner_products(part[None], image[None])[0, 0].real))


def ion_level_error(ion: OneElectron) -> float:
    """Return how far the ion's ground state falls when the intervals are halved."""
    points = ion.splines.breakpoints
    known = ion.potential.spectrum
    extent = known.radii[0] if known else shell_extent(1.5, ion.potential.mass * ion.charge)
    near = points[: np.searchsorted(points, extent) + ion.splines.order]
    return _level(ion.on(near), 1, 0) - _level(ion.on(_halved(near)), 1, 0)


def outer_level_errors(
    ion: OneElectron, atom: Atom, symmetry: Symmetry, level: int, potential: float
) -> tuple[float, float]:
    """Return how far the grid and the wall each raise a level's outer electron.

    That is taken as hydrogenic, with the charge that gives it its ionization potential. In a trap
    it is taken as the ion's.
    """
    shell, points, outer = level + symmetry.lowest_shell(atom.spin), ion.splines.breakpoints, ion
    if not ion.potential.is_closed:
        mass, least = atom.reduced_mass, atom.outer_charge if atom.potential.is_coulomb else 0
        least = atom.outer_charge if atom.molecule else least
        charge = max(least, shell * np.sqrt(2 * max(potential, 0) / mass))
        if charge <= 0:
            return 0.0, 0.0
        outer, extent = (
            ion.in_potential(Potential(charge, mass)),
            shell_extent(shell, mass * charge),
        )
        points = points[: np.searchsorted(points, extent) + ion.splines.order]
    found, finer = (
        _level(outer.on(grid), shell, symmetry.total_l)
        for grid in (points, _halved(_halved(points)))
    )
    return found - finer, finer - outer.potential.level(shell, symmetry.total_l)


def _level(electron: OneElectron, shell: int, l: int) -> float:
    """Return a level's energy on the electron's grid, or the highest if the grid has too few."""
    return float(electron.levels(l)[: shell - l][-1])


def _halved(points: Reals) -> Reals:
    return np.sort(np.r_[points, (points[1:] + points[:-1]) / 2])
