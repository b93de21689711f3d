"""What a state will have emitted after an endless wait, after the iSURF of arXiv:1606.04566.

The Coulomb waves of the projection are right only for an electron that has left. The rest of the
state, with its doubly excited states, is the source of

    (H - E S - i0) x = S ψ,

and the outgoing waves of x have its amplitudes on the true scattering states.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from pyhelium import calibration
from pyhelium.analysis.electrons.emission import Matching, amplitudes_near, beside_ion
from pyhelium.analysis.electrons.energies import ROUNDING
from pyhelium.analysis.electrons.ion_states import doubly_excited_weights, near_weights
from pyhelium.analysis.open_box import Corner, OpenBox, packed
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel, Symmetry
from pyhelium.engines.packed_state import PackedState
from pyhelium.engines.threads import sharing_cores
from pyhelium.model.atom import Atom
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.one_electron.ion import IonState, bound_ion_states, ion_energy
from pyhelium.solvers.spectrum import Solution

Waves = dict[Channel, Complexes]


def unsettled_symmetries(
    continuum: PackedState, atom: Atom, ion: OneElectron, unbound: float
) -> list[Symmetry]:
    """List those in which the electrons are still together. `unbound` is the whole yield."""
    if not (atom.repulsion and unbound > ROUNDING):
        return []
    excited = doubly_excited_weights(continuum, ion) / calibration.WAIT_EXCITED_SHARE
    near = near_weights(continuum, calibration.WAIT_CORE_RADIUS / atom.ion_charge)
    weights = np.maximum(excited, near / calibration.WAIT_NEAR_SHARE)
    pairs = zip(continuum.space.channels.symmetries, weights, strict=True)
    return continuum.space.engine.agreed([own for own, weight in pairs if weight > unbound])


class EndlessWait:
    def __init__(
        self, box: OpenBox, continuum: PackedState, symmetries: list[Symmetry], unbound: float
    ) -> None:
        self._box, self._space = box, continuum.space
        self.residual = calibration.WAIT_RESIDUAL * unbound**0.5
        self._faintest = calibration.WAIT_FAINTEST * unbound
        self._part: Corner = box.unsettled_part(continuum, symmetries)
        near = box.ion.in_potential(box.atom.outer_potential).on(box.exterior.near)
        self._matching = Matching(near, box.zone)

    @property
    def near_radius(self) -> float:
        return self._box.near_radius

    @cached_property
    def state(self) -> PackedState:
        """The part of the state that waits, which the plain projection must leave out."""
        return packed(self._part, self._space)

    def amplitudes(self, n: int, channels: Sequence[Channel], energy: Reals) -> Complexes:
        """Return the amplitudes of a shell at the end of the run, as [channel, kinetic energy].

        They hold at `radius`, from where a degenerate shell turns them further.
        """
        found, bras = np.zeros((len(channels), len(energy)), complex), {}
        for row, channel in zip(found, channels, strict=True):
            solution = self._solutions.get(channel.symmetry)
            if solution is None or n - channel.l2 > self._counts[channel.l2]:
                continue
            if channel.l1 not in bras:
                bras[channel.l1] = self._matching.bras(channel.l1, energy)
            state = IonState(n, channel.l2, 0)
            threshold = ion_energy(self._box.ion, self._space.channels, state)
            for places, weights, widths, waves in solution.at(threshold + energy):
                own = weights @ waves[channel][state.number, : weights.shape[2]]
                row[places] = amplitudes_near(bras[channel.l1][:, places], own, -1j * widths)
        return self._space.engine.agreed(found)

    @property
    def radius(self) -> float:
        return self._matching.zone.middle

    @cached_property
    def poles(self) -> Complexes:
        """The total energies E - iΓ/2 of the resonances that the state has."""
        return np.concatenate(
            [[], *(own.poles(self._faintest) for own in self._solutions.values())]
        )

    @cached_property
    def _solutions(self) -> dict[Symmetry, Solution[Waves]]:
        with sharing_cores():
            return dict(self._solve())

    @cached_property
    def _counts(self) -> Counter[int]:
        """The number of the ion's bound levels of each l."""
        states = self._space.engine.agreed(bound_ion_states(self._box.ion, self._space.channels))
        return Counter(state.l for state in states if not state.m)

    def _solve(self) -> Iterator[tuple[Symmetry, Solution[Waves]]]:
        ion, channels, rows = self._box.ion, self._space.channels, self._matching.rows
        counts = self._counts
        columns = min(rows, channels.width + ion.splines.order - 1)
        bras = {l: ion.orbitals(l, channels.width).box[:k, :columns] for l, k in counts.items()}
        for atom, b in self._box.problems(self._part, 0.0):
            (symmetry,) = atom.space.channels.symmetries
            grid = energy_cells(
                self._box.atom, ion.threshold(symmetry, channels.width), ion.passing_energy
            )
            read = partial(beside_ion, atom.space, bras=bras, rows=rows)
            yield symmetry, Solution(atom, b, self._box.cells(grid), self.residual, read)


def energy_cells(atom: Atom, lowest: float, highest: float) -> Reals:
    """Return total energies that are even below zero, where the resonances lie, and then in k."""
    scale = -atom.ion_energy
    below = np.arange(lowest, 0, calibration.WAIT_CELL * scale)
    roots = np.arange(
        1, np.sqrt(1 + highest / scale) + calibration.WAIT_CELL, calibration.WAIT_CELL
    )
    return np.r_[below, scale * (roots**2 - 1)]
