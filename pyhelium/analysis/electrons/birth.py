"""When the free electrons were born, read off their wave.

`orbitals.py` says why a wave is wound back before it is projected. It must then lie clear of the
wall. Winding back is exact in the box's levels, reflections and all, so the moment ⟨(r/r_max)^8⟩
can be followed back through the run. So high a power sees a faint wave at the wall beside a strong
one further in.
"""

from collections.abc import Mapping

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.basis.splines import dense
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.field import Field
from pyhelium.native.pool import side_by_side
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.tables.colours import in_colours

_POWER = 8
# The electrons count as born in the middle of the light, unless the wave lies this many times
# clearer of the wall at another time.
_CLEARLY_BETTER = 2
# So many times are tried while an electron crosses the box, within the limits that follow.
_TIMES_PER_CROSSING, _FEWEST_TIMES, _MOST_TIMES = 8, 33, 1000
# An l with less than this share of the electrons is left out.
_FAINT = 1e-4


def rewind_time(
    densities: Mapping[int, Complexes], electron: OneElectron, field: Field, end: float
) -> float:
    """Return the time from the electrons' birth to the `end` of the run.

    `densities` has an electron's density matrix for each l, on the levels above zero.
    """
    lit = [pulse for pulse in in_colours(field).pulses if pulse.peak_field] or field.pulses
    guess = end - (min(p.edges[0] for p in lit) + max(p.edges[-1] for p in lit)) / 2
    weights = {l: density.diagonal().real for l, density in densities.items()}
    total = sum(own.sum() for own in weights.values())
    if not total > 0:
        return guess
    levels = {l: _free_levels(electron, l) for l in weights if weights[l].sum() > _FAINT * total}
    r_max = electron.splines.breakpoints[-1]
    speed = np.sqrt(2 * sum(weights[l] @ levels[l][0] for l in levels) / total)
    count = np.clip(_TIMES_PER_CROSSING * end * speed / r_max, _FEWEST_TIMES, _MOST_TIMES)
    times = np.r_[guess, np.linspace(0, end, int(count))]

    outwards = dense(electron.splines.power(_POWER)) / r_max**_POWER
    moments = np.zeros(len(times))
    for l, (energies, states) in levels.items():
        phases = np.exp(1j * np.outer(times, energies))
        terms = densities[l] * (states.T @ outwards @ states)
        moments += ((phases @ terms) * phases.conj()).sum(axis=1).real
    return float(times[moments.argmin()]) if moments[0] > _CLEARLY_BETTER * moments.min() else guess


def pair_rewind_time(continuum: PackedState, ion: OneElectron, field: Field, end: float) -> float:
    """Find `rewind_time` for the part of a state in which both electrons are free."""
    engine, ls = continuum.space.engine, range(continuum.space.channels.l_max + 1)
    orbitals = ion.all_orbitals(ls[-1])
    free = engine.agreed([np.count_nonzero(own.energies > 0) for own in orbitals])
    bras = [orbitals[l].box[ion.splines.size - free[l] :] for l in ls]
    densities: list[Complexes] = [np.zeros((count, count), complex) for count in free]

    def of_channel(channel: Channel) -> dict[int, Complexes]:
        l1, l2, matrix = channel.l1, channel.l2, slab.matrix(state, channel)
        real, imaginary = bras[l1] @ np.array([matrix.real, matrix.imag]) @ bras[l2].T
        pairs = real + 1j * imaginary
        return {l1: pairs @ pairs.conj().T} | ({} if l1 == l2 else {l2: pairs.T @ pairs.conj()})

    slab, state = continuum.space.whole, continuum.whole
    for found in side_by_side(of_channel, slab.channels.leading, ion.splines.is_large):
        for l, density in found.items():
            densities[l] += density
    whole = {l: engine.sum(densities[l]) for l in ls}
    return engine.on_first(lambda: rewind_time(whole, ion, field, end))


def _free_levels(electron: OneElectron, l: int) -> tuple[Reals, Reals]:
    orbitals = electron.orbitals(l)
    return orbitals.energies[orbitals.energies > 0], orbitals.states[:, orbitals.energies > 0]
