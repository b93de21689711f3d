"""Single ionization: the projection on a bound state (n, l1, m) of the ion and a Coulomb wave.

    A(E, θ) = √2 Σ (-i)^l2 exp(iσ_l2) ⟨l1 m, l2 -m|L 0⟩ Y_l2,-m(θ) ⟨n l1, u_E|c⟩

The wave has the screened charge Z - 1, and √2 counts that either electron may be the one to leave.
The ion's states are told apart in principle, so their probabilities add.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import eval_legendre, roots_legendre

from pyhelium.analysis import arguments
from pyhelium.analysis.energies import default_energies
from pyhelium.analysis.harmonics import coupling, harmonic
from pyhelium.analysis.projection import matrices
from pyhelium.analysis.state import State
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.channels import Channel
from pyhelium.errors import InputError
from pyhelium.model.atom import Atom
from pyhelium.one_electron.coulomb import outgoing_phase
from pyhelium.one_electron.orbitals import Orbitals

Shells = dict[int, Indices]  # for each l of the ion, some of its states, counted from the lowest

_LEFT_OUT = 0.0  # above the default energies: the faint lines of further photons matter too


class SingleContinuum:
    def __init__(self, continuum: State, atom: Atom, ion: Sequence[Orbitals]) -> None:
        self._state, self._space, self._ion = continuum, continuum._space, ion
        self._charge, self._screened = atom.charge, atom.outer_charge
        self._waves = [
            Orbitals(self._space.splines, self._screened, l, orbitals.age)
            for l, orbitals in enumerate(ion)
        ]

    @cached_property
    def energies(self) -> Reals:
        return default_energies(self._state, self._charge, self._ion, "single", _LEFT_OUT)

    def select(self, n: int | None, l: int | None) -> Shells:
        """The ion's bound states with these quantum numbers. None is any."""
        given = (("n", n, 1), ("l", l, 0))
        asked = [f"{k} = {arguments.whole(k, v, low)}" for k, v, low in given if v is not None]
        shells = {}
        for ion_l, orbitals in enumerate(self._ion):
            states = np.flatnonzero(orbitals.energies < 0)
            if n is not None:
                states = states[states + ion_l + 1 == n]
            if len(states) and l in (None, ion_l):
                shells[ion_l] = states
        if not shells:
            raise InputError(", ".join(["this basis holds no bound state of the ion", *asked]))
        return shells

    def moments(self, shells: Shells, energy: Reals) -> Reals:
        """b[j, e], such that dP/dE dΩ = Σ b_j P_j(cos θ) / 4π. So b_0 is dP/dE."""
        j = np.arange(2 * self._space.channels.l_max + 1)[:, None]
        x, weights = roots_legendre(len(j))
        amplitudes, density = self._amplitudes(shells, energy), np.zeros((len(energy), len(x)))
        for l1 in shells:
            for m in range(-l1, l1 + 1):
                channels = [c for c in amplitudes if c.l1 == l1 and c.l2 >= abs(m)]
                if channels:
                    angles = [coupling(c, m) * harmonic(c.l2, -m, np.arccos(x)) for c in channels]
                    waves = np.tensordot([amplitudes[c] for c in channels], angles, (0, 0))
                    density += (np.abs(waves) ** 2).sum(axis=0)
        return 2 * np.pi * (2 * j + 1) * (eval_legendre(j, x) * weights @ density.T)

    def line(self, shells: Shells, parity: int, low: float, high: float) -> float:
        """The probability with L % 2 == parity, and a total energy from `low` to `high`."""
        energy, probability = self.energies, 0.0
        weights = np.convolve(np.diff(energy), [0.5, 0.5])  # the trapezoid rule
        for (total_l, l1, _), amplitude in self._amplitudes(shells, energy).items():
            if total_l % 2 == parity:
                total = self._ion[l1].energies[shells[l1], None] + energy
                inside = (low <= total) & (total < high)
                probability += float(np.sum(weights * inside * np.abs(amplitude) ** 2))
        return probability

    def threshold(self, shells: Shells) -> float:
        """The energy of the lowest of these states of the ion."""
        return float(min(self._ion[l].energies[states[0]] for l, states in shells.items()))

    def _amplitudes(self, shells: Shells, energy: Reals) -> dict[Channel, Complexes]:
        """The factors of the angular functions in A, as [state of the ion, energy]."""
        waves = [
            np.sqrt(2) * outgoing_phase(self._screened, l, energy) * orbitals.free(energy).T
            for l, orbitals in enumerate(self._waves)
        ]
        amplitudes: dict[Channel, Complexes] = {
            channel: np.zeros((len(shells[channel.l1]), len(energy)), complex)
            for channel in self._space.channels.members
            if channel.l1 in shells
        }
        for channel, matrix in matrices(self._state):
            if channel in amplitudes:
                ion = self._ion[channel.l1].box[shells[channel.l1]]
                amplitudes[channel] = ion @ matrix @ waves[channel.l2]
        return {channel: self._space.engine.sum(part) for channel, part in amplitudes.items()}
