"""The first guesses for a run in the full box, where both electrons may leave.

perf/defaults.py checks the step and the tolerance, and perf/errors.py the rest.
"""

import math

import numpy as np

from pyhelium import units
from pyhelium.arrays import lengths
from pyhelium.basis import grids
from pyhelium.estimates import regime
from pyhelium.estimates.axial import axial_limits
from pyhelium.estimates.light import fluence, photoionization
from pyhelium.estimates.regime import Flight, Given, Keys, Regime
from pyhelium.model.field import Waveform, edge_jump, largest_sum, peak_integral

# This is l_max if one photon frees both electrons.
_ONE_PHOTON_L_MAX = 7
# This is l_max for two photons that are each too soft to ionize the ion.
_TWO_PHOTON_L_MAX = 4
# Angular distributions of the pair add this much to l_max.
ANGLES_L = 2
# The L of one more photon is left out if that adds less than this share of double ionization.
_NEXT_ORDER_SHARE = 1e-3
# An electron that leaves alone has all the excess energy. The knot spacing h keeps its k h below
# this, as the grid reflects it near k h = 3, and it may then come back and ionize the ion.
_LONE_PHASE_PER_INTERVAL = 2.5
WIDEST_SPACING = 1.0
# For the yields of the fewest photons from 1s², the intervals go on growing up to this radius.
_LEAN_LINEAR_FROM = 10.0
# After a time t, `double` is off by a share a / (E^b t^(4/3)), where the pair shares the energy E.
# These are (a, b) for one photon and for several, fitted to helium at 85 to 200 and 42 to 52 eV.
_SETTLING = (0.55, 1.8), (0.95, 1.4)
# The wait is chosen so that `double` is this close to its final value.
_UNSETTLED = 0.0025
# It lasts at least this long, for helium.
_SHORTEST_WAIT = 5.0
# It lasts at most this long, as a run's cost grows as the cube of its length.
_LONGEST_WAIT = 250.0
# The tolerance is this fraction of the amplitude of double ionization.
_TOLERANCE_PER_AMPLITUDE = 0.04
# The tolerance is no looser than this.
LOOSEST_TOLERANCE = 1e-6


class TwoOutgoing(Regime):
    @property
    def electrons(self) -> int:
        return 2

    @property
    def photons(self) -> int:
        """Double ionization takes this many."""
        return min(map(self._photons_of, self.light.pulses))

    def wait(self) -> float:
        """Times go as 1/Z², and energies as Z²."""
        atom, scale = self.atom, (self.atom.ion_charge / 2) ** 2
        lit = [pulse for pulse in self.light.pulses if pulse.peak_field]
        wait, (factor, power) = 1 / scale, _SETTLING[self.photons > 1]
        for pulse in (own for own in lit if self._photons_of(own) == self.photons):
            t = np.linspace(pulse.edges[0], pulse.edges[-1], 4001)
            potential = lengths(pulse.vector_potential(t))
            rate = (potential / potential.max()) ** (2 * min(self.photons, 4))
            # Close to the threshold, the pulse's own width sets the energy.
            least = 0.89 / math.sqrt(np.cov(t, aweights=potential**2, ddof=0))
            energy = max(self.photons * pulse.photon_energy - self.binding, least)
            size = factor / (energy / scale) ** power * min(1, 2 / atom.ion_charge)
            while True:
                ages = np.maximum((self.field.end - t + wait) * scale, 2)
                if not size * np.average(ages ** (-4 / 3), weights=rate) > _UNSETTLED:
                    break
                wait *= 1.02
        return min(max(wait, _SHORTEST_WAIT / scale), _LONGEST_WAIT / scale) * atom.repulsion

    def flight(self, after: float) -> Flight:
        to_ion, photons = self.binding + self.atom.ion_energy, self.photons
        times = {p: self.field.end + after - fluence(p).first for p in self.light.pulses}
        first = [(self._excess_energy(pulse), time) for pulse, time in times.items()]
        lone = [
            (photons * pulse.photon_energy + pulse.bandwidth / 2 - to_ion, time)
            for pulse, time in times.items()
            if self._photons_of(pulse) == photons
        ]
        energies = [max(energy for energy, _ in own) for own in (first, lone)]
        far = [
            max(self.speed(math.sqrt(2 * energy)) * time for energy, time in own)
            for own in (first, lone)
        ]
        return Flight(energies[0], far[0], energies[1], far[1])

    def basis(self, given: Given, after: float) -> Keys:
        r_max, spacing, turn = given.r_max or self.wall(after), self.spacing(after), None
        if self._is_lean(given) and not (given.splines or given.grid or given.linear_from):
            # The grid turns linear later, so it stays as fine as it was near the nucleus.
            turn, spacing = _LEAN_LINEAR_FROM, spacing * (_LEAN_LINEAR_FROM / grids.LINEAR_FROM)
        return self.angular_limits(given) | given.grid_keys(
            self.atom.tightness, r_max, spacing, turn
        )

    def wall(self, after: float) -> float:
        flight = self.flight(after)
        reach = regime.BOX_MARGIN * max(flight.distance, flight.lone_distance / 2)
        least = max(reach, regime.LEAST_FLIGHT) + self.extent
        return grids.box_between_levels(least, self.atom.ion_charge)

    def spacing(self, after: float) -> float:
        fastest = max(self._excess_energy(p) + p.bandwidth / 2 for p in self.light.pulses)
        return min(
            WIDEST_SPACING / min(1, self.atom.ion_charge),
            regime.PHASE_PER_INTERVAL / math.sqrt(2 * fastest + 1e-9),
            _LONE_PHASE_PER_INTERVAL / math.sqrt(2 * self.flight(after).lone_energy + 1e-9),
        )

    def angular_limits(self, given: Given) -> Keys:
        pulses, is_lean = self.light.pulses, self._is_lean(given)
        l_max = _ONE_PHOTON_L_MAX if self.photons == 1 else regime.USUAL_L_MAX
        if is_lean and pulses[0].photon_energy < -self.atom.ion_energy:
            l_max = _TWO_PHOTON_L_MAX  # Harder photons reach the doubly excited states.
        # The second line of single ionization is always held, as spectra show it. The field shakes
        # a wave of momentum p through the phase p E/ω², which spreads it over more L.
        total_l_max = self.total_l + self.photons + (not (is_lean and self.photons == 2))
        momentum = math.sqrt(2 * max(map(self._excess_energy, pulses)))
        total_l_max += int(5 * math.sqrt(peak_integral(pulses, 2) * momentum))
        highest = total_l_max if given.total_l_max is None else given.total_l_max
        if not self.atom.is_round:  # Every L is kept, and only the fewest photons add to Λ.
            l_max, highest = axial_limits(self.atom).ion, total_l_max + 2
            total_l_max -= 1
        l_max = max(l_max + (given.accuracy == "angles") * ANGLES_L, highest)
        return {"basis.total_l_max": total_l_max, "basis.l_max": l_max}

    def need(self, after: float) -> str:
        flight, photons = self.flight(after), f"{self.photons} photon{'s' * (self.photons > 1)}"
        return (
            f"as these pulses would need for double ionization, which takes {photons}, each adding "
            f"1 to L and l, and sends electrons of {flight.energy * units.EV:.3g} eV out to "
            f"{flight.distance:.0f} bohr"
        )

    def highest_energy(self, dipole_length: float) -> float:
        """It is that of the photons which free both electrons, at least two, plus the coupling."""
        pulses = self.light.pulses
        absorbed = max(max(2, self._photons_of(p)) * p.photon_energy + p.bandwidth for p in pulses)
        # The first term is the size of A (p1 + p2), and the second is that of E z.
        speed = 2 * math.sqrt(2 * absorbed)
        coupling = largest_sum(
            pulses, lambda p: p.peak_field * (speed / p.photon_energy + dipole_length / 2)
        )
        return (absorbed + coupling) * max(map(self._wings, pulses))

    def tolerance(self, phase_per_step: float, steps: float) -> float:
        signals = [self._double_amplitude(p) for p in self.light.pulses if p.peak_field]
        tolerance = min(LOOSEST_TOLERANCE, _TOLERANCE_PER_AMPLITUDE * min(signals, default=1))
        # Errors add up over the steps, so shorter steps each get less.
        return max(regime.TIGHTEST_TOLERANCE, tolerance * min(1, phase_per_step / 2))

    def _photons_of(self, pulse: Waveform) -> int:
        return math.ceil(self.binding / pulse.photon_energy)

    def _excess_energy(self, pulse: Waveform) -> float:
        """Return the most energy that the fewest photons leave over, plus 2 Up."""
        omega, thresholds = pulse.photon_energy, (self.binding + self.atom.ion_energy, self.binding)
        # A level of unnatural parity lies above the first of these already.
        excess = max(max(1, math.ceil(each / omega)) * omega - each for each in thresholds)
        return excess + (pulse.peak_field / omega) ** 2 / 2

    def _is_lean(self, given: Given) -> bool:
        return not (given.accuracy == "angles" or self.is_saved) and self.is_lowest_order()

    def is_lowest_order(self) -> bool:
        """Tell whether one more photon adds next to nothing to the double ionization of 1s².

        That photon counts most when it lets the electrons leave in turn. So its share goes as the
        probability that the pulse ionizes at all. It is False for any other level, for H⁻, and for
        more than one colour or two photons, as the estimate has not been tried on those.
        """
        atom, ion, (pulse, *others) = self.atom, -self.atom.ion_energy, self.light.pulses
        is_ground = atom.charge >= 2 and atom.repulsion and not atom.changes
        is_ground &= self.binding > 1.4 * ion
        # The fewest photons must be enough for all of the spectrum.
        is_enough = self.photons * pulse.photon_energy - pulse.bandwidth > self.binding
        if others or not (is_ground and is_enough and pulse.peak_field and self.photons <= 2):
            return False
        ionized = photoionization(pulse, atom.ion_charge)
        if self.photons == 1:
            return ionized < _NEXT_ORDER_SHARE * 0.03  # One photon gives this ratio of the yields.
        # Two photons ionize the ion most easily near its 1s-2p line.
        detuning = max(abs(pulse.photon_energy - 0.75 * ion) - pulse.bandwidth / 2, 1e-9) / ion
        return max((0.055 / detuning) ** 2, 0.25) * ionized < _NEXT_ORDER_SHARE

    def _wings(self, pulse: Waveform) -> float:
        """Return a factor on the highest energy, for when the spectrum's wings ionize the most.

        The far wings, and not the centre, make the double ionization if A jumps at the pulse's
        ends, or if two photons are too few. They still count just above that threshold.
        """
        if pulse.peak_field and edge_jump(pulse) > self._per_photon(pulse):
            return 3.0
        share = 2 * pulse.photon_energy / self.binding
        return 1.7 if share < 1 else 1.1 if share < 1.1 else 1.0

    def _double_amplitude(self, pulse: Waveform) -> float:
        """Beside the first photon's amplitude, double ionization costs further ones, or shake-off.

        The spectrum's wings and the box leave a floor under that, however many are needed.
        """
        first, further = self._per_photon(pulse), min(3, self._photons_of(pulse) - 1)
        return first * max(first**further if further else 6e-3, 1e-5)

    def _per_photon(self, pulse: Waveform) -> float:
        """Estimate the amplitude for absorbing one photon."""
        energy = max(pulse.photon_energy, self.binding / 2)
        return min(1, pulse.peak_field / (math.sqrt(self.binding) * energy))
