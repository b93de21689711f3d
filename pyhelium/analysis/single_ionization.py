"""Single ionization: the projection on a bound state (n, l2, m) of the ion and a Coulomb wave.

    A(E, θ) = √2 Σ (-i)^l1 exp(iσ_l1) ⟨l1 -m, l2 m|L 0⟩ Y_l1,-m(θ) ⟨u_E, n l2|c⟩

The wave has the screened charge Z - 1, and √2 counts that either electron may be the one to leave.
The ion's states are told apart in principle, so their probabilities add. With an open boundary the
projection ends at the surface, and the flux gives the amplitude of what has crossed it.
"""

import logging
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import eval_legendre, roots_legendre

from pyhelium.analysis import arguments
from pyhelium.analysis.energies import default_energies, energy_weights, flux_energies
from pyhelium.analysis.flux import flux_amplitudes
from pyhelium.analysis.harmonics import harmonic
from pyhelium.analysis.ion_states import held_count
from pyhelium.analysis.surface import Flux
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.basis.splines import Splines, dense
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import InputError
from pyhelium.model.atom import Atom
from pyhelium.one_electron.coulomb import outgoing_phase
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.one_electron.ion import IonState, bound_ion_states, ion_energy
from pyhelium.one_electron.orbitals import Orbitals

# The default energies leave nothing out, as the faint lines of further photons matter too.
_LEFT_OUT = 0.0


class SingleContinuum:
    def __init__(
        self,
        state: PackedState,
        continuum: PackedState,
        atom: Atom,
        ion: OneElectron,
        end: float,
        rewind_time: float,
        flux: Flux | None,
    ) -> None:
        """`end` is the time of the state, and `continuum` is the state without its bound part."""
        self._state, self._continuum, self._space, self._ion = state, continuum, state.space, ion
        splines = ion.splines
        self._outer = _screened(splines.breakpoints.tobytes(), splines.order, atom.outer_charge)
        self._end, self._rewind_time, self._flux = end, rewind_time, flux
        self._ls, self._width = range(self._space.channels.l_max + 1), self._space.channels.width
        self._states = bound_ion_states(ion, self._space.channels)
        # These are the amplitudes at the energies that were last asked for.
        self._latest: tuple[bytes, dict[IonState, Complexes]] = b"", {}

    @cached_property
    def energies(self) -> Reals:
        if self._flux is not None:
            return flux_energies(self._ion, self._end)
        return default_energies(self._continuum, self._ion, "single", _LEFT_OUT)

    def select(self, n: int | None, l: int | None) -> list[IonState]:
        """Find the ion's bound states with these quantum numbers. None stands for any value."""
        given = (("n", n, 1), ("l", l, 0))
        asked = [f"{k} = {arguments.whole(k, v, low)}" for k, v, low in given if v is not None]
        states = [state for state in self._states if n in (None, state.n) and l in (None, state.l)]
        if not states:
            raise InputError(", ".join(["this basis holds no bound state of the ion", *asked]))
        if n is not None and self._space.channels.inner is not None:
            self._check_shell(n, range(n) if l is None else [l])
        return states

    def moments(self, states: Sequence[IonState], energy: Reals) -> Reals:
        """Return b[j, e], such that dP/dE dΩ = Σ b_j P_j(cos θ) / 4π. So b_0 is dP/dE."""
        j = np.arange(2 * self._space.channels.l_max + 1)[:, None]
        x, weights = roots_legendre(len(j))
        density = np.zeros((len(x), len(energy)))
        for state, waves in zip(states, self._amplitudes(states, energy), strict=True):
            angles = [harmonic(l, -state.m, np.arccos(x)) for l in self._ls[state.m :]]
            density += state.copies * np.abs(np.transpose(angles) @ waves[state.m :]) ** 2
        return 2 * np.pi * (2 * j + 1) * (eval_legendre(j, x) * weights @ density)

    def line(self, states: Sequence[IonState], parity: int, low: float, high: float) -> float:
        """Return the probability of this parity, with a total energy from `low` to `high`."""
        energy, probability = self.energies, 0.0
        for state, waves in zip(states, self._amplitudes(states, energy), strict=True):
            total = self.threshold([state]) + energy
            weights = energy_weights(energy) * (low <= total) * (total < high)
            own = waves[(state.l + (parity < 0)) % 2 :: 2]
            probability += state.copies * float(np.sum(weights * np.abs(own) ** 2))
        return probability

    def density_matrix(self, states: Sequence[IonState]) -> Complexes:
        """Return ρ[a, b] = Σ_l ∫ dE A_a A_b*. The electron's -m tells different m apart."""
        waves = np.array(self._amplitudes(states, self.energies))
        waves = (waves * np.sqrt(energy_weights(self.energies))).reshape(len(states), -1)
        m = np.array([state.m for state in states])
        return waves @ waves.conj().T * (m[:, None] == m)

    def threshold(self, states: Sequence[IonState]) -> float:
        """Return the energy of the lowest of these states of the ion."""
        return min(ion_energy(self._ion, self._width, state) for state in states)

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

    def _amplitudes(self, states: Sequence[IonState], energy: Reals) -> list[Complexes]:
        """Return the factors of Y_l,-m in A for each state of the ion, as [l, energy]."""
        if self._latest[0] != energy.tobytes():
            self._latest = energy.tobytes(), {}
        known = self._latest[1]
        if new := [state for state in states if state not in known]:
            known.update(zip(new, self._project(new, energy), strict=True))
        return [known[state] for state in states]

    def _project(self, states: Sequence[IonState], energy: Reals) -> Complexes:
        flux, levels = self._flux, self._on_levels[[self._states.index(s) for s in states]]
        amplitudes = np.zeros((len(states), len(self._ls), len(energy)), complex)
        on_surface = np.zeros((2, *amplitudes.shape[1:]), complex)
        for l in self._ls:
            orbitals = self._outer.orbitals(l)
            waves, phase = orbitals.waves(energy).T, outgoing_phase(self._outer.charge, l, energy)
            amplitudes[:, l] = (
                levels[:, l].real @ waves + 1j * (levels[:, l].imag @ waves)
            ) * phase
            if flux is not None:
                at_radius = self._ion.splines.value_and_slope(flux.radius) @ orbitals.states
                on_surface[:, l] = at_radius @ waves * phase
        if flux is None:
            return amplitudes * np.exp(-1j * energy * self._rewind_time)
        total = np.add.outer([self.threshold([state]) for state in states], energy)
        crossed = flux_amplitudes(flux, self._space, states, energy, on_surface, self._outer.charge)
        return amplitudes + crossed * np.exp(-1j * total * self._end)[:, None]

    @cached_property
    def _on_levels(self) -> Complexes:
        """The wave that is projected, as [state of the ion, l, level of the box]."""
        free, orbitals = self._outer_waves(self._continuum), map(self._outer.orbitals, self._ls)
        if self._flux is None:  # `orbitals.py` says why the levels are wound back.
            by_l = [
                free[:, l] @ own.box.T * np.exp(1j * own.energies * self._rewind_time)
                for l, own in enumerate(orbitals)
            ]
            return np.stack(by_l, axis=1)
        # A bound level that crosses the surface is in the flux, so the whole state is projected.
        # The Coulomb waves are not quite orthogonal to the atom's levels, and that is taken off.
        whole, radius = self._outer_waves(self._state), self._flux.radius
        inside = whole @ dense(self._ion.splines.potential(lambda r: 1.0 * (r < radius), radius))
        by_l = [
            inside[:, l] @ own.states - _without_wall((whole - free)[:, l], own)
            for l, own in enumerate(orbitals)
        ]
        return np.stack(by_l, axis=1)

    def _outer_waves(self, state: PackedState) -> Complexes:
        """Return the outer electron's coefficients, as [state of the ion, l, spline]."""
        shape = len(self._states), len(self._ls), self._ion.splines.size
        waves: Complexes = np.zeros(shape, complex)
        for channel, columns in state.inner_columns():
            if own := {i: s for i, s in enumerate(self._states) if s.l == channel.l2}:
                numbers = [s.number for s in own.values()]
                bras = self._ion.orbitals(channel.l2, self._width).box[numbers, : columns.shape[1]]
                factors = [np.sqrt(2) * clebsch_gordan(channel, -s.m) for s in own.values()]
                waves[list(own), channel.l1] += np.array(factors)[:, None] * bras @ columns.T
        return self._space.engine.sum(waves)


def _without_wall(bound: Complexes, orbitals: Orbitals) -> Complexes:
    """Expand some bound waves in the box's levels, less what only the wall makes overlap with u_E.

    That overlap goes with the slope at the wall. The highest level below zero, whose true overlap
    is nil, is added so as to cancel the slope.
    """
    amplitudes = bound @ orbitals.box.T
    if (highest := np.count_nonzero(orbitals.energies < 0) - 1) >= 0:
        amplitudes[:, highest] -= bound[:, -1] / orbitals.states[-1, highest]
    return amplitudes


@lru_cache(maxsize=1)
def _screened(breakpoints: bytes, order: int, charge: float) -> OneElectron:
    """The outer electron's levels are costly, and the results of a scan often have one grid."""
    return OneElectron(Splines(np.frombuffer(breakpoints).copy(), order), charge)
