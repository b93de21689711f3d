"""The states of the ion in the field that end as one wave (l, m), bound or free, back in time.

A free one fills all space, so it is split into a part that is known, and the rest:

    φ(t) = χ(t) + δ(t),     χ = exp(-iκ α(t)·k/k) u_E,     κ² = 2E + 2Z/r.

χ is the Coulomb wave that the field moves, as in `flux.py`, and is right far out. What it misses
near the nucleus drives δ, which is zero after the light. Back in time δ flies outwards, and a mask
takes it away where the run has its absorber. A bound state is the same with κ = 0.

Every state lacks its factor exp(-iEt), and is written in the levels of the box.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyhelium import calibration
from pyhelium.analysis.electrons.spherical_harmonics import Wave
from pyhelium.analysis.electrons.volkov import Directions
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.splines import dense
from pyhelium.model.absorber import Absorber
from pyhelium.model.contour import smooth_step
from pyhelium.one_electron.coulomb import outgoing_phase
from pyhelium.operators.groups import selection_rules
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.ion_step import IonStepper, places_by_l


class ScatteringIon:
    def __init__(
        self,
        hamiltonian: Hamiltonian,
        absorber: Absorber,
        final: Wave,
        bound: tuple[Reals, Reals],
        free: tuple[Reals, Sequence[Reals]],
        stages: int,
    ) -> None:
        """The first states are `bound`, which has their energies and their [level, state].

        `free` has the energies of the others, and their waves u_E for each l, as [energy, level].
        """
        bound_energies, levels = bound
        count = len(bound_energies)
        light = tuple(group for group in hamiltonian.groups if group.name == "the light")
        hamiltonian, (energy, regular) = replace(hamiltonian, groups=light), free
        ion = hamiltonian.ion
        self._ion, self._absorber, splines = ion, absorber, ion.splines
        self.waves = _reached(hamiltonian, final)
        self.places, self._coefficients = places_by_l(self.waves), hamiltonian.coefficients
        self.energies = np.r_[bound_energies, energy]
        tolerance = calibration.PAIR_ION_TOLERANCE
        self._stepper = IonStepper(
            hamiltonian, self.waves, self.energies, stages, tolerance, np.complex64
        )
        self._rest: Complexes = np.zeros(
            (len(self.waves), splines.size, len(self.energies)), np.complex64
        )
        self._masks: tuple[float, Reals] = 0.0, np.zeros(0)

        middle = (absorber.start + absorber.wall) / 2
        self._momentum = np.r_[np.zeros(count), np.sqrt(2 * energy + 2 * ion.charge / middle)]
        is_along_z = selection_rules(light) == {(1, 0)}
        directions = Directions.of(self.waves, is_along_z, hamiltonian.channels.l_max)
        self._vectors, to_points = directions.vectors, directions.matrix
        self._turn = to_points.conj() * to_points[self.waves.index(final)]
        phases = [outgoing_phase(ion.charge, l, energy) for l, _ in (final, *self.waves)]
        self._phases = np.c_[np.ones((len(self.waves), count)), phases[0] / np.array(phases[1:])]

        # The source fades out before the wall, where u_E has its kink.
        fade = smooth_step((absorber.wall - splines.centres) / (absorber.wall - middle))[:, None]
        known = {l: np.c_[levels * (l == final[0]), regular[l].T] for l in self.places}

        def faded(band: Reals, new_l: int, l: int) -> Complexes:
            image = fade * (dense(band) @ ion.orbitals(l).states @ known[l])
            return (ion.orbitals(new_l).states.T @ image).astype(np.complex64)

        self._known = np.array([known[l] for l, _ in self.waves], np.complex64)
        self._faded = np.array([faded(splines.overlap, l, l) for l, _ in self.waves])
        self._pushed = [faded(block.band, *block.ls) for block in self._stepper.blocks]

    def step_back(self, start: float, step: float, potential: Reals, excursion: Reals) -> Complexes:
        """Go back through a step, given A and α at its stages.

        Return the states there, as [stage, wave, level, state].
        """
        if not (potential.any() or self._rest.any()):
            return self._known * self._volkov(potential, excursion)[0][:, :, None]
        stepper = self._stepper
        stepper.begin(self._coefficients(start + step * stepper.tableau.nodes)[::-1], -step)
        moved, rate = self._volkov(potential[::-1], excursion[::-1])
        source = self._faded * -rate[:, :, None]
        for block, angular, pushed in zip(
            stepper.blocks, stepper.angular, self._pushed, strict=True
        ):
            source[:, block.new] += pushed * (angular @ moved[:, block.old])[:, :, None]
        stages = stepper.take(self._rest, source)
        self._rest -= (self._mask(step) @ self._rest.view(np.float32)).view(np.complex64)
        stages += np.multiply(self._known, moved[:, :, None], out=source)
        return stages[::-1]

    def _volkov(self, potential: Reals, excursion: Reals) -> tuple[Complexes, Complexes]:
        """Return the factor of each u_E in χ, and i d/dt of it, as [stage, wave, state]."""
        along, rate = (
            (own @ self._vectors.T)[..., None] * self._momentum for own in (excursion, potential)
        )
        at_points = np.exp(-1j * along)
        moved, changing = (self._turn @ own * self._phases for own in (at_points, rate * at_points))
        return moved.astype(np.complex64), changing.astype(np.complex64)

    def _mask(self, step: float) -> Reals:
        """Return 1 - exp(-W step) between the levels of each wave."""
        if not abs(step - self._masks[0]) <= 1e-12 * step:
            absorber, ion = self._absorber, self._ion
            lost = ion.splines.potential(
                lambda r: -np.expm1(-step * absorber.value(r)), absorber.start
            )
            states = np.array([ion.orbitals(l).states for l, _ in self.waves])
            self._masks = step, (states.swapaxes(1, 2) @ dense(lost) @ states).astype(np.float32)
        return self._masks[1]


def _reached(hamiltonian: Hamiltonian, final: Wave) -> list[Wave]:
    """List the waves that lead to one, by up to as many photons as the run has room for in L."""
    channels, found = hamiltonian.channels, {final}
    changes = {sign * q for _, q in selection_rules(hamiltonian.groups) for sign in (1, -1)}
    for _ in range(max(channels.symmetries[-1].total_l, 2)):
        new = {(l + up, m + q) for l, m in found for up in (-1, 1) for q in changes}
        found |= {(l, m) for l, m in new if abs(m) <= l <= channels.l_max}
    return sorted(found)
