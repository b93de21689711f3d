"""The dipole amplitudes of photoionization in one basis, from (H - E0 - ω - i0) x = z|0⟩.

    σ = (4π²ω/c) Σ |a|²,      and by the optical theorem Σ |a|² = Im ⟨0|z|x⟩ / π.

Double ionization is that total, less the current that leaves the ion in any of its bound levels.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pyhelium import calibration
from pyhelium.analysis.electrons.degenerate_shell import DegenerateShell, has_degenerate_shells
from pyhelium.analysis.electrons.emission import Matching, Zone, amplitudes_near, beside_ion
from pyhelium.analysis.electrons.separation import separation_for
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.basis.channels import Channel, Symmetry
from pyhelium.engines.base import Engine
from pyhelium.engines.packed_state import PackedState
from pyhelium.one_electron.hamiltonian import OneElectron, outer_electron
from pyhelium.one_electron.ion import axial_states
from pyhelium.operators.dipole import dipole_image
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.open_boundary import Exterior, OpenHamiltonian
from pyhelium.solvers.shifted import length
from pyhelium.solvers.sweep import Demand, Energies, off_the_axis, sweep

# This is the step in E for the derivative of the Coulomb waves, over k³.
_DIFFERENCE = 1e-4


class Outlet(NamedTuple):
    """A partial wave beside an ion that is not round, whose levels differ by their m."""

    l1: int
    m1: int
    l2: int
    m2: int


Key = Channel | Outlet


@dataclass
class PartialWaves:
    """Each array goes along the energies."""

    total: dict[int, Reals]  # This and `double` are sums of |a|², by the final M.
    double: dict[int, Reals]
    # These are (a, da/dE), by the ion's shell and a partial wave.
    amplitudes: dict[tuple[int, Any], Complexes] = field(default_factory=dict)


def partial_waves(
    engine: Engine,
    whole: Hamiltonian,
    exterior: Exterior,
    initial: PackedState,
    finals: Sequence[Symmetry],
    energies: Reals,
    zones: Sequence[Zone],
    held: int,
) -> list[PartialWaves]:
    """Solve at some total energies, and read the amplitudes off in each zone.

    The ion's shells up to `held` are smaller than the zones.
    """
    solved, target = off_the_axis(whole.atom, energies), whole.atom
    near = whole.ion.on(exterior.near)
    matchings = [Matching(outer_electron(near, target), zone) for zone in zones]
    series, rows = _ion_bras(whole, near, exterior.start), max(own.rows for own in matchings)
    plain = engine.agreed({l: own for l, (own, _) in series.items()})
    bras = {l: own[: len(plain[l])] for l, (_, own) in series.items()}
    levels = engine.on_first(partial(_true_levels, whole, plain))
    readers = [_Reader(whole, matching, solved, held, levels) for matching in matchings]
    separation = separation_for(target, whole.ion, whole.channels, exterior.end)
    for symmetry in finals:
        atom = OpenHamiltonian(engine, whole.field_free(symmetry), exterior)
        b, l = target.dipole_charge * dipole_image(initial, atom.space), symmetry.lowest_l
        (opened,) = np.nonzero(energies > levels[l, l * (not target.is_round)][:1].min(initial=0))
        demand = Demand(calibration.AMPLITUDE_RESIDUAL * length(engine, b), slopes=True)
        for window in sweep(atom, b, solved[opened], demand):
            places, weights = opened[window.places], window.weights(solved[opened])
            total = window.expectation(b, solved[opened]).imag / np.pi
            waves = beside_ion(atom.space, window.space.vectors, bras, rows, separation)
            own: Mapping[Any, Complexes] = waves if target.is_round else _uncoupled(waves)
            for reader in readers:
                reader.read(symmetry.total_m, places, weights, total, own)
    return engine.agreed([reader.found for reader in readers])


def _series(key: Key) -> tuple[int, int]:
    """Return the l and the |m| that tell the ion's series of levels apart."""
    return key.l2, abs(key.m2) if isinstance(key, Outlet) else 0


def _true_levels(whole: Hamiltonian, plain: dict[int, Reals]) -> dict[tuple[int, int], Reals]:
    """Return the levels of each series, given those of the potential's round part."""
    found = {(l, m): own.copy() for l, own in plain.items() for m in range(l + 1)}
    for name, state in axial_states(whole.ion, whole.channels).items():
        found[name.l, name.m][name.number : name.number + 1] = state.energy
    return found


def _uncoupled(waves: dict[Channel, Complexes]) -> dict[Outlet, Complexes]:
    found: dict[Outlet, Complexes] = {}
    for channel, own in waves.items():
        for m2 in range(-channel.l2, channel.l2 + 1):
            key = Outlet(channel.l1, channel.symmetry.total_m - m2, channel.l2, m2)
            if coupling := clebsch_gordan(channel, key.m1):
                found[key] = found.get(key, 0) + coupling * own
    return found


def _ion_bras(
    whole: Hamiltonian, near: OneElectron, radius: float
) -> dict[int, tuple[Reals, Reals]]:
    """Return the energies and the bras of the ion's bound levels, for each l.

    A slow electron is still within the box as the fast one leaves it, so it can be projected on
    levels that are far larger than the box.
    """
    ion, channels, found = whole.ion, whole.channels, {}
    fade = Zone(radius, near.splines.centres[-ion.splines.order]).window(near.splines)
    for l in sorted({channel.l2 for channel in channels.far}):
        if channels.inner is None:
            energies, bras = near.bound_bras(l)
            found[l] = energies, bras * fade
        else:
            orbitals = ion.orbitals(l, channels.width)
            columns, is_bound = channels.width + ion.splines.order - 1, orbitals.energies < 0
            found[l] = orbitals.energies[is_bound], orbitals.box[is_bound, :columns]
    return found


class _Reader:
    """Collects what the windows of the sweeps give in one zone."""

    def __init__(
        self,
        whole: Hamiltonian,
        matching: Matching,
        energies: Energies,
        held: int,
        levels: dict[tuple[int, int], Reals],
    ) -> None:
        self._whole, self._energies, self._held, self._levels = whole, energies, held, levels
        self.matching, self.found = matching, PartialWaves({}, {})

    def read(
        self,
        total_m: int,
        places: Indices,
        weights: Complexes,
        total: Reals,
        waves: Mapping[Key, Complexes],
    ) -> None:
        """`waves` has the outer waves of the vectors, and `weights` their w and dw/dE."""
        found, energies, count = self.found, self._energies[places], len(self._energies)
        found.total.setdefault(total_m, np.zeros(count))[places] += total
        for key, own in waves.items():
            kinetic = energies.real - self._levels[_series(key)][:, None]
            total = total - self.matching.currents(key.l1, weights[0] @ own, kinetic).sum(axis=0)
        found.double.setdefault(total_m, np.zeros(count))[places] += total * (energies.real > 0)
        for n in range(1, calibration.LISTED_SHELLS + 1):
            for level, shell in self._by_level(n, waves):
                is_open = (kinetic := energies - level).real > 0
                given = n, shell, weights[:, is_open], kinetic[is_open]
                for key, own in self._shell(*given) if is_open.any() else ():
                    pair = found.amplitudes.setdefault((n, key), np.zeros((2, count), complex))
                    pair[:, places[is_open]] += own

    def _by_level(
        self, n: int, waves: Mapping[Key, Complexes]
    ) -> Iterator[tuple[float, dict[Any, Complexes]]]:
        """Yield each energy that the ion has in a shell, with the waves beside it."""
        atom, groups = self._whole.atom, defaultdict[object, dict[Key, Complexes]](dict)
        is_one = atom.is_round and atom.potential.is_coulomb
        for key, own in waves.items():
            if 0 < n - key.l2 <= len(own):
                groups[is_one or _series(key)][key] = own[n - key.l2 - 1]
        for shell in groups.values():
            l, m = min(map(_series, shell))
            yield self._levels[l, m][n - l - 1], shell

    def _shell(
        self, n: int, waves: dict[Any, Complexes], weights: Complexes, energies: Complexes
    ) -> Iterator[tuple[Key, Complexes]]:
        """Yield a and da/dE of each channel of a shell."""
        whole, matching, count = self._whole, self.matching, len(energies)
        kinetic, widths = energies.real, energies.imag
        step = _DIFFERENCE * np.minimum((2 * kinetic) ** 1.5, kinetic / (1 + kinetic))
        steps = np.r_[-step, step]
        energy, offset = np.tile(kinetic, 2) + steps, steps - 1j * np.tile(widths, 2)
        bras = {l: matching.bras(l, energy) for l in {channel.l1 for channel in waves}}
        found = np.array(
            [
                amplitudes_near(bras[channel.l1], np.tile(weights @ own, (1, 2, 1)), offset)
                for channel, own in waves.items()
            ]
        )
        if has_degenerate_shells(whole.atom) and 1 < n <= self._held:
            shell = DegenerateShell(whole.atom, whole.ion, n, list(waves), whole.channels.width)
            found = shell.beyond(matching.zone.middle, energy, found)
        below, above = found[:, :count], found[:, count:]
        pairs = np.stack([(above + below) / 2, (above - below) / (2 * step)], axis=1)
        return zip(waves, pairs, strict=True)
