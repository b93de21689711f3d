"""Single ionization: the projection on a bound state (n, l1, m) of the ion and a Coulomb wave.

    A(E, θ) = √2 Σ (-i)^l2 exp(iσ_l2) ⟨l1 m, l2 -m|L 0⟩ Y_l2,-m(θ) ⟨n l1, u_E|c⟩

The wave has the screened charge Z - 1, and √2 counts that either electron may be the one to leave.
The ion's states are told apart in principle, so their probabilities add.
"""

import logging
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy.special import eval_legendre, roots_legendre

from pyhelium.analysis import arguments
from pyhelium.analysis.energies import default_energies
from pyhelium.analysis.harmonics import harmonic
from pyhelium.analysis.ion_states import held_count
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.basis.channels import Channel
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import InputError
from pyhelium.model.atom import Atom
from pyhelium.one_electron.coulomb import outgoing_phase
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.one_electron.orbitals import Orbitals

# This gives some states of the ion for each l, by their numbers counted from the lowest.
Shells = dict[int, Indices]

# The default energies leave nothing out, as the faint lines of further photons matter too.
_LEFT_OUT = 0.0


class SingleContinuum:
    def __init__(
        self, continuum: PackedState, atom: Atom, ion: OneElectron, rewind_time: float
    ) -> None:
        self._state, self._space, self._ion = continuum, continuum.space, ion
        self._outer = OneElectron(ion.splines, atom.outer_charge)  # The ion screens the nucleus.
        self._rewind_time, self._ls = rewind_time, range(self._space.channels.l_max + 1)
        self._width = self._space.channels.width

    @cached_property
    def energies(self) -> Reals:
        return default_energies(self._state, self._ion, "single", _LEFT_OUT)

    def select(self, n: int | None, l: int | None) -> Shells:
        """Find the ion's bound states with these quantum numbers. None stands for any value."""
        given = (("n", n, 1), ("l", l, 0))
        asked = [f"{k} = {arguments.whole(k, v, low)}" for k, v, low in given if v is not None]
        shells = {}
        for ion_l in sorted({channel.l2 for channel in self._space.channels.far}):
            states = np.flatnonzero(self._ion_states(ion_l).energies < 0)
            if n is not None:
                states = states[states + ion_l + 1 == n]
            if len(states) and l in (None, ion_l):
                shells[ion_l] = states
        if not shells:
            raise InputError(", ".join(["this basis holds no bound state of the ion", *asked]))
        if n is not None and self._space.channels.inner is not None:
            self._check_shell(n, range(n) if l is None else [l])
        return shells

    def moments(self, shells: Shells, energy: Reals) -> Reals:
        """Return b[j, e], such that dP/dE dΩ = Σ b_j P_j(cos θ) / 4π. So b_0 is dP/dE."""
        j = np.arange(2 * self._space.channels.l_max + 1)[:, None]
        x, weights = roots_legendre(len(j))
        amplitudes, density = self._amplitudes(shells, energy), np.zeros((len(energy), len(x)))
        for l1 in shells:
            for m in range(-l1, l1 + 1):
                channels = [c for c in amplitudes if c.l1 == l1 and c.l2 >= abs(m)]
                if channels:
                    angles = [
                        clebsch_gordan(c, m) * harmonic(c.l2, -m, np.arccos(x)) for c in channels
                    ]
                    waves = np.tensordot([amplitudes[c] for c in channels], angles, (0, 0))
                    density += (np.abs(waves) ** 2).sum(axis=0)
        return 2 * np.pi * (2 * j + 1) * (eval_legendre(j, x) * weights @ density.T)

    def line(self, shells: Shells, parity: int, low: float, high: float) -> float:
        """Return the probability of this parity, with a total energy from `low` to `high`."""
        energy, probability = self.energies, 0.0
        # These are the weights of the trapezoid rule.
        weights = np.convolve(np.diff(energy), [0.5, 0.5])
        for channel, amplitude in self._amplitudes(shells, energy).items():
            if channel.symmetry.parity == parity:
                total = self._ion_states(channel.l1).energies[shells[channel.l1], None] + energy
                inside = (low <= total) & (total < high)
                probability += float(np.sum(weights * inside * np.abs(amplitude) ** 2))
        return probability

    def threshold(self, shells: Shells) -> float:
        """Return the energy of the lowest of these states of the ion."""
        return float(min(self._ion_states(l).energies[own[0]] for l, own in shells.items()))

    def _ion_states(self, l: int) -> Orbitals:
        return self._ion.orbitals(l, self._width)

    def _check_shell(self, n: int, ls: Iterable[int]) -> None:
        """Warn if the inner electron's limits spoil some states of a shell."""
        far = {channel.l2 for channel in self._space.channels.far}
        for l in ls:
            if l not in far or n - l > held_count(self._ion, l, self._width):
                key = "basis.r_inner" if l in far else "basis.l_inner_max"
                if self._space.engine.rank == 0:
                    logging.getLogger("pyhelium").warning(
                        f"the basis does not hold the ion's n = {n}, l = {l}, so the spectrum of "
                        f"that shell is only a rough guide; raise {key}"
                    )
                return

    def _amplitudes(self, shells: Shells, energy: Reals) -> dict[Channel, Complexes]:
        """Return the factors of the angular functions in A, as [state of the ion, energy]."""
        waves = [
            np.sqrt(2)
            * outgoing_phase(self._outer.charge, l, energy)
            * self._outer.orbitals(l).free(energy, self._rewind_time).T
            for l in self._ls
        ]
        amplitudes: dict[Channel, Complexes] = {
            channel: np.zeros((len(shells[channel.l1]), len(energy)), complex)
            for channel in self._space.channels.members
            if channel.l1 in shells
        }
        for partner, columns in self._state.inner_columns():
            if (channel := partner.swapped) in amplitudes:
                ion = self._ion_states(channel.l1).box[shells[channel.l1], : columns.shape[1]]
                sign = self._space.channels.sign(channel)
                amplitudes[channel] = sign * ion @ columns.T @ waves[channel.l2]
        return {channel: self._space.engine.sum(part) for channel, part in amplitudes.items()}
