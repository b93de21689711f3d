"""The first guesses for the full box with an open boundary.

Hard photons, of which a few free both electrons, keep the rules of the wall. A soft field adds what
it does to free electrons, and if it is strong, what they do when it drives them back. The box does
not depend on the length of the light. perf/open_pairs.py checks these against a wall.
"""

import math
from dataclasses import replace
from functools import cached_property

from pyhelium import units
from pyhelium.errors import InputError
from pyhelium.estimates import regime, two_outgoing
from pyhelium.estimates.escape import Escape, estimate_escape
from pyhelium.estimates.light import IONIZING_SHARE, keldysh_yield
from pyhelium.estimates.one_outgoing import TOP_PHASE_PER_INTERVAL
from pyhelium.estimates.regime import Flight, Given, Keys, Regime
from pyhelium.estimates.two_outgoing import TwoOutgoing
from pyhelium.model.field import Field, peak_integral

# Photons are hard if at most this many free both electrons.
_HARD_PHOTONS = 3
# For helium, the surface lies at least this far out, for the yields and for the angles.
_RADIUS, _RADIUS_FOR_ANGLES = 36.0, 72.0
# In a strong field it lies this far out. The first electron's field polarises the ion at the
# surface, which makes false pairs as 1/R⁴, and true ones may be only 1e-6 of the ions.
_STRONG_RADIUS = 48.0
# It also lies this far beyond the electrons that a strong field brings back.
_BEYOND_RETURNS = 20.0
# The field's phase that the flux lacks may be this large.
_FLUX_ERROR = 0.04
# The absorber is this wide, and rises as this power.
_ABSORBER_WIDTH, _ABSORBER_POWER = 20.0, 3
# This share of the fastest electrons gets to the wall and back through it.
_ABSORBER_RETURN = 1e-5
# The run goes on for this times the flight of the last pairs to the surface.
_LEAVING = 1.2
# In a strong field the pair takes up to this many Up and photons, above the threshold.
_PAIR_PONDEROMOTIVE, _PAIR_PHOTONS = 8.0, 6.0
# The highest energy of a pair gets this margin, so that the last tenth is empty.
_ENERGY_MARGIN = 1.12
# The inner electron then has up to this × A/Z more l than the least.
_INNER_L_PER_POTENTIAL, _LEAST_INNER_L = 6.0, 3
# Double ionization is then at least about this share of single.
_LEAST_RATIO = 1e-4
# The tolerance times √steps is this fraction of its amplitude.
_NOISE_SHARE = 0.02


class TwoThroughSurface(Regime):
    @property
    def electrons(self) -> int:
        return 2

    @cached_property
    def escape(self) -> Escape:
        return estimate_escape(self.atom, self.light, self.binding)

    @cached_property
    def hard(self) -> TwoOutgoing | None:
        """The regime of the hard photons alone."""
        pulses = [p for p in self.light.pulses if _HARD_PHOTONS * p.photon_energy >= self.binding]
        given = Field(tuple(pulses)), self.binding, self.total_l, self.extent, self.is_saved
        return TwoOutgoing(self.atom, *given) if pulses else None

    @cached_property
    def soft(self) -> Field:
        limit = self.binding / _HARD_PHOTONS
        return Field(tuple(p for p in self.light.pulses if p.photon_energy < limit))

    @cached_property
    def is_strong(self) -> bool:
        """Whether the soft field frees electrons by itself."""
        potential = self.escape.potential
        yields = [keldysh_yield(pulse, potential) for pulse in self.soft.pulses]
        return (
            self.hard is None or max(yields, default=0) > IONIZING_SHARE * self.escape.probability
        )

    @property
    def pair_energy(self) -> float:
        """Next to no pair has more than this energy."""
        potential, energy = peak_integral(self.soft.pulses, 1), 0.0
        if (hard := self.hard) is not None:
            photons = hard.photons + (not hard.is_lowest_order())
            taken = (photons * p.photon_energy + 2 * p.bandwidth for p in hard.light.pulses)
            energy = (math.sqrt(max(max(taken) - self.binding, 0)) + potential) ** 2
        if self.is_strong:
            photon = max(pulse.photon_energy for pulse in self.soft.pulses)
            energy += _PAIR_PONDEROMOTIVE * potential**2 / 4 + _PAIR_PHOTONS * photon
        return _ENERGY_MARGIN * energy

    def wait(self) -> float:
        return self._wait(self.radius(None))

    def wait_in(self, given: Given) -> float:
        return self._wait(self._surface(given))

    def _wait(self, radius: float) -> float:
        """The faster electron has at least half of the pair's energy."""
        energy = 0.1 * self.atom.charge**2
        if (hard := self.hard) is not None:
            energy = max(hard.photons * p.photon_energy for p in hard.light.pulses) - self.binding
        leaving = _LEAVING * radius / math.sqrt(energy + 2 * self.atom.charge / radius)
        return max(0.0, self.escape.last_birth + leaving - self.field.end)

    def flight(self, after: float) -> Flight:
        escape, time = self.escape, self.field.end + after - self.escape.onset
        own = Flight(escape.momentum**2 / 2, escape.momentum * time + escape.quiver)
        if self.hard is None:
            return own
        return replace(self.hard.flight(after), distance=own.distance)

    def radius(self, accuracy: str | None) -> float:
        """Return where the absorber starts."""
        escape, charge = self.escape, self.atom.charge
        least = _RADIUS_FOR_ANGLES if accuracy == "angles" else _RADIUS
        least = max(least, _STRONG_RADIUS * self.is_strong)
        returns = 2 * escape.quiver * self.is_strong + _BEYOND_RETURNS
        moved = math.sqrt(escape.flux_error(charge, 1) / _FLUX_ERROR)
        return math.ceil(max(least * 2 / min(charge, 3), 1.5 * self.extent, returns, moved))

    def basis(self, given: Given, after: float) -> Keys:
        escape, shift = self.escape, peak_integral(self.soft.pulses, 1)
        limits, spacing, fastest = {"basis.total_l_max": 0, "basis.l_max": 0}, 1.0, 0.0
        if (hard := self.hard) is not None:
            limits = hard.angular_limits(replace(given, total_l_max=None))
            spacing = 1 / (1 / hard.spacing(after) + shift / regime.PHASE_PER_INTERVAL)
            fastest = math.sqrt(2 * hard.flight(after).lone_energy) + shift
        if self.is_strong:
            fastest = max(fastest, escape.top_momentum)
            spacing = min(spacing, TOP_PHASE_PER_INTERVAL / (fastest + shift))
        keys = self._angular_limits(given, limits) if self.soft.pulses else limits
        highest = keys["basis.total_l_max"] if given.total_l_max is None else given.total_l_max
        keys["basis.l_max"] = max(keys["basis.l_max"], highest)

        start = self._surface(given)
        r_max = given.wall or start + _ABSORBER_WIDTH
        if given.absorber_start is None:
            keys |= regime.absorber(start, r_max, fastest, _ABSORBER_POWER, _ABSORBER_RETURN)
        if given.gauge != "velocity":
            raise InputError(
                'propagation.gauge: two electrons cross an "open" boundary only in the "velocity" '
                "gauge; leave the gauge out"
            )
        grid = given.grid_keys(self.atom.charge, r_max, spacing, None)
        return keys | grid | {"basis.boundary": "open"}

    def need(self, after: float) -> str:
        return (
            f"as these pulses would need for pairs of up to {self.pair_energy * units.EV:.3g} eV, "
            f"which the field shakes by {self.escape.quiver:.3g} bohr"
        )

    def highest_energy(self, dipole_length: float) -> float:
        shift, escape = peak_integral(self.soft.pulses, 1), self.escape
        energy = 0.0 if self.hard is None else self.hard.highest_energy(dipole_length)
        if self.is_strong:
            energy = max(energy, self.binding + self.pair_energy / 2)
        return energy + shift * escape.momentum

    def tolerance(self, phase_per_step: float, steps: float) -> float:
        if self.hard is not None and not self.is_strong:
            return self.hard.tolerance(phase_per_step, steps)
        amplitude = math.sqrt(_LEAST_RATIO * self.escape.probability) or 1
        tolerance = _NOISE_SHARE * amplitude / math.sqrt(max(steps, 1))
        return min(max(tolerance, regime.TIGHTEST_TOLERANCE), two_outgoing.LOOSEST_TOLERANCE)

    def _surface(self, given: Given) -> float:
        if given.absorber_start is None and given.wall:
            return round(max(given.wall - _ABSORBER_WIDTH, given.wall / 2), 1)
        return given.absorber_start or self.radius(given.accuracy)

    def _angular_limits(self, given: Given, hard: Keys) -> Keys:
        """The field shakes a free wave through the phase p E/ω², which spreads it over many l.

        In a strong field only one electron is fast while both are near, so the other needs few l.
        """
        escape, potential = self.escape, peak_integral(self.soft.pulses, 1)
        waves = 3.4 * math.sqrt(escape.momentum * peak_integral(self.soft.pulses, 2))
        if turns := escape.angular_momentum:
            waves = max(waves, turns + math.sqrt(turns) - 3)
        total_l_max = max(hard["basis.total_l_max"], self.total_l + 1 + int(waves))
        keys = {"basis.total_l_max": total_l_max, "basis.l_max": hard["basis.l_max"]}
        if self.is_strong:
            inner = _LEAST_INNER_L + math.ceil(
                _INNER_L_PER_POTENTIAL * potential / self.atom.charge
            )
            keys["basis.l_inner_max"] = max(inner, hard["basis.l_max"])
            keys["basis.total_l_max"] += 2
            keys["basis.l_max"] = max(keys["basis.l_max"], keys["basis.total_l_max"] + 1)
        return keys
