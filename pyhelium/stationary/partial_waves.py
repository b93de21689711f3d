"""The dipole amplitudes of photoionization in one basis, from (H - E0 - ω - i0) x = z|0⟩.

    σ = (4π²ω/c) Σ |a|²,      and by the optical theorem Σ |a|² = Im ⟨0|z|x⟩ / π.

Double ionization is that total, less the current that leaves the ion in any of its bound levels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from pyhelium import calibration
from pyhelium.analysis.electrons.degenerate_shell import DegenerateShell
from pyhelium.analysis.electrons.emission import Matching, Zone, amplitudes_near, beside_ion
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.channels import Channel
from pyhelium.engines.base import Engine
from pyhelium.engines.packed_state import PackedState
from pyhelium.one_electron.hamiltonian import OneElectron, outer_electron
from pyhelium.operators.dipole import dipole_image
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.open_boundary import Exterior, OpenHamiltonian
from pyhelium.solvers.shifted import length
from pyhelium.solvers.sweep import Demand, Energies, off_the_axis, sweep

# This is the step in E for the derivative of the Coulomb waves, over k³.
_DIFFERENCE = 1e-4


@dataclass
class PartialWaves:
    """Each array goes along the energies. A key is the ion's shell and a channel."""

    total: Reals  # This and `double` are sums of |a|².
    double: Reals
    amplitudes: dict[tuple[int, Channel], Complexes] = field(default_factory=dict)  # (a, da/dE)


def partial_waves(
    engine: Engine,
    whole: Hamiltonian,
    exterior: Exterior,
    initial: PackedState,
    energies: Reals,
    zones: Sequence[Zone],
    held: int,
) -> list[PartialWaves]:
    """Solve at some total energies, and read the amplitudes off in each zone.

    The ion's shells up to `held` are smaller than the zones.
    """
    solved = off_the_axis(whole.atom, energies)
    near = whole.ion.on(exterior.near)
    matchings = [Matching(outer_electron(near, whole.atom), zone) for zone in zones]
    readers = [_Reader(whole, matching, solved, held) for matching in matchings]
    series, rows = _ion_bras(whole, near, exterior.start), max(own.rows for own in matchings)
    levels = engine.agreed({l: own for l, (own, _) in series.items()})
    bras = {l: own[: len(levels[l])] for l, (_, own) in series.items()}
    for symmetry in sorted({*whole.channels.symmetries} - {*initial.space.channels.symmetries}):
        atom = OpenHamiltonian(engine, whole.field_free(symmetry), exterior)
        b = dipole_image(initial, atom.space)
        threshold = levels[symmetry.lowest_l][0]
        (opened,) = np.nonzero(energies > threshold)
        demand = Demand(calibration.AMPLITUDE_RESIDUAL * length(engine, b), slopes=True)
        for window in sweep(atom, b, solved[opened], demand):
            places, weights = opened[window.places], window.weights(solved[opened])
            total = window.expectation(b, solved[opened]).imag / np.pi
            waves = beside_ion(atom.space, window.space.vectors, bras, rows)
            for reader in readers:
                reader.read(places, weights, total, waves, levels)
    return engine.agreed([reader.found for reader in readers])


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
        self, whole: Hamiltonian, matching: Matching, energies: Energies, held: int
    ) -> None:
        self._whole, self._energies, self._held = whole, energies, held
        self.matching = matching
        self.found = PartialWaves(*np.zeros((2, len(energies))))

    def read(
        self,
        places: Indices,
        weights: Complexes,
        total: Reals,
        waves: dict[Channel, Complexes],
        levels: dict[int, Reals],
    ) -> None:
        """`waves` has the outer waves of the vectors, and `weights` their w and dw/dE."""
        found, energies = self.found, self._energies[places]
        found.total[places] += total
        for channel, own in waves.items():
            kinetic = energies.real - levels[channel.l2][:, None]
            currents = self.matching.currents(channel.l1, weights[0] @ own, kinetic)
            total = total - currents.sum(axis=0)
        found.double[places] += total * (energies.real > 0)
        for n in range(1, calibration.LISTED_SHELLS + 1):
            shell = {c: own[n - c.l2 - 1] for c, own in waves.items() if 0 < n - c.l2 <= len(own)}
            if shell:
                lowest = min(channel.l2 for channel in shell)
                kinetic = energies - levels[lowest][n - lowest - 1]
                is_open = kinetic.real > 0
                given = n, shell, weights[:, is_open], kinetic[is_open]
                for channel, own in self._shell(*given) if is_open.any() else ():
                    empty = np.zeros((2, len(self._energies)), complex)
                    found.amplitudes.setdefault((n, channel), empty)[:, places[is_open]] = own

    def _shell(
        self, n: int, waves: dict[Channel, Complexes], weights: Complexes, energies: Complexes
    ) -> Iterator[tuple[Channel, Complexes]]:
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
        if whole.atom.repulsion and 1 < n <= self._held:
            shell = DegenerateShell(whole.ion, n, list(waves), whole.channels.width)
            found = shell.beyond(matching.zone.middle, energy, found)
        below, above = found[:, :count], found[:, count:]
        pairs = np.stack([(above + below) / 2, (above - below) / (2 * step)], axis=1)
        return zip(waves, pairs, strict=True)
