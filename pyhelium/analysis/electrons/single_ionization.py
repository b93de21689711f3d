"""Single ionization: the projection on a bound state (n, l2, m) of the ion and a Coulomb wave.

    A(E, Ω) = √2 Σ (-i)^l1 exp(iσ_l1) ⟨l1 M-m, l2 m|L M⟩ Y_l1,M-m(Ω) ⟨u_E, n l2|c⟩

The wave is that of the screened potential: it has the charge Z - 1, and any further phase. The √2
counts that either electron may be the one to leave.
The ion's states are told apart in principle, so their probabilities add. With an open boundary the
projection ends at the surface, and the flux gives the amplitude of what has crossed it.

What has yet to leave is projected on the true scattering states instead, as `endless_wait.py`
explains, and the ion's degenerate shells get the turns of `degenerate_shell.py`.
"""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import groupby

import numpy as np

from pyhelium.analysis import arguments
from pyhelium.analysis.clock import Clock
from pyhelium.analysis.electrons import limits
from pyhelium.analysis.electrons.birth import rewind_time
from pyhelium.analysis.electrons.degenerate_shell import DegenerateShell, has_degenerate_shells
from pyhelium.analysis.electrons.endless_wait import EndlessWait
from pyhelium.analysis.electrons.energies import (
    default_energies,
    energy_weights,
    flux_energies,
)
from pyhelium.analysis.electrons.flux import flux_amplitudes
from pyhelium.analysis.electrons.ion_states import held_count
from pyhelium.analysis.electrons.outgoing import OutgoingWave
from pyhelium.analysis.electrons.separation import separated
from pyhelium.analysis.recording.surface import Flux
from pyhelium.analysis.yields import LONG_SERIES
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.basis.angular import clebsch_gordan
from pyhelium.basis.splines import dense
from pyhelium.engines.packed_state import PackedState
from pyhelium.engines.threads import sharing_cores
from pyhelium.errors import InputError
from pyhelium.model.atom import Atom
from pyhelium.one_electron.hamiltonian import OneElectron, outer_electron
from pyhelium.one_electron.ion import (
    Exit,
    IonState,
    bound_ion_states,
    exits_of,
    ion_energy,
    outer_waves,
    uncoupling,
)
from pyhelium.one_electron.orbitals import Orbitals
from pyhelium.solvers.spectrum import resolving

# The default energies leave nothing out, as the faint lines of further photons matter too.
_LEFT_OUT = 0.0
# This many levels below the threshold take up the end of a wave.
_EASED = 2


class SingleContinuum:
    def __init__(
        self,
        state: PackedState,
        continuum: PackedState,
        atom: Atom,
        ion: OneElectron,
        clock: Clock,
        flux: Flux | None,
        wait: EndlessWait | None,
        is_endless: bool,
    ) -> None:
        """`continuum` is the state without its bound part.

        Unless `is_endless`, this is the plain projection. A state that has settled has no `wait`.
        """
        self._state, self._continuum, self._space, self._ion = state, continuum, state.space, ion
        self.outer, self._turns = outer_electron(ion, atom), is_endless and atom.repulsion
        self._atom = atom
        self._clock, self._end, self._flux, self.wait = clock, clock.end, flux, wait
        self._ls, self._width = range(self._space.channels.l_max + 1), self._space.channels.width
        self.states = self._space.engine.agreed(bound_ion_states(ion, self._space.channels))
        if flux is not None:  # The full box records only the shells that lie within the surface.
            recorded = {(n, l, m) for n, l, m, *_ in flux.exits.tolist()}
            self.states = [
                own for own in self.states if own in recorded or self._space.channels.inner
            ]
        self._waves = {state: outer_waves(self._space.channels, state) for state in self.states}
        exits = exits_of(self._space.channels, self.states)
        self._index = {own: place for place, own in enumerate(exits)}
        # These are the amplitudes at the energies that were last asked for.
        self._latest: tuple[bytes, dict[IonState, Complexes]] = b"", {}
        self._in_shell: dict[int, float] = {}  # These are the probabilities of the ion's shells.

    @cached_property
    def energies(self) -> Reals:
        if self._flux is not None:
            grid = flux_energies(self._ion, self._end)
        else:
            grid = default_energies(self._continuum, self._ion, "single", _LEFT_OUT)
        if self.wait is not None:
            shells = [self.threshold([state]) for state in self.states if state.l == 0]
            poles = np.subtract.outer(self.wait.poles, shells)
            grid = resolving(grid, poles.ravel())
        return self._space.engine.agreed(grid)

    @property
    def noise(self) -> float:
        """The wait's solves leave up to about this dP/dE."""
        return self.wait.residual**2 if self.wait else 0.0

    def select(self, n: int | None, l: int | None, m: int | None = None) -> list[IonState]:
        """Find the ion's bound states with this n, l and |m|. None stands for any value."""
        if m is not None and self._atom.is_round:
            raise InputError("m: is for a molecule, whose ion's levels differ by it")
        given = (("n", n, 1), ("l", l, 0), ("m", m, 0))
        asked = [f"{k} = {arguments.whole(k, v, low)}" for k, v, low in given if v is not None]
        states = [state for state in self.states if n in (None, state.n) and l in (None, state.l)]
        states = [state for state in states if m in (None, abs(state.m))]
        if not states:
            raise InputError(", ".join(["this basis holds no bound state of the ion", *asked]))
        if n is not None and self._space.channels.inner is not None:
            self._check_shell(n, range(n) if l is None else [l])
        return states

    def outgoing(self, states: Sequence[IonState], energy: Reals) -> OutgoingWave:
        channels, waves = self._space.channels, {state: self._waves[state] for state in states}
        amplitudes = dict(zip(states, self._amplitudes(states, energy), strict=True))
        slipped: Reals | float = self._clock.age
        if self._flux is not None and self.wait is None:
            # The record has the true frequencies, so only the flight to the surface slips.
            speed = np.sqrt(2 * energy + 2 * max(self.outer.charge, 0.1) / self._flux.radius)
            slipped = np.minimum(slipped, self._flux.radius / speed)
        phases = cache(lambda level: self._clock.to_start(level + energy, slipped))
        to_start = {state: phases(self.threshold([state])) for state in states}
        given = channels.frame, channels.axis, channels.l_max, self._atom.is_round
        return OutgoingWave(waves, amplitudes, to_start, *given)

    def line(
        self, states: Sequence[IonState], parity: int | None, low: float, high: float
    ) -> float:
        """Return the probability of this parity, with a total energy from `low` to `high`."""
        energy, probability = self.energies, 0.0
        for state, waves in zip(states, self._amplitudes(states, energy), strict=True):
            total = self.threshold([state]) + energy
            weights = energy_weights(energy) * (low <= total) * (total < high)
            parities = ((-1) ** (l + state.l) for l, _ in self._waves[state])
            own = [i for i, sign in enumerate(parities) if parity in (None, sign)]
            probability += float(np.sum(weights * np.abs(waves[own]) ** 2))
        return probability

    def by_total(self, states: Sequence[IonState], total: Reals) -> Reals:
        """Return dP/dE at some total energies."""
        density = np.zeros(len(total))
        for _, level in groupby(states, key=lambda state: state[: 2 if self._atom.is_round else 3]):
            own = list(level)
            kinetic = total - self.threshold(own)
            if (is_open := self._space.engine.agreed(kinetic > 0)).any():
                density[is_open] += self.outgoing(own, kinetic[is_open]).density()
        return density

    def threshold(self, states: Sequence[IonState]) -> float:
        """Return the energy of the lowest of these states of the ion."""
        return min(ion_energy(self._ion, self._space.channels, state) for state in states)

    def in_shell(self, n: int) -> float:
        """Return the probability of a shell of the ion."""
        if n not in self._in_shell:
            states = [state for state in self.states if state.n == n]
            waves = np.concatenate(self._amplitudes(states, self.energies))
            self._in_shell[n] = float(np.sum(np.abs(waves) ** 2 @ energy_weights(self.energies)))
        return self._in_shell[n]

    def _check_shell(self, n: int, ls: Iterable[int]) -> None:
        """Warn if the inner electron's limits spoil some states of a shell."""
        far = {channel.l2 for channel in self._space.channels.far}
        for l in ls:
            if l not in far or n - l > held_count(self._ion, l, self._width):
                key = "basis.r_inner" if l in far else "basis.l_inner_max"
                doubt = "so the spectrum of that shell is only a rough guide"
                self._space.engine.warn(
                    [f"the basis does not hold the ion's n = {n}, l = {l}, {doubt}; raise {key}"]
                )
                return

    def _amplitudes(self, states: Sequence[IonState], energy: Reals) -> list[Complexes]:
        """Return the factors of the Y_lm in A for each state of the ion, as [wave, energy]."""
        if self._latest[0] != energy.tobytes():
            self._latest = energy.tobytes(), {}
        known = self._latest[1]
        shells = {state.n for state in states if state not in known}
        if new := [state for state in self.states if state.n in shells]:
            exits = exits_of(self._space.channels, new)
            found = self._project(exits, energy)
            for n in sorted(shells) if self._turns else ():
                own = [place for place, each in enumerate(exits) if each.ion.n == n]
                found[own] += self._still_to_come(n, [exits[i] for i in own], energy, found[own])
            ends = np.cumsum([len(self._waves[state]) for state in new])
            known.update(zip(new, np.split(found, ends[:-1]), strict=True))
        return [known[state] for state in states]

    def _still_to_come(
        self, n: int, exits: Sequence[Exit], energy: Reals, projected: Complexes
    ) -> Complexes:
        """Return what an endless wait adds to the amplitudes of a shell."""
        ls, ion, wait = {own.ion.l for own in exits}, self._ion, self.wait
        channels = [channel for channel in self._space.channels.far if channel.l2 in ls]
        is_held = all(n - l <= held_count(ion, l, self._width) for l in ls)
        turns = n > 1 and is_held and has_degenerate_shells(self._atom)
        if not channels or not (wait or turns):
            return np.zeros_like(projected)
        coupling = uncoupling(exits, channels)
        added = np.zeros((len(channels), len(energy)), complex)
        if wait is not None:
            added = wait.amplitudes(n, channels, energy)
        if turns:
            shell = DegenerateShell(self._atom, ion, n, channels, self._width)
            far = coupling.T @ projected
            # The electrons that have left are where a classical one would be, or at the surface.
            wall = ion.splines.breakpoints[-1]
            flown = limits.classical_radius(self.outer.charge, energy, self._clock.age)
            least = wait.near_radius if wait else 2 * n**2 / self._atom.ion_charge
            radius = np.maximum(np.minimum(flown, self._flux.radius if self._flux else wall), least)
            added = shell.beyond(wait.radius, energy, added) if wait else added
            added += shell.beyond(radius, energy, far) - far
        return coupling @ added

    def _project(self, exits: Sequence[Exit], energy: Reals) -> Complexes:
        flux, places = self._flux, [self._index[own] for own in exits]
        levels = np.array([self._on_levels[places], self._waiting_on_levels[places]])
        amplitudes = np.zeros((2, len(exits), len(energy)), complex)
        on_surface = np.zeros((2, len(self._ls), len(energy)), complex)
        for l, own in enumerate(self._by_outer_l(exits)):
            orbitals = self.outer.orbitals(l)
            waves, phase = orbitals.waves(energy).T, self.outer.outgoing_phase(l, energy)
            real, imaginary = levels[:, own].real @ waves, levels[:, own].imag @ waves
            amplitudes[:, own] = (real + 1j * imaginary) * phase
            if flux is not None:
                at_radius = self._ion.splines.value_and_slope(flux.radius) @ orbitals.states
                on_surface[:, l] = at_radius @ waves * phase
        if flux is None:
            return amplitudes[0] * np.exp(-1j * energy * self._rewind_time) - amplitudes[1]
        total = np.add.outer([self.threshold([own.ion]) for own in exits], energy)
        # The part that waits has its true frequencies, so the record is read at the slipped ones.
        slips = self._clock.slip(total) if self.wait else np.zeros_like(total)
        with sharing_cores():
            given = exits, energy, on_surface, self.outer, slips
            crossed = flux_amplitudes(flux, self._space, *given)
        return amplitudes[0] - amplitudes[1] + crossed * np.exp(-1j * (total - slips) * self._end)

    def _by_outer_l(self, exits: Iterable[Exit]) -> list[Indices]:
        ls = np.array([own.l for own in exits])
        return [np.flatnonzero(ls == l) for l in self._ls]

    @cached_property
    def _free(self) -> Complexes:
        """The outer waves of the continuum, less the part of `_waiting` that is not wound back."""
        return self._outer_waves(self._continuum) - self._waiting[0]

    @cached_property
    def _waiting(self) -> Complexes:
        """The outer waves of the part that waits, to be taken off before and after the projection.

        Doubly excited states must go first, as they would reach the wall if they were wound back.
        Beside the ion's 1s lie true electrons, which are best left whole if they have met the wall.
        """
        if self.wait is None:
            return np.zeros((2, len(self._index), self._ion.splines.size), complex)
        is_first = np.array([own.ion.n > 1 and self._flux is None for own in self._index])
        return self._outer_waves(self.wait.state) * np.array([is_first, ~is_first])[..., None]

    @cached_property
    def _waiting_on_levels(self) -> Complexes:
        found = np.zeros_like(self._waiting[1])
        for l, own in enumerate(self._by_outer_l(self._index) if self.wait else ()):
            found[own] = self._waiting[1][own] @ self.outer.orbitals(l).box.T
        return found

    @cached_property
    def _rewind_time(self) -> float:
        def measure() -> float:
            densities: dict[int, Complexes] = {}
            for l, own in enumerate(self._by_outer_l(self._index)):
                orbitals = self.outer.orbitals(l)
                waves: Complexes = free[own] @ orbitals.box[orbitals.energies > 0].T
                densities[l] = waves.T @ waves.conj()
            return rewind_time(densities, self.outer, self._clock.field, self._end)

        free = self._free
        return self._space.engine.on_first(measure)

    @cached_property
    def _on_levels(self) -> Complexes:
        """The wave that is projected, as [exit, level of the box]."""
        free = self._free
        by_l = [
            (own, self.outer.orbitals(l)) for l, own in enumerate(self._by_outer_l(self._index))
        ]
        found = np.empty_like(free)
        if self._flux is None:  # `orbitals.py` says why the levels are wound back.
            for own, orbitals in by_l:
                rewind = np.exp(1j * orbitals.energies * self._rewind_time)
                found[own] = _eased_at_threshold(free[own] @ orbitals.box.T * rewind, orbitals)
            return found
        # A bound level that crosses the surface is in the flux, so the whole state is projected.
        # The Coulomb waves are not quite orthogonal to the atom's levels, and that is taken off.
        whole = self._outer_waves(separated(self._state, self._atom, self._ion))
        radius = self._flux.radius
        inside = whole @ dense(self._ion.splines.potential(lambda r: 1.0 * (r < radius), radius))
        for own, orbitals in by_l:
            bound = _without_wall(whole[own] - free[own], orbitals)
            found[own] = inside[own] @ orbitals.states - bound
        return found

    def _outer_waves(self, state: PackedState) -> Complexes:
        """Return the outer electron's coefficients, as [exit, spline]."""
        waves: Complexes = np.zeros((len(self._index), self._ion.splines.size), complex)
        for channel, columns in state.inner_columns():
            l1, l2, total_m = channel.l1, channel.l2, channel.symmetry.total_m
            exits = [Exit(s, l1, total_m - s.m) for s in self.states if s.l == l2]
            if exits := [own for own in exits if own in self._index]:
                numbers = [own.ion.number for own in exits]
                bras = self._ion.orbitals(l2, self._width).box[: max(numbers) + 1]
                by_level = bras[:, : columns.shape[1]] @ columns.T
                factors = np.sqrt(2) * np.array([[clebsch_gordan(channel, e.m)] for e in exits])
                waves[[self._index[own] for own in exits]] += factors * by_level[numbers]
        return self._space.engine.sum(waves)


def _eased_at_threshold(amplitudes: Complexes, orbitals: Orbitals) -> Complexes:
    """Carry the levels' amplitudes on below the threshold, where the bound part was taken out.

    A sudden end there would reach the wall, and ring through the slow electrons' spectrum. So the
    last bound levels get the amplitudes with which the slow wave has no slope at the wall. A wave
    that truly lies there would need larger ones than its neighbours have, and is left alone.
    """
    bound = int(np.count_nonzero(orbitals.energies < 0))
    if bound < LONG_SERIES - 1:
        return amplitudes
    number, last = np.arange(len(orbitals.energies)) - bound, slice(bound - _EASED, bound)
    slopes = orbitals.states[-1] * np.exp(-((number / 5) ** 2))
    moments = slopes * number ** np.arange(_EASED)[:, None]
    change = np.linalg.solve(moments[:, last], -moments @ amplitudes.T).T
    limit = 2 * np.abs(amplitudes[:, bound - 1 : bound + 2]).max(axis=1)
    amplitudes[:, last] += change * (np.abs(change[:, -1]) < limit)[:, None]
    return amplitudes


def _without_wall(bound: Complexes, orbitals: Orbitals) -> Complexes:
    """Expand some bound waves in the box's levels, less what only the wall makes overlap with u_E.

    That overlap goes with the slope at the wall. The highest level below zero, whose true overlap
    is nil, is added so as to cancel the slope.
    """
    amplitudes = bound @ orbitals.box.T
    if (highest := np.count_nonzero(orbitals.energies < 0) - 1) >= 0:
        amplitudes[:, highest] -= bound[:, -1] / orbitals.states[-1, highest]
    return amplitudes
