"""The energies at which spectra of electrons are given, and what lies beyond them."""

import math
from typing import Literal

import numpy as np

from pyhelium import units
from pyhelium.analysis.electrons.projection import squared_overlaps
from pyhelium.arrays import Reals
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import CalculationError
from pyhelium.one_electron.hamiltonian import OneElectron

Process = Literal["single", "double"]

# The eigensolver's residual alone can leave a probability of this size.
ROUNDING = 1e-22

# A spectrum has this many points for each level of the box, which resolves all that it can hold.
_PER_LEVEL = 3


def highest_free_energy(ion: OneElectron) -> float:
    """Return the highest energy of a free electron on this grid, or raise if it carries none."""
    if (highest := ion.passing_energy) <= 0:
        raise CalculationError("the grid is too coarse to carry a free electron; add splines")
    return highest


def energy_grid(distance: float, top: float) -> Reals:
    """Return energies up to `top`, even in momentum, that resolve a wave of this length."""
    levels = math.sqrt(2 * top) * distance / math.pi
    return top * np.linspace(0, 1, max(200, math.ceil(_PER_LEVEL * levels))) ** 2


def energy_weights(energy: Reals) -> Reals:
    """Return the weights of the trapezoid rule."""
    return np.convolve(np.diff(energy), [0.5, 0.5])


def flux_energies(ion: OneElectron, duration: float) -> Reals:
    """Return all the energies that the grid carries, with several points to each 2π/duration."""
    top = highest_free_energy(ion)
    return energy_grid(max(ion.splines.breakpoints[-1], math.sqrt(2 * top) * duration / 2), top)


def default_energies(
    state: PackedState, ion: OneElectron, process: Process, left_out: float
) -> Reals:
    """Return a grid that holds all but a share `left_out` of the process, if the basis allows."""
    wall, limit = ion.splines.breakpoints[-1], highest_free_energy(ion)
    trial = energy_grid(wall, limit)
    beyond = _probability_beyond(state, ion, process, trial)
    if beyond[-1] > max(0.01 * beyond[0], ROUNDING):
        missing = (
            f"{beyond[-1] / beyond[0]:.0%} of {process} ionization is missing from its spectra"
        )
        cause = f"the grid carries no electron above {limit * units.EV:.3g} eV"
        state.space.engine.warn([f"{missing}, as {cause}; add splines"])
    reach = trial[np.count_nonzero(beyond[1:] > left_out * beyond[0])]
    # Each level of the box stands for this range of momentum, so the grid goes that much further.
    level_spacing = math.pi / wall
    top = min(limit, (math.sqrt(2 * reach) + level_spacing) ** 2 / 2)
    return state.space.engine.agreed(energy_grid(wall, top))


def _probability_beyond(
    state: PackedState, ion: OneElectron, process: Process, energy: Reals
) -> Reals:
    """Return the probability of the process with its faster electron above each energy.

    It is found by counting the box's levels.
    """
    # The first bin is for two bound electrons.
    bins = np.zeros(len(energy) + 1)
    channels = state.space.channels
    is_full = channels.inner is None
    for channel, matrix in state.leading_matrices() if is_full else state.inner_columns():
        if not channels.is_far(channel):
            continue
        l1, l2 = channel.l1, channel.l2
        first, second = ion.orbitals(l1), ion.orbitals(l2, channels.width)
        weights = squared_overlaps(first.box, matrix, second.box[:, : matrix.shape[1]])
        weights *= 1 if l1 == l2 and is_full else 2  # This counts the mirror image.
        both_free = np.minimum.outer(first.energies, second.energies) > 0
        weights *= both_free if process == "double" else ~both_free
        faster = np.maximum.outer(first.energies, second.energies)
        bins += np.bincount(np.digitize(faster, energy).ravel(), weights.ravel(), len(bins))
    return np.cumsum(state.space.engine.sum(bins)[:0:-1])[::-1]
