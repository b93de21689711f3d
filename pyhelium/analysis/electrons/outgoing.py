"""The wave of one outgoing electron, for each state of the ion that it leaves behind."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyhelium.analysis.electrons.spherical_harmonics import Wave, harmonics
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.frame import Frame
from pyhelium.one_electron.ion import IonState

# The directions are taken in blocks, each with about this many amplitudes.
_BLOCK = 2**20


@dataclass(frozen=True, eq=False)
class OutgoingWave:
    """A(E, Ω) = Σ a_lm(E) Y_lm(Ω) for each state of the ion, with Ω and every m in `frame`."""

    waves: Mapping[IonState, tuple[Wave, ...]]
    amplitudes: Mapping[IonState, Complexes]  # Each is [wave, energy].
    # These factors, by energy, take them from the end of the run to the phases of `clock.py`.
    to_start: Mapping[IonState, Complexes]
    frame: Frame
    axis: Reals | None  # This is the axis of cylindrical symmetry, if there is one.
    l_max: int
    is_round: bool = True  # Without this, the ion's m is about the target's axis, and stays so.

    def density(self) -> Reals:
        """Return dP/dE."""
        return np.sum([(np.abs(own) ** 2).sum(axis=0) for own in self.amplitudes.values()], axis=0)

    def angular(self, vectors: Reals) -> Reals:
        """Return dP/dE dΩ as [energy, ...], at unit vectors in the input's axes."""
        inside = vectors.reshape(-1, 3) @ self.frame.matrix.T
        total = np.zeros((len(inside), next(iter(self.amplitudes.values())).shape[1]))
        for waves, stack in self._stacks.items():
            at, step = harmonics(waves, inside).T, max(1, _BLOCK // stack[0].size)
            for start in range(0, len(at), step):
                found = np.tensordot(at[start : start + step], stack, 1)
                total[start : start + step] += (found.real**2 + found.imag**2).sum(axis=1)
        return total.T.reshape(-1, *vectors.shape[:-1])

    def amplitude(self, vectors: Reals) -> Complexes:
        """Return A as [state, energy, ...], with the ion's sorted states in the input's axes."""
        states, inside = sorted(self.waves), vectors @ self.frame.matrix.T
        found = np.zeros((len(states), len(self.to_start[states[0]]), *vectors.shape[:-1]), complex)
        for own, state in zip(found, states, strict=True):
            if waves := self.waves[state]:
                amplitudes = self.amplitudes[state] * self.to_start[state]
                own[:] = np.tensordot(amplitudes.T, harmonics(waves, inside), 1)
        return np.tensordot(self._turn(states), found, 1) if self.frame.is_turned else found

    def ion_density(self, weights: Reals) -> Complexes:
        """Return ρ[a, b] = Σ_lm ∫ dE a_lm b*_lm, in the input's axes. Each level has all its m."""
        states, matrix = list(self.waves), np.zeros((len(self.waves),) * 2, complex)
        sharing: dict[Wave, dict[int, Complexes]] = {}
        for place, state in enumerate(states):
            for wave, row in zip(self.waves[state], self.amplitudes[state], strict=True):
                sharing.setdefault(wave, {})[place] = row
        for own in sharing.values():
            rows = np.array(list(own.values()))
            matrix[np.ix_(list(own), list(own))] += rows * weights @ rows.conj().T
        turn = self._turn(states)
        return turn @ matrix @ turn.conj().T

    def _turn(self, states: list[IonState]) -> Complexes:
        """Return the matrix that takes the ion's m from the frame to the input's axes."""
        if not self.is_round:
            return np.eye(len(states), dtype=complex)
        turn = np.zeros((len(states),) * 2, complex)
        for state in states:
            if state.m == 0:
                level = [states.index(state._replace(m=m)) for m in range(-state.l, state.l + 1)]
                turn[np.ix_(level, level)] = self.frame.wigner(state.l)
        return turn

    @cached_property
    def _stacks(self) -> dict[tuple[Wave, ...], Complexes]:
        """The amplitudes of the states that have the same waves, as [wave, state, energy]."""
        groups: dict[tuple[Wave, ...], list[Complexes]] = {}
        for state, waves in self.waves.items():
            groups.setdefault(waves, []).append(self.amplitudes[state])
        return {waves: np.stack(own, axis=1) for waves, own in groups.items() if waves}
