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


def with_spectrum(atom: Atom) -> Atom:
    if atom.potential.is_coulomb:
        return atom
    charge = max(atom.charge if atom.shape is None else atom.shape.near_charge, 2)
    radius = min(_RADIUS, atom.widest_box) if atom.potential.is_closed else _RADIUS
    intervals = max(grids.intervals_for_growth(radius, charge, radius, _GROWTH), 100)
    ion = OneElectron.in_ion(atom, Splines(grids.exponential(radius, intervals, charge), _ORDER))
    edge = np.inf if atom.potential.is_closed else 0.0
    found = (ion.levels(l)[: _SHELLS - l] for l in range(_SHELLS))
    levels = tuple(tuple(own[own < edge].tolist()) for own in found)
    if not levels[0]:
        raise InputError(f"{atom.changes[-1]}: leaves a potential that binds no electron at all")
    states, r = ion.orbitals(0).states[:, : len(levels[0])], ion.splines.centres
    beyond = np.cumsum(states[::-1] ** 2, axis=0)[::-1]
    radii = [float(f"{r[np.count_nonzero(own > _LEFT_OUT) - 1]:.3g}") for own in beyond.T]
    mean = float(states[:, 0] @ dense(ion.splines.power(1)) @ states[:, 0])
    return replace(atom, spectrum=IonLevels(levels, mean, tuple(radii)))
