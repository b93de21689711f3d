"""The ion's levels in a potential that has no closed form, from a fine grid in a large box."""

from dataclasses import replace

import numpy as np

from pyhelium.basis import grids
from pyhelium.basis.splines import Splines, dense
from pyhelium.errors import InputError
from pyhelium.model.atom import Atom
from pyhelium.model.potential import IonLevels
from pyhelium.one_electron.hamiltonian import OneElectron

_RADIUS, _GROWTH, _ORDER = 3000.0, 0.04, 7
# The levels are kept up to this shell.
_SHELLS = 14
# A level lies within the radius that leaves out this share of it.
_LEFT_OUT = 1e-11
# The true levels of a potential that is not round only steer choices, so a small basis serves.
_AXIAL_SHELLS, _AXIAL_L_MAX, _AXIAL_GROWTH = 4, 12, 0.15


def with_spectrum(atom: Atom) -> Atom:
    potential = atom.potential
    if potential.is_coulomb and potential.is_round:
        return atom
    charge = max(potential.near_charge, potential.charge, 2)
    radius = min(_RADIUS, potential.known_radius)

    def electron(wall: float, growth: float, least: int, order: int) -> OneElectron:
        intervals = max(grids.intervals_for_growth(wall, charge, wall, growth), least)
        points = grids.around_nuclei(grids.exponential(wall, intervals, charge), atom.radii)
        return OneElectron.in_ion(atom, Splines(points, order))

    ion, edge = electron(radius, _GROWTH, 100, _ORDER), np.inf if potential.is_closed else 0.0
    found = (ion.levels(l)[: _SHELLS - l] for l in range(_SHELLS))
    levels = tuple(tuple(own[own < edge].tolist()) for own in found)
    if not levels[0]:
        raise InputError(f"{atom.changes[-1]}: leaves a potential that binds no electron at all")
    states, r = ion.orbitals(0).states[:, : len(levels[0])], ion.splines.centres
    beyond = np.cumsum(states[::-1] ** 2, axis=0)[::-1]
    radii = [float(f"{r[np.count_nonzero(own > _LEFT_OUT) - 1]:.3g}") for own in beyond.T]
    mean = float(states[:, 0] @ dense(ion.splines.power(1)) @ states[:, 0])
    spectrum = IonLevels(levels, mean, tuple(radii))
    if not potential.is_round:
        whole = electron(radii[:_AXIAL_SHELLS][-1], _AXIAL_GROWTH, 20, 5).axial(_AXIAL_L_MAX)
        by_m = (whole.states(m, _AXIAL_SHELLS).values() for m in range(_AXIAL_SHELLS))
        axial = tuple(tuple(sorted(min(x.energy, edge) for x in own)) for own in by_m)
        spectrum = replace(spectrum, axial=axial)
    return replace(atom, spectrum=spectrum)
