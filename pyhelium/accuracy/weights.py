"""How each yield is spread over the energies and over L, in products of the box's levels."""

from dataclasses import dataclass

import numpy as np

from pyhelium.analysis.electrons.pair_table import PairTable
from pyhelium.analysis.recording.surface import Flux
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.engines.packed_state import PackedState
from pyhelium.one_electron.hamiltonian import OneElectron

# These are the centres of the bins in hartree, each 5 % above the last.
ENERGIES = np.geomspace(1e-4, 1e5, 421)


@dataclass(frozen=True)
class Weights:
    """Each array has `single` and `double` along its first axis."""

    taken_up: Reals  # This is by L, and by the energy above the initial state.
    fastest: Reals  # This is by the energy of the faster electron.

    @classmethod
    def empty(cls, total_l_max: int) -> "Weights":
        return cls(np.zeros((2, total_l_max + 1, len(ENERGIES))), np.zeros((2, len(ENERGIES))))

    def add(self, process: int, total_l: int, total: Reals, fastest: Reals, weight: Reals) -> None:
        self.taken_up[process, total_l] += _binned(total, weight)
        self.fastest[process] += _binned(fastest, weight)


def measure_weights(
    rest: PackedState, ion: OneElectron, outer: OneElectron, zero: float
) -> Weights:
    """Measure the unbound part of a state. `zero` is the initial state's energy.

    With one outgoing electron the s levels serve for every l, as the wave is mostly far out.
    """
    channels, engine = rest.space.channels, rest.space.engine
    top, is_full = channels.symmetries[-1].total_l, channels.inner is None

    def weigh(channel: Channel, matrix: Complexes) -> Weights:
        own, second = Weights.empty(top), ion.orbitals(channel.l2, channels.width)
        first = ion.orbitals(channel.l1) if is_full else outer.orbitals(0)
        planes = np.array([matrix.real, matrix.imag]) @ second.box[:, : matrix.shape[1]].T
        images = 1 if is_full and channel == channel.swapped else 2
        density = images * ((first.box @ planes) ** 2).sum(axis=0)
        e1, e2 = np.broadcast_arrays(first.energies[:, None], second.energies)
        is_pair = is_full & (np.minimum(e1, e2) > 0)
        for process, at in enumerate([~is_pair & (is_full | (e2 < np.minimum(e1, 0))), is_pair]):
            energies = e1[at] + e2[at] - zero, np.maximum(e1[at], e2[at])
            own.add(process, channel.symmetry.total_l, *energies, density[at])
        return own

    if is_full:
        parts = list(rest.map_leading(weigh).values())
    else:
        parts = [weigh(*pair) for pair in rest.inner_columns() if channels.is_far(pair[0])]
    parts.append(Weights.empty(top))
    arrays = np.sum([own.taken_up for own in parts], 0), np.sum([own.fastest for own in parts], 0)
    return Weights(*map(engine.sum, arrays))


def with_absorbed(weights: Weights, flux: Flux, ion: OneElectron, zero: float, by_l: Reals) -> None:
    """Add the electrons that have been absorbed, of which `by_l` has the weight in each L.

    The slope of the wave at the surface gives their energy at each time.
    """
    value, slope = flux.waves.swapaxes(0, 1).astype(complex)
    current = np.maximum((value.conj() * slope).imag, 0) * flux.weight[:, None]
    energy = ((value.conj() * slope).imag / np.maximum(abs(value) ** 2, 1e-300)) ** 2 / 2
    total = energy + np.array([ion.potential.level(n) for n in flux.exits[:, 0]]) - zero
    shares = current.ravel() / (current.sum() or 1)
    weights.taken_up[0] += np.outer(by_l, _binned(total.ravel(), shares))
    weights.fastest[0] += by_l.sum() * _binned(energy.ravel(), shares)


def crossed_while_bound(flux: Flux, charge: float) -> float:
    """Return the current through the surface at energies below zero, beside the ion's lowest shell."""
    from pyhelium.analysis.electrons.fourier import FourierSum  # It is slow to import.

    depth = 2 * max(charge, 0) / flux.radius
    count = int(depth * flux.weight.sum()) + 8
    energy = -depth * (np.arange(count) + 0.5) / count
    waves = flux.waves[:, :, flux.exits[:, 0] == flux.exits[:, 0].min()]
    sums = FourierSum(flux.time, waves.reshape(len(waves), -1), energy)(flux.weight)
    value, slope = np.split(sums, 2, axis=1)
    return abs(float(np.sum(value.conj() * slope).imag)) * depth / count / (2 * np.pi)


def with_pairs(weights: Weights, table: PairTable, zero: float) -> None:
    """Take the pairs from their table, in place of the few that are left in the box."""
    weights.taken_up[1], weights.fastest[1], energies = 0, 0, table.points.energies
    for total_l, own in table.by_total_l().items():
        place = min(total_l, weights.taken_up.shape[1] - 1)
        weights.add(1, place, energies.sum(axis=0) - zero, energies.max(axis=0), own)


def _binned(energy: Reals, weight: Reals) -> Reals:
    """Energies beyond the bins count in the nearest one."""
    places = np.log(np.clip(energy, ENERGIES[0], ENERGIES[-1]) / ENERGIES[0])
    places /= np.log(ENERGIES[1] / ENERGIES[0])
    return np.bincount(np.rint(places).astype(int), weight, len(ENERGIES)).astype(float)
