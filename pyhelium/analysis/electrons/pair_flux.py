"""The amplitudes of pairs, from the flux through the sides of the square r1, r2 < R.

The idea is that of arXiv:1202.3590. Beyond the square the electrons are taken not to repel each
other. Their overlap with a product of two states of the ion in the field then grows only by the
current through its sides, and the side r2 = R is the mirror image of the other:

    A(k1, k2) = ∫ dt ⟨χ_k1 φ_k2|J|ψ⟩ at r1 = R, and its exchange, and what is inside at the end.

J and χ are those of `flux.py`, and φ is from `scattering_ion.py`. That paper drives the second
electron forward in time, once for each k1. Going back is the adjoint of that, and gives the ion's
bound states in the same pass, and so the record of single ionization.

No potential is cut off. The time integral fixes E1 + E2 and the projection fixes E2, so the first
electron gets what energy the repulsion still holds. Two electrons that are equally far out share
it, however, and giving it all to one would dent the spectrum at E1 = E2. So the free states feel a
potential U(r), which is the energy that the second electron gains after the first has left.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhelium import calibration
from pyhelium.analysis.electrons.pair_current import PairCurrent
from pyhelium.analysis.electrons.pair_grid import DEGREE, PairGrid
from pyhelium.analysis.electrons.pair_table import PairTable
from pyhelium.analysis.electrons.scattering_ion import ScatteringIon
from pyhelium.analysis.electrons.spherical_harmonics import Wave
from pyhelium.analysis.electrons.volkov import Directions
from pyhelium.analysis.recording.sphere import Drift, Sphere
from pyhelium.analysis.recording.surface import Flux
from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.basis.channels import Channel, Channels, Symmetry
from pyhelium.basis.splines import dense
from pyhelium.engines.base import Engine
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.absorber import Absorber
from pyhelium.native.pool import side_by_side
from pyhelium.one_electron.ion import IonState, outer_waves
from pyhelium.operators.groups import selection_rules
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.schedule import Schedule

# The record is made ready for the ion's states in blocks of so many steps.
_BLOCK = 16
# The wave inside is projected at so many points at a time.
_POINTS = 4096
_Singles = NDArray[np.complex64]


class _Part(NamedTuple):
    """What the states that end in one wave of the second electron give."""

    side: Complexes  # This is the side r1 = R, as [first's wave, point].
    bound: Complexes  # This is the record of the ion's levels, as [time, 2, (level, first's wave)].
    roughness: Reals  # This is the weight of what the nodes do not resolve, and the whole weight.


@dataclass(frozen=True, eq=False)
class Crossing:
    """What has crossed a sphere."""

    table: PairTable
    flux: Flux  # This is the record of single ionization.
    current: Reals  # This much has crossed with electron 1, in each channel of the run.
    unresolved: float  # The energies of the second electron may miss this share of the pairs.
    # This gives the table with the pairs that are still inside, in a state without its bound part.
    with_inside: Callable[[PackedState], PairTable]
    lost: float = 0.0  # A saved initial state may have had this many pairs beyond the sphere.


class PairFlux:
    def __init__(
        self,
        engine: Engine,
        hamiltonian: Hamiltonian,
        absorber: Absorber,
        schedule: Schedule,
        sphere: Sphere,
        record: _Singles,
        grid: PairGrid,
        with_levels: bool,
    ) -> None:
        """`record` is that of this sphere, and lacks the phase of the Hamiltonian's zero.

        Without the ion's levels, there is no record of single ionization.
        """
        self._engine, self._atom, self._absorber = engine, hamiltonian, absorber
        self._schedule, self._sphere, self._record, self._grid = schedule, sphere, record, grid
        self._run, radius = hamiltonian.channels, sphere.radius
        self._drift = drift = Drift.of("velocity", self._run.frame, schedule)
        self._is_along_z = all(q == 0 for _, q in selection_rules(hamiltonian.groups))
        # Such a state is even in each plane through z, so -m gives the same as m.
        self._is_mirrored = all(
            own == Symmetry.natural(own.total_l) for own in self._run.symmetries
        )
        self._middle = schedule.time(len(schedule)) - grid.span / 2

        # At the surface, U is half of the repulsion of a usual pair.
        half = hamiltonian.atom.repulsion / (
            4 * radius * math.sin(calibration.PAIR_USUAL_ANGLE / 2)
        )
        self._ion = hamiltonian.ion.with_added(
            lambda r: 2 * half * (r / radius) ** 3 / (1 + (r / radius) ** 6)
        )
        self._regular = [own.waves(grid.nodes) for own in self._ion.all_orbitals(self._run.l_max)]
        # These are the numbers of the ion's levels that lie within the surface, for each l.
        levels = (own.energies for own in hamiltonian.ion.all_orbitals(self._run.l_max))
        deepest = -self._ion.charge / radius if with_levels else -np.inf
        self._levels = engine.agreed([int(sum(own < deepest)) for own in levels])

        # Until this step, no more than the solver's own error has reached the sphere.
        passed = np.cumsum([np.vdot(own, own).real for own in record] * drift.weight.mean(axis=1))
        first = min(int(np.searchsorted(passed, schedule.tolerance**2)), len(schedule) - 1)
        self._steps = range(engine.agreed(first), len(schedule))
        times = drift.time.ravel(), drift.weight.ravel(), drift.excursion.reshape(-1, 3)
        nothing = np.zeros(0, np.complex64)
        self._flux = Flux(radius, 0.0, np.zeros(0, int), self._is_along_z, *times, nothing)
        self._start = self._steps.start * schedule.stages
        self._current = PairCurrent(self._ion, self._run.l_max, self._flux, self._start, grid)

    def crossing(self, report: Callable[[float], None]) -> Crossing:
        """The second electron's waves are shared among the ranks and their threads.

        `report` gets the share of the work that is done.
        """
        engine, points = self._engine, self._grid.points
        ls = range(self._run.l_max + 1)
        # Light along z keeps each electron's m, which the lower l of a channel limits.
        most = max(min(c.l1, c.l2) + abs(c.symmetry.total_m) for c in self._run.members)
        every = [
            (l, m) for l in ls for m in range(-l, l + 1) if abs(m) <= most or not self._is_along_z
        ]
        every = list(filter(self._firsts, every))
        exits = {final: self._exits(final) for final in every}
        starts = dict(zip(every, np.cumsum([0, *map(len, exits.values())]), strict=False))
        labels = np.array([row for own in exits.values() for row in own], int).reshape(-1, 5)
        bound = np.zeros((len(self._flux.time), 2, len(labels)), np.complex64)
        amplitudes = np.zeros((len(self._channels.leading), len(points.share)), np.complex64)

        # The lowest |m| have the most waves, and so come first.
        finals = sorted((own for own in every if own[1] >= 0 or not self._is_mirrored), key=_size_m)
        finals, roughness = finals[engine.rank :: engine.ranks], np.zeros(2)
        parts = zip(finals, side_by_side(self._part, finals), strict=True)
        for done, ((l, m), part) in enumerate(parts, start=1):
            images = {m, -m} if self._is_mirrored else {m}
            # The record has √2 times the wave.
            self._add_with_exchange(amplitudes, (l, m), part.side * (len(images) / math.sqrt(2)))
            for start in (starts[l, own] for own in images):
                bound[self._start :, :, start : start + part.bound.shape[2]] = part.bound
            roughness += len(images) * part.roughness
            report(done / len(finals))

        amplitudes *= np.exp(-1j * points.energies.sum(axis=0) * self._middle).astype(np.complex64)
        given = self._summed(amplitudes), self._middle, self._sphere.radius
        table, (rough, whole) = PairTable(points, self._channels, *given), engine.sum(roughness)
        return Crossing(
            table,
            replace(self._flux, exits=labels, waves=self._summed(bound)),
            self._by_channel(),
            float(rough / (whole or 1)),
            lambda rest: replace(table, amplitudes=self._with_inside(table, rest)),
        )

    @cached_property
    def _channels(self) -> Channels:
        """The table's channels. The field's move of both electrons spreads them over more L."""
        run, steps = self._run, selection_rules(self._atom.groups)
        phase = 2 * np.sqrt(self._grid.top + 1) * lengths(self._drift.excursion).max()
        highest = run.symmetries[-1].total_l + self._engine.agreed(int(phase + 0.9))
        every = Channels.reachable(run.symmetries, steps, run.l_max, highest, run.spin)
        return every.in_frame(run.frame)

    def _add_with_exchange(self, amplitudes: _Singles, final: Wave, side: Complexes) -> None:
        (l2, m2), channels, by_wave = final, self._channels, defaultdict(list)
        places = {channel: place for place, channel in enumerate(channels.leading)}
        for channel in (own for own in channels.members if own.l2 == l2):
            by_wave[channel.l1, channel.symmetry.total_m - m2].append(channel)
        for (l1, m1), own in zip(self._firsts(final), side, strict=True):
            exchanged = own[self._grid.points.exchanged]
            for channel in by_wave[l1, m1]:
                factor = clebsch_gordan(channel, m1)
                if l1 >= l2:
                    amplitudes[places[channel]] += factor * own
                if l1 <= l2:
                    amplitudes[places[channel.swapped]] += (
                        factor * channels.sign(channel) * exchanged
                    )

    def _part(self, final: Wave) -> _Part:
        firsts, count, drift = self._firsts(final), self._levels[final[0]], self._drift
        true, raised = self._atom.ion.orbitals(final[0]), self._ion.orbitals(final[0])
        bound = true.energies[:count], raised.box @ true.states[:, :count]
        free, stages = (self._grid.nodes, self._regular), self._schedule.stages
        hamiltonian = replace(self._atom, ion=self._ion)
        ion = ScatteringIon(hamiltonian, self._absorber, final, bound, free, stages)
        shape = len(self._steps), stages, 2 * len(firsts), len(ion.energies)
        overlaps, uncouple = np.zeros(shape, np.complex64), self._uncoupler(firsts, ion)
        for stop in range(len(self._steps), 0, -_BLOCK):
            block = self._steps[max(0, stop - _BLOCK) : stop]
            for done, kets in zip(block[::-1], uncouple(block)[::-1], strict=True):
                light = drift.potential[done], drift.excursion[done]
                states = ion.step_back(*self._schedule.step(done), *light)
                overlaps[done - self._steps.start] = kets @ states.reshape(stages, -1, shape[-1])
        overlaps = np.conj(overlaps, out=overlaps).reshape(-1, 2, len(firsts), shape[-1])
        turns = np.exp(1j * np.outer(self._flux.time[self._start :], bound[0] - self._atom.zero))
        levels = overlaps[..., :count].swapaxes(2, 3) * turns.astype(np.complex64)[:, None, :, None]
        side, roughness = self._current.integral(overlaps, firsts, self._atom.zero)
        return _Part(side, levels.reshape(len(levels), 2, -1), roughness)

    def _uncoupler(
        self, firsts: Sequence[Wave], ion: ScatteringIon
    ) -> Callable[[range], Complexes]:
        """Make a function that gives the conjugate record of some steps, as the states need it.

        It is [step, stage, (u or u' + 2iA_r u, first's wave), (second's wave, level)].
        """
        members, by_l = self._run.members, []
        within = dense(self._sphere.inside())[: self._sphere.columns]
        directions = Directions.of(firsts, self._is_along_z)
        vectors, to_points = directions.vectors, directions.matrix
        for l, own in ion.places.items():
            places = [place for place, channel in enumerate(members) if channel.l2 == l]
            coupling = [
                clebsch_gordan(c, m1) if (c.l1, c.symmetry.total_m) == (l1, m1 + m2) else 0
                for l1, m1 in firsts
                for _, m2 in ion.waves[own]
                for c in map(members.__getitem__, places)
            ]
            matrix = np.array(coupling, np.float32).reshape(len(firsts) * len(ion.waves[own]), -1)
            is_used, bras = matrix.any(axis=0), within @ self._ion.orbitals(l).states
            used = np.array(places, int)[is_used]
            by_l.append((own, used, matrix[:, is_used], bras.astype(np.complex64)))

        def uncouple(block: range) -> Complexes:
            potential = self._drift.potential[block]
            shape = *potential.shape[:2], 2, len(firsts), len(ion.waves), len(within.T)
            kets = np.zeros(shape, np.complex64)
            for own, used, matrix, bras in by_l:
                chosen = np.take(self._record[block.start : block.stop], used, axis=3)
                uncoupled = (matrix @ chosen.view(np.float32)).view(np.complex64)
                part = kets[..., own, :]
                part[:] = (uncoupled.reshape(-1, len(bras)) @ bras).reshape(part.shape)
            kets = kets.reshape(*shape[:4], -1)
            along = (2j * potential @ vectors.T)[:, :, None] * to_points.conj() @ to_points.T
            kets[:, :, 1] += along.astype(np.complex64) @ kets[:, :, 0]
            return np.conj(kets, out=kets).reshape(*shape[:2], 2 * len(firsts), -1)

        return uncouple

    def _with_inside(self, table: PairTable, continuum: PackedState) -> _Singles:
        """Add the projection of the part of a state that lies within the sphere."""
        grid, within, leading = self._grid, dense(self._sphere.inside()), self._channels.leading
        bras = [
            grid.to_splines @ waves @ self._ion.orbitals(l).states.T @ within
            for l, waves in enumerate(self._regular)
        ]
        first, second = (grid.splines_at(own).astype(np.float32) for own in grid.points.energies)
        columns, factors = (own.reshape(-1, DEGREE + 1) for own in (second.indices, second.data))

        found = np.zeros_like(table.amplitudes)
        turns = np.exp(1j * grid.points.energies.sum(axis=0) * grid.span / 2)

        def project(channel: Channel, matrix: Complexes) -> None:
            pairs = (bras[channel.l1] @ matrix @ bras[channel.l2].T).astype(np.complex64)
            for start in range(0, len(turns), _POINTS):
                own = slice(start, start + _POINTS)
                near = np.take_along_axis(first[own] @ pairs, columns[own], 1)
                found[leading.index(channel), own] = (near * factors[own]).sum(axis=1) * turns[own]

        continuum.map_leading(project)
        return np.add(self._summed(found), table.amplitudes, out=found)

    def _firsts(self, final: Wave) -> tuple[Wave, ...]:
        return outer_waves(self._run, IonState(final[0] + 1, *final))

    def _exits(self, final: Wave) -> list[tuple[int, ...]]:
        shells = range(final[0] + 1, final[0] + 1 + self._levels[final[0]])
        return [(n, *final, *first) for n in shells for first in self._firsts(final)]

    def _by_channel(self) -> Reals:
        within = dense(self._sphere.inside()[: self._sphere.columns]).astype(np.complex64)
        found = np.zeros(len(self._run))
        for waves, weight in zip(self._record, self._drift.weight, strict=True):
            found += weight @ (waves[:, 0].conj() * (waves[:, 1] @ within)).imag.sum(axis=2)
        return self._engine.agreed(found)

    def _summed(self, values: _Singles) -> _Singles:
        """Add over the ranks in pieces, as their messages are in double precision."""
        flat = values.reshape(-1)
        for start in range(0, flat.size * (self._engine.ranks > 1), 2**20):
            piece = flat[start : start + 2**20]
            piece[:] = self._engine.sum(piece.astype(complex))
        return values


def _size_m(wave: Wave) -> int:
    return abs(wave[1])
