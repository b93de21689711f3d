"""Each setting's part of the errors, from what it has left in the wave.

Every part is a weight or an energy that was measured, times a factor. The factors only say how much
of such a weight ends up in a yield. perf/errors.py holds the sum against converged runs.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pyhelium.accuracy import level
from pyhelium.accuracy.errors import YIELDS, ErrorPart, Errors
from pyhelium.accuracy.settling import unsettled
from pyhelium.accuracy.weights import (
    ENERGIES,
    Weights,
    crossed_by_energy,
    measure_weights,
    with_absorbed,
    with_pairs,
)
from pyhelium.analysis.electrons import limits
from pyhelium.analysis.electrons.energies import ROUNDING
from pyhelium.analysis.recording.surface import Flux
from pyhelium.analysis.yields import Yields
from pyhelium.arrays import Complexes, Reals
from pyhelium.engines.base import Space
from pyhelium.model.field import Field, Waveform, peak_integral
from pyhelium.one_electron.hamiltonian import outer_electron
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.problem import Problem
from pyhelium.solvers.collocation import negligible_error
from pyhelium.solvers.schedule import Schedule
from pyhelium.solvers.tableau import squared_defect

# A yield is off by this fraction of the squared defect of a step's polynomial.
_STEP_SHARE = 0.5
# It is off by this fraction of the error in the splines' dispersion relation.
_DISPERSION_SHARE = 0.3
# These shares of the solver's residuals add up in phase with `single` and with `double`.
_RESIDUAL_SHARES = np.array([0.12, 0.02])
# These shares of the residuals' own weight count as each of the two.
_RESIDUAL_WEIGHTS = np.array([1, 0.02])
# Away from a resonance, a yield of helium moves by this share for each hartree of a level's error.
_SENSITIVITY = 5.0
# `double` needs correlation, and is off by this times the share of its energy that is missing.
_CORRELATION_SHARE = 0.6
# An electron that comes back to He⁺ with enough energy frees the other with this probability.
_IMPACT = 0.06
# Of the weight that moves between the pairs' energies, up to this share crosses the threshold.
_RESHAPED_SHARE = 0.1
_SINGLE, _DOUBLE = np.eye(2)


@dataclass(frozen=True, eq=False)
class Measurement:
    """A finished run. Each part is an array of the relative errors of `single` and `double`."""

    problem: Problem
    hamiltonian: Hamiltonian  # Its zero is the initial state's energy.
    schedule: Schedule
    yields: Yields
    level: Complexes  # This is the initial level, or the one that stands in for a saved state.
    binding: float  # This energy frees both of its electrons.
    residual: float  # This is the root of the sum of the squared residuals of the steps.
    absorbed_level: float  # The absorber takes this much of the initial level in no field.
    least_survival: float  # The initial state's population has fallen as low as this.
    flux: Flux | None

    def errors(self, inherited: Mapping[str, Reals]) -> Errors:
        """A saved initial state brings along the absolute errors in `inherited`."""
        parts = self._parts()
        for key in ("basis.splines", "basis.r_max"):
            # Returning electrons inflate the yield, so their part is larger against the true one.
            parts[key] *= 1 + np.array([1, 2]) * np.minimum(parts[key], [1, 2])
        for key, absolute in inherited.items():
            parts[key] += absolute / self._sizes
        is_known = [getattr(self.yields.probability, name) is not None for name in YIELDS]

        def known(pair: Reals) -> list[float | None]:
            return [float(x) if own else None for x, own in zip(pair, is_known, strict=True)]

        single, double = known(np.sum(list(parts.values()), axis=0))
        return Errors(single, double, {key: ErrorPart(*known(parts[key])) for key in sorted(parts)})

    def _parts(self) -> dict[str, Reals]:
        basis, highest = self.problem.basis, self._space.channels.highest_momentum
        is_stopped = self.hamiltonian.ion.passing_energy < ENERGIES
        from_grid, from_wall = self._returns(is_stopped), self._returns(~is_stopped)
        parts = {
            "propagation.step": self._step(),
            "propagation.tolerance": self._tolerance(),
            "basis.splines": self._grid(is_stopped) + from_grid,
            "basis.r_max": self._box() + from_wall,
            "basis.total_l_max": self._beyond_l(highest),
            "basis.l_max": np.zeros(2),
        }
        if not self.problem.atom.is_round:
            parts["basis.l_max"] = self._about_nuclei()
            if self._space.channels.axis is not None:  # No other M can be reached.
                parts["basis.total_l_max"] = np.zeros(2)
        elif basis.l_max < highest:  # The outer electron can leave the ion's 1s in no higher L.
            parts["basis.l_max"] = _SINGLE * self._beyond_l(basis.l_max)
        if highest < basis.total_l_max and self.problem.atom.is_round:
            # It is l_max that leaves the higher L out.
            parts["basis.l_max"] = np.maximum(parts["basis.l_max"], parts["basis.total_l_max"])
            parts["basis.total_l_max"] = np.zeros(2)
        if basis.inner is not None:
            parts |= {"basis.r_inner": self._inner_radius(), "basis.l_inner_max": self._inner_l()}
            parts["basis.l_corner_max"] = np.zeros(2)
            key = "basis.l_corner_max" if basis.inner.corner_l_max <= basis.l_max else "basis.l_max"
            parts[key] += self._cusp()
            return parts
        parts["basis.l_max"] += self._cusp() + self._pair_l()
        if self.yields.pairs:
            parts["absorber.start"] = self._surface()
            parts["basis.splines"] += self._shared(self.yields.pairs[0].left_above)
            if basis.lower_l_max < basis.l_max:
                parts["basis.l_inner_max"] = self._lower_l()
        # Electrons that have come back keep the yield from settling, however long the wait is.
        wait, key = self._wait(), "propagation.after"
        parts[key] = np.zeros(2)
        if max(from_wall[1], from_grid[1]) > max(0.02 * wait[1], 0.003):
            key = "basis.r_max" if from_wall[1] > from_grid[1] else "basis.splines"
        parts[key] += wait
        return parts

    def _step(self) -> Reals:
        """The step misplaces each photon that a wave takes up, and each level on the way."""
        stages, step = self.schedule.stages, self.schedule.longest_taken
        weights, hardest = self._weights.taken_up.sum(axis=1), self._hardest
        # A step that outlasts the light's period also moves weight to where it seems resolved.
        least = squared_defect(stages, np.array(hardest * step))
        defect = np.maximum(weights @ squared_defect(stages, ENERGIES * step), least)
        photons = np.clip(weights @ ENERGIES / hardest, 1, 6)
        return _STEP_SHARE * photons**1.5 * defect + defect**2

    def _tolerance(self) -> Reals:
        noise = self.residual / np.sqrt(self._sizes)
        return (_RESIDUAL_SHARES + _RESIDUAL_WEIGHTS * noise) * noise + ROUNDING / self._sizes

    def _grid(self, is_stopped: NDArray[np.bool_]) -> Reals:
        ion, charge = self.hamiltonian.ion, self.problem.atom.tightness
        # The kink of a level at r1 = r2 costs this many hartree, whatever the splines' order is.
        points = ion.splines.breakpoints
        kink = 0.008 * float(np.interp(2 / charge, points[1:], np.diff(points)) * charge / 2) ** 5
        moved = abs(level.ion_level_error(ion)) + abs(self._outer_errors[0])
        moved += min(kink, 0.025) * self.problem.atom.repulsion
        missed = limits.dispersion(ion, charge, ENERGIES)
        by_energy = _DISPERSION_SHARE * missed + (1 - _DISPERSION_SHARE) * missed**2
        # A line beyond the grid is absent from the wave, so its energy is taken from the photons.
        line = -self._potential % self._hardest
        absent = _SINGLE * np.interp(line, ENERGIES, by_energy)
        own = np.maximum(self._weights.fastest @ by_energy, absent)
        # An electron that the grid holds back strikes the ion. A slow one needs a photon's help.
        trapped = self._weights.fastest[0] @ missed**2 * self._impact + self._struck(missed, missed)
        stopped = 0.1 * self._weights.fastest @ is_stopped
        return self._sensitivity * moved + own + stopped + trapped

    def _box(self) -> Reals:
        problem, probability = self.problem, self.yields.probability
        error = self._sensitivity * abs(self._outer_errors[1])
        lost = self.yields.at_threshold + self.absorbed_level
        if problem.basis.inner is None and not self.yields.pairs:
            error += probability.absorbed / self._sizes
        elif problem.absorber is not None:
            if self.yields.pairs and self.flux is not None:
                # So near an absorber leaves too few levels for a law, but the flux shows the loss.
                depth = 2 * max(problem.atom.outer_charge, 0) / self.flux.radius
                lost += abs(crossed_by_energy(self.flux, -depth, 0)[1].sum())
            else:
                lost += self._absorbed_rydberg(problem.absorber.start)
        return error + _SINGLE * lost / self._sizes

    def _returns(self, among: NDArray[np.bool_]) -> Reals:
        """Return what electrons of some energies change by coming back to the nucleus.

        While the light is on, they interfere with those that it frees. Later they strike the ion.
        """
        atom, weights = self.problem.atom, self._weights.fastest
        outer = outer_electron(self.hamiltonian.ion, atom)
        amplitude = limits.returning_amplitude(outer, self.problem.absorber, ENERGIES)
        trip = limits.round_trip(outer, ENERGIES)
        amplitude[~among] = 0
        echoes = amplitude * self._births.echo(trip)
        back = amplitude**2 * self._births.before(self.schedule.time(len(self.schedule)) - trip)
        echo, pairs = weights @ echoes, self._shared(0.5 * weights[1] @ back)
        return echo + _DOUBLE * echo[0] + self._struck(back, echoes / 2) + pairs

    def _struck(self, share: Reals, amplitude: Reals) -> Reals:
        """Return what electrons add that can free the ion's, if a share of each comes back.

        An `amplitude` of them comes back soon enough to interfere with the light's own pairs.
        """
        hard = self._weights.fastest[0] * (-self.problem.atom.ion_energy < ENERGIES)
        in_phase = 2 * np.sqrt(self._impact[1] / (hard.sum() or 1)) * (hard @ amplitude)
        return hard @ share * self._impact + self._shared(in_phase)

    def _absorbed_rydberg(self, radius: float) -> float:
        """Return what the shells beyond a radius have lost, if their populations go as 1/n³."""
        atom = self.problem.atom
        shell = math.floor(math.sqrt(radius * max(atom.outer_charge, 0) / 2))
        time = self.schedule.time(len(self.schedule))
        if (3 * math.sqrt(max(atom.outer_charge, 0) / 2) * time) ** (2 / 3) < radius:
            return 0.0  # No bound electron has got so far.
        shells = np.zeros(shell + 2)  # The last stands for all that lie beyond.
        for own in self.yields.populations:
            binding = atom.nuclear_repulsion - own.energy
            potential = max(atom.ionization_potential(binding), 1e-12)
            n = round(atom.outer_charge / math.sqrt(2 * potential))
            shells[min(n, shell + 1)] += own.probability * (abs(binding - self.binding) > 1e-7)
        # The absorber has depleted the last shell too, so n³ P(n) is the larger of the last two.
        law = (shells * np.arange(shell + 2) ** 3)[max(shell - 1, 0) : -1].max()
        return max(0.0, law / (2 * (shell + 0.5) ** 2) - shells[-1])

    def _beyond_l(self, top: int) -> Reals:
        """The next L would get about what the last but one has from as many photons."""
        by_l = self._weights.taken_up
        held = top - self.problem.conserved.momentum(self.problem.initial.symmetry)
        # The wings of a short pulse could pass for more photons, but would leave the last L empty.
        last = by_l[:, top].sum(axis=1)
        is_beyond = (held + 0.5) * self._hardest < ENERGIES
        beyond = np.minimum(by_l[:, max(top - 1, 0)] @ is_beyond, 10 * last)
        # A free electron takes one more with the probability (pα/2)², and a bound one as the first.
        free = self._weights.fastest @ ENERGIES * peak_integral(self._light, 2) ** 2 / 2
        onward = 0.3 * np.minimum(1, free + 1 - self.least_survival) * last
        needed = np.ceil(np.array([self._potential, self.binding]) / self._hardest)
        return np.minimum(1, 2 * beyond + onward + (held < np.minimum(needed, 3)))

    def _cusp(self) -> Reals:
        start = self.problem.initial.symmetry
        first, missing = level.correlation(self._space, self.hamiltonian, self.level, start)
        return missing * (_SINGLE * self._sensitivity + _DOUBLE * _CORRELATION_SHARE / first)

    def _about_nuclei(self) -> Reals:
        """The level lacks the nuclei's cusps, and they scatter the outer electron to higher l.

        The ion lacks them too, which moves the threshold of `single` along with the level.
        """
        (missing, of_ion), leading = self._at_nuclei, self._space.channels.leading
        moved = np.array([max(missing - of_ion, missing / 4), missing])
        by_l = np.bincount([channel.l1 for channel in leading], self.yields.by_channel[:, 0])
        before, last = np.r_[0, 0, 0, by_l][-4:].reshape(2, 2).sum(axis=1) / self._sizes[0]
        return self._sensitivity * moved + _SINGLE * float(last * min(1, last / (before or 1e-300)))

    def _pair_l(self) -> Reals:
        """Carry the yield of pairs on from the last two l, as a geometric series.

        That fails until l nears the p r with which a fast electron passes the other in its level.
        """
        ls = [channel.l1 for channel in self._space.channels.leading]
        last, following = self._tail_of_pairs(ls)
        passing = self._weights.fastest[1] @ np.sqrt(2 * ENERGIES) * self._level_radius
        ahead = min(last**2 * (0.5 * passing / max(*ls, 1)) ** 2, 0.5)
        return self._shared(max(0.25 * following, ahead))

    def _surface(self) -> Reals:
        """What the repulsion has yet to do falls as R^(-4/3), and a second sphere shows how much.

        The yields of the two may agree by chance, so the change in the pairs' energies counts too.
        """
        outer, nearer = self.yields.pairs
        change = (outer.probabilities - nearer.probabilities) / self._sizes[1]
        seen = max(abs(change.sum()), _RESHAPED_SHARE * np.abs(change).sum())
        return self._shared(
            seen / ((outer.radius / nearer.radius) ** (4 / 3) - 1) + self.yields.unresolved
        )

    def _lower_l(self) -> Reals:
        """Carry the pairs on from the last two l of the inner electron, as a geometric series."""
        ls = [channel.l2 for channel in self._space.channels.leading]
        return self._shared(self._tail_of_pairs(ls)[1])

    def _tail_of_pairs(self, ls: list[int]) -> tuple[float, float]:
        """Return the pairs' share in the last of the channels' `ls`, and that in the next."""
        *_, before, last = np.r_[0, np.bincount(ls, self.yields.by_channel[:, 1])] / self._sizes[1]
        return last, last * min(1, last / (before or 1e-300))

    def _wait(self) -> Reals:
        negligible = negligible_error(self._space.splines, self.schedule.tolerance)
        # This radius holds both the doubly excited states, within 8/Z, and the initial level.
        radius = max(8 / self.problem.atom.ion_charge, 2 * self._level_radius)
        change, near = unsettled(self.yields, self.hamiltonian, radius, negligible)
        # Doubly excited states beat with the pairs, so the rate may vanish by chance.
        change, near, excited = np.r_[change, near, self.yields.doubly_excited] / self._sizes[1]
        beating = min(1.5 * near, 0.1 * math.sqrt(near)) + 1e-3 * excited
        return self._shared(max(change, beating) * self.problem.atom.repulsion)

    def _inner_radius(self) -> Reals:
        ion, start = self.hamiltonian.ion, self.problem.initial.symmetry
        width = self._space.channels.width
        raised = ion.threshold(start, width) - ion.threshold(start, 2 * width)
        at_edge = (self.yields.probability.inner_edge or 0.0) / self._sizes[0]
        return self._sensitivity * abs(raised) + at_edge * (0.1 + min(at_edge, 1))

    def _inner_l(self) -> Reals:
        """The ion lacks the next multipole of the outer electron's force, and of the light's."""
        basis, atom, leading = self.problem.basis, self.problem.atom, self._space.channels.leading
        assert basis.inner is not None
        charge = atom.ion_charge
        l = min(basis.inner.l_max, basis.l_max) - self.problem.initial.symmetry.lowest_l
        cut = atom.repulsion * 2 / charge / (charge * basis.r_inner) ** (l + 2)
        if self.problem.gauge == "velocity":  # Here the ion has a factor exp(-iAz).
            push = peak_integral(self._light, 1) / charge
        else:
            push = 2 * peak_integral(self._light, 0) / charge**3
        beyond = sum(
            own
            for channel, own in zip(leading, self.yields.by_channel[:, 0], strict=True)
            if channel.l2 > basis.inner.l_max
        )
        if atom.mass is not None:  # The ion's recoil gives it a factor like that of the gauge.
            push += self._weights.fastest[0] @ np.sqrt(2 * ENERGIES) / (atom.mass + 1) / charge
        shift = charge**2 / 2 * push ** (2 * l + 2)
        shift += max(self._at_nuclei[1] - self._at_nuclei[0], 0)
        return cut + self._sensitivity * shift + 0.3 * beyond / self._sizes[0]

    @cached_property
    def _at_nuclei(self) -> tuple[float, float]:
        start = self.problem.initial.symmetry
        return level.missing_at_nuclei(self._space, self.hamiltonian, self.level, start)

    def _shared(self, error: float) -> Reals:
        """What is wrongly counted in `double` is missing from `single`."""
        return error * np.array([(1 + min(error, 1)) * self._sizes[1] / self._sizes[0], 1])

    @property
    def _space(self) -> Space:
        return self.yields.continuum.space

    @cached_property
    def _sizes(self) -> Reals:
        found = [getattr(self.yields.probability, name) or 0.0 for name in YIELDS]
        return np.maximum(np.where(found, found, self.yields.by_channel.sum(axis=0)), ROUNDING)

    @cached_property
    def _light(self) -> tuple[Waveform, ...]:
        return self.problem.regime(self.binding).light.pulses

    @property
    def _potential(self) -> float:
        return self.problem.atom.ionization_potential(self.binding)

    @property
    def _hardest(self) -> float:
        return max(pulse.photon_energy for pulse in self._light)

    @cached_property
    def _births(self) -> limits.Births:
        return limits.Births(Field(self._light), self._potential)

    @cached_property
    def _weights(self) -> Weights:
        """These are shares of each yield."""
        ion, zero, yields = self.hamiltonian.ion, self.hamiltonian.zero, self.yields
        found = measure_weights(yields.continuum, ion, outer_electron(ion, self.problem.atom), zero)
        if yields.pairs:
            with_pairs(found, yields.pairs[0], zero)
        if self.flux is not None:
            channels = self._space.channels
            ls = [channels.conserved.momentum(channel.symmetry) for channel in channels.leading]
            gone = np.bincount(ls, yields.by_channel[:, 0]) - found.taken_up[0].sum(axis=1)
            with_absorbed(found, self.flux, ion, zero, np.maximum(gone, 0))
        totals = np.maximum(found.fastest.sum(axis=1, keepdims=True), ROUNDING)
        return Weights(found.taken_up / totals[:, None], found.fastest / totals)

    @cached_property
    def _sensitivity(self) -> Reals:
        """This is d ln P/dE for a shift of a level. At a resonance it is the light's duration.

        The excited levels show a resonance, or a threshold. A level that is emptied is broadened.
        """
        probability, atom = self.yields.probability, self.problem.atom
        excited = max(probability.bound - probability.initial, 0) / self._sizes[0]
        resonant = self._births.spread * math.sqrt(min(excited, 1)) * self.least_survival
        taken_up = np.maximum(self._weights.taken_up.sum(axis=1) @ ENERGIES, 0.01)
        return np.maximum(_SENSITIVITY * 2 / atom.energy_scale, 3 / taken_up) + resonant

    @property
    def _level_radius(self) -> float:
        """The mean radius of the initial level's outer electron, as if it were hydrogenic."""
        atom, start = self.problem.atom, self.problem.initial
        shell = start.level + start.symmetry.lowest_shell(atom.spin)
        return 1.5 * shell / math.sqrt(2 * max(self._potential, 1e-3))

    @cached_property
    def _outer_errors(self) -> tuple[float, float]:
        atom, start = self.problem.atom, self.problem.initial
        which = start.symmetry, start.level, self._potential
        return level.outer_level_errors(self.hamiltonian.ion, atom, *which)

    @property
    def _impact(self) -> Reals:
        """These are the errors if all the electrons of single ionization struck the ion."""
        atom = self.problem.atom
        if self.problem.basis.inner is not None or not atom.repulsion:
            return np.zeros(2)
        return _IMPACT * min(1, 2 / atom.ion_charge) ** 2 * self._sizes[0] / self._sizes * [0.1, 1]
