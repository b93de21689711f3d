"""The amplitudes of pairs, from the flux through the sides of the square r1, r2 < R.

The idea is that of arXiv:1202.3590. Beyond the square the electrons are taken not to repel each
other. Their overlap with a product of two states of the ion in the field then grows only by the
current through its sides, and the side r2 = R is the mirror image of the other:

    A(k1, k2) = ∫ dt ⟨χ_k1 φ_k2|J|ψ⟩ at r1 = R, and its exchange, and what is inside at the end.

J and χ are those of `flux.py`, and φ is from `scattering_ion.py`. That paper drives the second
electron forward in time, once for each k1. Going back is the adjoint of that, and gives the ion's
bound states in the same pass, and so the record of single ionization.

No potential is cut off. The time integral fixes E1 + E2, and the projection fixes E2. So the first
electron gets the energy that the repulsion still holds, as it does if that is just 1/r1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.sparse import csr_array

from pyhelium import calibration
from pyhelium.analysis.electrons.flux import on_the_grid
from pyhelium.analysis.electrons.fourier import FourierSum
from pyhelium.analysis.electrons.pair_grid import DEGREE, PairGrid
from pyhelium.analysis.electrons.pair_table import PairTable
from pyhelium.analysis.electrons.scattering_ion import ScatteringIon
from pyhelium.analysis.electrons.spherical_harmonics import Wave
from pyhelium.analysis.electrons.volkov import Directions, interpolation
from pyhelium.analysis.recording.pair_surface import PairRecord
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
from pyhelium.one_electron.coulomb import outgoing_phase
from pyhelium.one_electron.ion import IonState, outer_waves
from pyhelium.operators.groups import selection_rules
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.schedule import Schedule

# The record is made ready for the ion's states in blocks of so many steps.
_BLOCK = 16


class _Part(NamedTuple):
    """What the states that end in one wave of the second electron give."""

    halves: list[Complexes]  # For each sphere, this is the side r1 = R, as [first's wave, point].
    bound: Complexes  # This is the record of the ion's levels, as [time, 2, first's wave, level].
    roughness: Reals  # This is the weight of what the nodes do not resolve, and the whole weight.


@dataclass(frozen=True, eq=False)
class Crossing:
    """What has crossed each sphere. The first is the outer one."""

    tables: list[PairTable]
    flux: Flux  # This is the record of single ionization.
    current: Reals  # This much has crossed with electron 1, in each channel of the run.
    unresolved: float  # The energies of the second electron may miss this share of the pairs.
    source: "PairFlux"

    def with_inside(self, continuum: PackedState) -> list[PairTable]:
        """Add the pairs that are still within each sphere, in a state without its bound part."""
        return [
            replace(table, amplitudes=table.amplitudes + self.source.inside(continuum, sphere))
            for table, sphere in zip(self.tables, self.source.spheres, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class PairFlux:
    engine: Engine
    hamiltonian: Hamiltonian  # Its zero is the one whose phase the record lacks.
    absorber: Absorber
    schedule: Schedule
    spheres: Sequence[Sphere]
    record: PairRecord
    grid: PairGrid

    def crossing(self, report: Callable[[float], None]) -> Crossing:
        """The waves of the second electron are shared among the ranks and their threads."""
        engine, channels, points = self.engine, self.channels, self.grid.points
        _ = self._regular, self._first_bras, self._to_points, self._first_step, self._excursions
        leading = {channel: place for place, channel in enumerate(channels.leading)}
        shape = len(self.spheres), len(leading), len(points.share)
        amplitudes, roughness = np.zeros(shape, np.complex64), np.zeros(2)
        exits = {final: self._exits(final) for final in self._finals(with_mirrors=True)}
        starts = dict(zip(exits, np.cumsum([0, *map(len, exits.values())]).tolist(), strict=False))
        labels = np.array([row for own in exits.values() for row in own]).reshape(-1, 5)
        bound = np.zeros((self._drift.time.size, 2, len(labels)), np.complex64)

        finals = self._finals(with_mirrors=False)[engine.rank :: engine.ranks]
        for done, (final, part) in enumerate(
            zip(finals, side_by_side(self._part, finals), strict=True)
        ):
            (l2, m2), firsts = final, self._firsts(final)
            images = {m2, -m2} if self._is_mirrored else {m2}
            for wave, (l1, m1) in enumerate(firsts):
                for channel in self._by_ls.get((l1, l2, m1 + m2), ()):
                    # The record has √2 times the wave.
                    factor = len(images) * clebsch_gordan(channel, m1) / 2**0.5
                    for own, half in zip(amplitudes, part.halves, strict=True):
                        if l1 >= l2:
                            own[leading[channel]] += factor * half[wave]
                        if l1 <= l2:
                            exchanged = channels.sign(channel) * half[wave, points.exchanged]
                            own[leading[channel.swapped]] += factor * exchanged
            for m in images:
                waves = part.bound.swapaxes(2, 3).reshape(len(bound), 2, -1)
                bound[:, :, starts[l2, m] : starts[l2, m] + waves.shape[2]] = waves
            roughness += len(images) * part.roughness
            report((done + 1) / len(finals))

        amplitudes *= np.exp(-1j * points.energies.sum(axis=0) * self._middle).astype(np.complex64)
        tables = [
            PairTable(points, channels, self._summed(own), self._middle, sphere.radius)
            for own, sphere in zip(amplitudes, self.spheres, strict=True)
        ]
        rough, whole = engine.sum(roughness)
        flux = replace(self._no_flux, exits=labels, waves=self._summed(bound))
        return Crossing(tables, flux, self._current(), float(rough / (whole or 1)), self)

    def inside(self, continuum: PackedState, sphere: Sphere) -> Complexes:
        """Project the part of a state that lies within a sphere, at the points of the table."""
        ion, points, within = self.hamiltonian.ion, self.grid.points, dense(sphere.inside())
        bras = [
            self.grid.to_splines @ waves @ ion.orbitals(l).states.T @ within
            for l, waves in enumerate(self._regular)
        ]
        first, second = (self.grid.splines_at(own).astype(np.float32) for own in points.energies)
        columns, factors = (own.reshape(-1, DEGREE + 1) for own in (second.indices, second.data))

        def project(channel: Channel, matrix: Complexes) -> Complexes:
            pairs = (bras[channel.l1] @ matrix @ bras[channel.l2].T).astype(np.complex64)
            return (np.take_along_axis(first @ pairs, columns, 1) * factors).sum(axis=1)

        found = np.zeros((len(self.channels.leading), len(points.share)), np.complex64)
        for channel, own in continuum.map_leading(project).items():
            found[self.channels.leading.index(channel)] = own
        age = self.schedule.time(len(self.schedule)) - self._middle
        found *= np.exp(1j * points.energies.sum(axis=0) * age).astype(np.complex64)
        return self._summed(found)

    @cached_property
    def channels(self) -> Channels:
        """The channels of the table. The field's move of both electrons spreads them over more L."""
        run = self.hamiltonian.channels
        phase = 2 * np.sqrt(self.grid.top + 1) * lengths(self._drift.excursion).max()
        highest = run.symmetries[-1].total_l + self.engine.agreed(int(phase + 0.9))
        steps = selection_rules(self.hamiltonian.groups)
        every = Channels.reachable(run.symmetries, steps, run.l_max, highest, run.spin)
        return every.in_frame(run.frame)

    def _part(self, final: Wave) -> _Part:
        firsts, levels, drift = self._firsts(final), self._levels[final[0]], self._drift
        free = self.grid.nodes, self._regular
        ion = ScatteringIon(
            self.hamiltonian, self.absorber, final, levels, free, self.schedule.stages
        )
        steps, stages = len(self.schedule) - self._first_step, self.schedule.stages
        shape = len(self.spheres), steps, stages, 2, len(firsts), len(ion.energies)
        overlaps, uncouple = np.zeros(shape, np.complex64), self._uncoupler(firsts, ion)
        directions = Directions.of(firsts, self._is_along_z)
        for stop in range(steps, 0, -_BLOCK):
            block = range(max(0, stop - _BLOCK) + self._first_step, stop + self._first_step)
            kets = uncouple(block, directions)
            for place, done in reversed(list(enumerate(block))):
                light = drift.potential[done], drift.excursion[done]
                states = ion.step_back(*self.schedule.step(done), *light)
                found = kets[:, place] @ states.reshape(stages, -1, shape[-1])
                overlaps[:, done - self._first_step] = found.conj().reshape(-1, *shape[2:])
        overlaps = overlaps.reshape(len(self.spheres), steps * stages, *shape[3:])
        time = drift.time[self._first_step :].ravel()
        turns = np.exp(1j * np.outer(time, ion.energies[:levels] - self.hamiltonian.zero))
        bound = np.zeros((drift.time.size, 2, len(firsts), levels), np.complex64)
        bound[len(bound) - len(time) :] = overlaps[0, ..., :levels] * turns[:, None, None]
        halves = [
            self._half(own[..., levels:], firsts, place) for place, own in enumerate(overlaps)
        ]
        return _Part([half for half, _ in halves], bound, halves[0][1])

    def _uncoupler(
        self, firsts: Sequence[Wave], ion: ScatteringIon
    ) -> Callable[[range, Directions], Complexes]:
        """Make a function that gives the conjugate record of some steps, as the states need it.

        It is [sphere, step, stage, (u or u' + 2iA_r u, first's wave), (second's wave, level)].
        """
        run, orbitals = self.hamiltonian.channels, self.hamiltonian.ion.orbitals
        by_l, withins = [], [dense(own.inside())[: own.columns] for own in self.spheres]
        for l, own in ion.places.items():
            members = [place for place, channel in enumerate(run.members) if channel.l2 == l]
            coupling = [
                clebsch_gordan(c, m1) if (c.l1, c.symmetry.total_m) == (l1, m1 + m2) else 0
                for l1, m1 in firsts
                for _, m2 in ion.waves[own]
                for c in map(run.members.__getitem__, members)
            ]
            matrix = np.array(coupling, np.float32).reshape(len(firsts) * len(ion.waves[own]), -1)
            is_used = matrix.any(axis=0)
            bras = [(within @ orbitals(l).states).astype(np.complex64) for within in withins]
            by_l.append((own, np.array(members, int)[is_used], matrix[:, is_used], bras))

        def uncouple(block: range, directions: Directions) -> Complexes:
            potential, size = self._drift.potential[block], self.hamiltonian.splines.size
            shape = len(self.spheres), *potential.shape[:2], 2, len(firsts), len(ion.waves), size
            kets = np.zeros(shape, np.complex64)
            for own, members, matrix, bras in by_l:
                for found, waves, bra in zip(kets, self.record.waves, bras, strict=True):
                    chosen = np.take(waves[block.start : block.stop], members, axis=3)
                    uncoupled = (matrix @ chosen.view(np.float32)).view(np.complex64)
                    part = found[..., own, :]
                    part[:] = (uncoupled.reshape(-1, len(bra)) @ bra).reshape(part.shape)
            kets = kets.reshape(*shape[:5], -1)
            vectors, to_points = directions
            along = (2j * potential @ vectors.T)[:, :, None] * to_points.conj() @ to_points.T
            kets[:, :, :, 1] += along.astype(np.complex64) @ kets[:, :, :, 0]
            return np.conj(kets, out=kets).reshape(*shape[:3], 2 * len(firsts), -1)

        return uncouple

    def _half(
        self, overlaps: Complexes, firsts: Sequence[Wave], sphere: int
    ) -> tuple[Complexes, Reals]:
        """Integrate the current over time. `overlaps` is [time, 2, first's wave, node]."""
        drift, points, ls = self._drift, self.grid.points, [l for l, _ in firsts]
        time, weight = (own[self._first_step :].ravel() for own in (drift.time, drift.weight))
        total = points.spacing * np.arange(len(points.counts))
        signals = overlaps.transpose(0, 3, 1, 2).reshape(len(time), -1)
        transform = FourierSum(time, signals, total - self.hamiltonian.zero, np.complex64)
        momentum, bras, phases = self._first_bras[sphere]
        bras = np.ascontiguousarray(bras[:, :, ls])
        reach = int(momentum.max() * lengths(drift.excursion).max())
        vectors, to_points = Directions.of(firsts, self._is_along_z, min(2 * max(ls), reach + 4))
        to_points, to_splines = (
            to_points.astype(np.complex64),
            self.grid.to_splines.astype(np.float32),
        )
        found, roughness = np.zeros((len(momentum), len(vectors)), np.complex64), np.zeros(2)
        for excursion, share in self._excursions:
            sums = transform(weight * share).reshape(len(total), len(to_splines), -1)
            planes = sums.view(np.float32)
            if not sphere:
                rough = np.diff(planes, DEGREE + 1, axis=1) / 2 ** (DEGREE + 1)
                roughness += [np.square(own, dtype=float).sum() for own in (rough, planes)]
            planes = (to_splines @ planes).reshape(-1, planes.shape[2])
            at_points = (self._to_points @ planes).view(np.complex64).reshape(bras.shape)
            current = (bras[:, 0] * at_points[:, 1] - bras[:, 1] * at_points[:, 0]) @ to_points
            phase = np.outer(momentum, vectors @ excursion).astype(np.float32)
            found += current * (np.cos(phase) + 1j * np.sin(phase))
        return to_points.conj() @ found.T / phases[ls], roughness

    def _finals(self, with_mirrors: bool) -> list[Wave]:
        """List the second electron's waves, with the dearest first."""
        ls = range(self.hamiltonian.channels.l_max + 1)
        waves = [
            (l, m) for l in ls for m in range(-l * (with_mirrors or not self._is_mirrored), l + 1)
        ]
        return sorted(filter(self._firsts, waves), key=lambda wave: abs(wave[1]))

    def _firsts(self, final: Wave) -> tuple[Wave, ...]:
        return outer_waves(self.hamiltonian.channels, IonState(final[0] + 1, *final))

    @cached_property
    def _levels(self) -> list[int]:
        """The number of the ion's levels of each l that lie within the surface."""
        ion, ls = self.hamiltonian.ion, range(self.hamiltonian.channels.l_max + 1)
        highest = -ion.charge / self.spheres[0].radius
        return self.engine.agreed([int((ion.orbitals(l).energies < highest).sum()) for l in ls])

    def _exits(self, final: Wave) -> list[tuple[int, ...]]:
        shells = range(final[0] + 1, final[0] + 1 + self._levels[final[0]])
        return [(n, *final, *first) for n in shells for first in self._firsts(final)]

    def _current(self) -> Reals:
        within = dense(self.spheres[0].inside()[: self.spheres[0].columns]).astype(np.complex64)
        found = np.zeros(len(self.hamiltonian.channels))
        for waves, weight in zip(self.record.waves[0], self._drift.weight, strict=True):
            found += weight @ (waves[:, 0].conj() * (waves[:, 1] @ within)).imag.sum(axis=2)
        return self.engine.agreed(found)

    def _summed(self, values: Complexes) -> Complexes:
        if self.engine.ranks == 1:
            return values
        return self.engine.sum(values.astype(complex)).astype(np.complex64)

    @cached_property
    def _is_along_z(self) -> bool:
        return all(q == 0 for _, q in selection_rules(self.hamiltonian.groups))

    @cached_property
    def _is_mirrored(self) -> bool:
        """Whether the state is even in each plane through z, so that -m gives the same as m."""
        symmetries = self.hamiltonian.channels.symmetries
        return all(own == Symmetry.natural(own.total_l) for own in symmetries)

    @cached_property
    def _by_ls(self) -> dict[tuple[int, int, int], list[Channel]]:
        def key(channel: Channel) -> tuple[int, int, int]:
            return channel.l1, channel.l2, channel.symmetry.total_m

        return {ls: list(own) for ls, own in groupby(sorted(self.channels.members, key=key), key)}

    @cached_property
    def _drift(self) -> Drift:
        return Drift.of("velocity", self.hamiltonian.channels.frame, self.schedule)

    @cached_property
    def _no_flux(self) -> Flux:
        drift, (empty, nothing) = self._drift, (np.zeros(0, int), np.zeros(0, np.complex64))
        times = drift.time.ravel(), drift.weight.ravel(), drift.excursion.reshape(-1, 3)
        return Flux(
            self.spheres[0].radius, self.record.missed, empty, self._is_along_z, *times, nothing
        )

    @cached_property
    def _first_step(self) -> int:
        """Nothing that counts has reached a sphere before this step."""
        passed = np.cumsum([np.vdot(own, own).real for own in self.record.waves[-1]], dtype=float)
        first = np.searchsorted(passed, calibration.PAIR_EARLY_SHARE * passed[-1])
        return self.engine.agreed(int(first))

    @property
    def _middle(self) -> float:
        return self.schedule.time(len(self.schedule)) - self.grid.span / 2

    @cached_property
    def _regular(self) -> list[Reals]:
        """The waves u_E of each l, as [node, level]."""
        orbitals = self.hamiltonian.ion.all_orbitals(self.hamiltonian.channels.l_max)
        return [own.waves(self.grid.nodes) for own in orbitals]

    @cached_property
    def _excursions(self) -> list[tuple[Reals, Reals]]:
        excursion = self._drift.excursion[self._first_step :].reshape(-1, 3)
        momentum = self._first_bras[-1][0].max()
        return list(interpolation(excursion, momentum, calibration.PAIR_VOLKOV_ERROR))

    @cached_property
    def _to_points(self) -> csr_array:
        """The matrix from the splines in E2, by [row, spline], to the points."""
        points, count = self.grid.points, len(self.grid.nodes)
        own = self.grid.splines_at(points.energies[1])
        columns = own.indices + count * points.rows.repeat(DEGREE + 1)
        shape = len(points.share), count * len(points.counts)
        return csr_array((own.data.astype(np.float32), columns, own.indptr), shape)

    @cached_property
    def _first_bras(self) -> list[tuple[Reals, Complexes, Complexes]]:
        """For each sphere: κ, the value and slope of χ*/2i as [point, 2, l], and its phases."""
        ion, energy, nodes = self.hamiltonian.ion, self.grid.points.energies[0], self.grid.nodes
        fine = np.interp(np.arange(3 * len(nodes) - 2) / 3, np.arange(len(nodes)), nodes)
        orbitals = ion.all_orbitals(self.hamiltonian.channels.l_max)
        waves = np.array([own.waves(fine) @ own.states.T for own in orbitals])
        ls = range(len(orbitals))
        phases = np.array([outgoing_phase(ion.charge, l, energy) for l in ls], np.complex64)
        found = []
        for sphere in self.spheres:
            values = (waves @ ion.splines.value_and_slope(sphere.radius).T).transpose(2, 0, 1)
            bras = make_interp_spline(fine, values, DEGREE, axis=2)(energy) + 0j
            momentum = np.sqrt(2 * energy + 2 * ion.charge / sphere.radius)
            flux = replace(self._no_flux, radius=sphere.radius)
            bras = on_the_grid(bras, ion.splines, flux, momentum)[0] * phases / 2j
            found.append((momentum, bras.transpose(2, 0, 1).astype(np.complex64), phases))
        return found
