"""How each yield is spread over the energies and over L, in products of the box's levels."""

from dataclasses import dataclass

import numpy as np

from pyhelium.analysis.electrons.pair_table import PairTable
from pyhelium.analysis.recording.surface import Flux
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.contour import smooth_step
from pyhelium.one_electron.hamiltonian import OneElectron

# These are the centres of the bins in hartree, each 5 % above the last.
ENERGIES = np.geomspace(1e-4, 1e5, 421)
# A record of the flux is faded out over this time.
_FADE = 20.0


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
    top, is_full = channels.highest_momentum, channels.inner is None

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
            own.add(process, channels.conserved.momentum(channel.symmetry), *energies, density[at])
        return own

    if is_full:
        parts = list(rest.map_leading(weigh).values())
    else:
        parts = [weigh(*pair) for pair in rest.inner_columns() if channels.is_far(pair[0])]
    parts.append(Weights.empty(top))
    arrays = np.sum([own.taken_up for own in parts], 0), np.sum([own.fastest for own in parts], 0)
    return Weights(*map(engine.sum, arrays))


def with_absorbed(weights: Weights, flux: Flux, ion: OneElectron, zero: float, by_l: Reals) -> None:
    """Add the electrons that have been absorbed, of which `by_l` has the weight in each L."""
    energy, current = crossed_by_energy(flux, 0, max(1.5 * ion.passing_energy, 1))
    shells = np.unique(flux.exits[:, 0])
    current = np.maximum(current @ (flux.exits[:, :1] == shells), 0)
    total = energy[:, None] + np.array([ion.potential.level(n) for n in shells]) - zero
    shares = current / (current.sum() or 1)
    weights.taken_up[0] += np.outer(by_l, _binned(total.ravel(), shares.ravel()))
    weights.fastest[0] += by_l.sum() * _binned(energy, shares.sum(axis=1))


def crossed_by_energy(flux: Flux, lowest: float, highest: float) -> tuple[Reals, Reals]:
    """Return the outer electron's energies, and the weight [energy, exit] that has crossed there.

    The record is faded out, as a sudden end would put slow electrons at every energy.
    """
    from pyhelium.analysis.electrons.fourier import FourierSum  # It is slow to import.

    end = flux.weight.sum()
    count = int((highest - lowest) * end / np.pi) + 8
    step = (highest - lowest) / count
    energy, found = lowest + step * (np.arange(count) + 0.5), []
    weight = flux.weight * smooth_step((end - flux.time) / min(_FADE, end / 4))
    for waves in np.array_split(flux.waves, len(flux.exits) // 64 + 1, axis=2):
        sums = FourierSum(flux.time, waves.reshape(len(waves), -1), energy)(weight)
        value, slope = np.split(sums, 2, axis=1)
        found.append((value.conj() * slope).imag * step / (2 * np.pi))
    return energy, np.hstack(found)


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
