"""The first guesses for a run with basis.ionization = "single".

perf/single.py checks them against the full box, and against refined bases.
"""

import math
from functools import cached_property

from pyhelium import calibration, units
from pyhelium.basis import grids
from pyhelium.errors import InputError
from pyhelium.estimates import regime
from pyhelium.estimates.axial import axial_limits
from pyhelium.estimates.escape import Escape, estimate_escape
from pyhelium.estimates.regime import Flight, Given, Keys, Regime
from pyhelium.model.atom import Atom
from pyhelium.model.field import peak_integral

# This is Z × r_inner, by the ion's highest shell that must be right.
INNER_RADIUS = {1: 14.0, 2: 34.0}
# A radius of this × n²/Z is taken to hold the shell n.
SHELL_RADIUS = 8.0
# The mixed gauge is chosen once the peak of A exceeds this times Z.
_MIXED_GAUGE_POTENTIAL = 0.075
# If the velocity gauge is asked for even so, the inner electron gets this × A/Z more l.
INNER_L_PER_POTENTIAL = 5
# The knot spacing h keeps k h below this for the fastest electrons.
TOP_PHASE_PER_INTERVAL = 2.3
# For helium, h is at most this many bohr.
_WIDEST_SPACING = 1.2
# Near the nucleus, each interval is longer than the last by this fraction.
_GRID_GROWTH = 0.24
# A run goes on for this long after the last electrons are freed, for helium.
LEAVING_TIME = 25.0
# A wall is chosen only if it needs fewer intervals than this.
_LARGEST_WALL_BOX = 1200
# The flux is as good as a wall only if the quiver amplitude is below this. See perf/flux.py.
FLUX_EXACT_QUIVER = 0.1
# The slowest electrons must also have more energy than this. See perf/reflection.py.
_FLUX_EXACT_ENERGY = 0.1
# An absorber starts no nearer than this, is this wide, and rises as this power.
_ABSORBER_START, _ABSORBER_WIDTH, _ABSORBER_POWER = 80, 40, 3
# This share of the fastest electrons gets to the wall and back through it.
_ABSORBER_RETURN = 1e-5
# The absorber starts far enough out for the estimated error of the flux to be below this.
_FLUX_ERROR = 0.03
# It also starts beyond the reach of the Rydberg states that are excited, up to this radius.
_RYDBERG_START = 300
# The tolerance times √steps is this fraction of the amplitude of ionization.
_NOISE_SHARE = 3e-3
# The tolerance is no looser than this.
_LOOSEST_TOLERANCE = 1e-5


class OneOutgoing(Regime):
    @property
    def electrons(self) -> int:
        return 1

    @cached_property
    def escape(self) -> Escape:
        return estimate_escape(self.atom, self.light, self.binding)

    def wait(self) -> float:
        """Beside a light nucleus the analysis has no endless wait, so the run waits longer."""
        leaving = LEAVING_TIME * (2 / self.atom.ion_charge) ** 2 * self.atom.reduced_mass
        leaving *= 2 if self.atom.is_light else 1
        return max(0.0, self.escape.last_birth + leaving - self.field.end)

    def flight(self, after: float) -> Flight:
        escape, time = self.escape, self.field.end + after - self.escape.onset
        return Flight(escape.momentum**2 / 2, self.speed(escape.momentum) * time + escape.quiver)

    def basis(self, given: Given, after: float) -> Keys:
        atom, escape = self.atom, self.escape
        is_strong = escape.vector_potential > _MIXED_GAUGE_POTENTIAL * atom.ion_charge
        keys = inner_region(given, atom, self._shells_reached())
        is_mixed = is_strong and atom.mass is None
        keys["propagation.gauge"] = given.gauge or ("mixed" if is_mixed else "velocity")
        if keys["propagation.gauge"] == "velocity" and is_strong:
            # The factor exp(-iAz) of this gauge spreads the inner electron over more l.
            spread = math.ceil(INNER_L_PER_POTENTIAL * escape.vector_potential / atom.ion_charge)
            keys["basis.l_inner_max"] += spread
            keys["basis.l_corner_max"] += spread
        r_inner = given.r_inner or keys["basis.r_inner"]
        keys |= self._angular_limits(given, keys, r_inner)

        spacing = min(
            _WIDEST_SPACING / min(1, atom.ion_charge / 2),
            regime.PHASE_PER_INTERVAL / escape.momentum,
            TOP_PHASE_PER_INTERVAL / escape.top_momentum,
        )
        reach = regime.BOX_MARGIN * self.flight(after).distance
        to_wall = max(reach, regime.LEAST_FLIGHT, r_inner) + self.extent
        keys["basis.boundary"] = given.boundary or self._boundary(given, to_wall, spacing)
        if keys["basis.boundary"] == "wall":
            r_max = given.r_max or grids.box_between_levels(to_wall, atom.outer_charge)
        elif given.absorber_start is not None:
            r_max = given.wall or given.absorber_start + _ABSORBER_WIDTH
        else:
            least = self._absorber_start(r_inner, after) + _ABSORBER_WIDTH
            r_max = given.wall or grids.box_between_levels(least, atom.outer_charge)
            keys |= _absorber(r_max, r_inner, escape.top_momentum)
        # The grid turns linear early, as each spline near the nucleus widens every row.
        turn = float(f"{spacing / _GRID_GROWTH:.2g}")
        return keys | given.grid_keys(atom.tightness, r_max, spacing, turn)

    def need(self, after: float) -> str:
        energy = self.flight(after).energy * units.EV
        return (
            f"as these pulses would need for electrons of {energy:.3g} eV, "
            f"which the field shakes by {self.escape.quiver:.3g} bohr"
        )

    def highest_energy(self, dipole_length: float) -> float:
        """The steps are short enough for the history to hold harmonics beyond their cutoff."""
        escape, pulses = self.escape, self.light.pulses
        photon = max(pulse.photon_energy + pulse.bandwidth for pulse in pulses)
        wave = max(photon, 1.2 * escape.cutoff, escape.potential + escape.momentum**2 / 2)
        return wave + peak_integral(pulses, 0) * dipole_length / 2

    def tolerance(self, phase_per_step: float, steps: float) -> float:
        # A field that hardly ionizes still polarizes the atom, and rounding is relative to that.
        polarized = max(p.peak_field for p in self.light.pulses) / self.escape.potential**1.5
        amplitude = max(math.sqrt(self.escape.probability), 1e-4 * polarized) or 1
        tolerance = _NOISE_SHARE * amplitude / math.sqrt(max(steps, 1))
        tolerance = min(max(tolerance, regime.TIGHTEST_TOLERANCE), _LOOSEST_TOLERANCE)
        # A saved state is not kept apart from the solver's error, as a level is.
        return tolerance * (0.02 if self.is_saved else 1)

    def _shells_reached(self) -> int:
        """The ion's n = 2 is needed from the doubly excited states on, which lie above -Z²/4."""
        energy = self.atom.ion_energy - self.escape.potential + self.escape.deposited
        return 2 if energy > self.atom.ion_energy / 2 else self.escape.ion_shell

    def _angular_limits(self, given: Given, chosen: Keys, r_inner: float) -> Keys:
        """The field shakes a free wave through the phase p E/ω², which spreads it over many l."""
        escape = self.escape
        waves = 3.4 * math.sqrt(escape.momentum * escape.quiver)
        if chosen["propagation.gauge"] == "mixed":
            # So does the factor exp(iA (r - g) cos θ), in which r - g is up to 1.26 r_inner. The
            # tail was fitted to the angular distributions of hydrogen in tests/test_flux.py.
            phase = 1.26 * r_inner * escape.vector_potential
            waves = max(waves, phase + 2.7 * phase ** (1 / 3))
        if turns := escape.angular_momentum:
            # Each photon of a rotating field adds to l, and the sum has a spread of its own.
            waves = max(waves, turns + math.sqrt(turns) - 3)
        total_l_max = self.total_l + min(escape.photons, 2) + 1 + int(waves)
        highest, inner, corner = (
            own if (fixed := getattr(given, key)) is None else fixed
            for key, own in (
                ("total_l_max", total_l_max),
                ("l_inner_max", chosen["basis.l_inner_max"]),
                ("l_corner_max", chosen["basis.l_corner_max"]),
            )
        )
        if not self.atom.is_round:  # Every L is kept, so the ion's l adds nothing to the other's.
            fewer = total_l_max - (escape.photons == 1 and waves < 1)
            return {"basis.total_l_max": fewer, "basis.l_max": max(total_l_max + 2, inner, corner)}
        return {"basis.total_l_max": total_l_max, "basis.l_max": max(highest + inner, corner)}

    def _boundary(self, given: Given, to_wall: float, spacing: float) -> str:
        """Choose the cheaper boundary, but a wall if it is affordable and the flux would be worse.

        That is so for the delays in an infrared field, and for slow electrons. Those come with
        every threshold, and the ion's higher shells bring a whole series of thresholds.
        """
        if given.absorber_start is not None or given.wall:
            return "wall" if given.absorber_start is None else "open"
        is_flux_exact = (
            self.escape.quiver < FLUX_EXACT_QUIVER
            and self.escape.least_energy > _FLUX_EXACT_ENERGY
            and not self.escape.at_threshold
            and self._shells_reached() == 1
        )
        # A wall is the cheaper up to twice the open box, as its wave fills it only at the end.
        if is_flux_exact and to_wall > 2 * (_ABSORBER_START + _ABSORBER_WIDTH):
            return "open"
        return "wall" if to_wall / spacing < _LARGEST_WALL_BOX else "open"

    def _absorber_start(self, r_inner: float, after: float) -> float:
        """An electron that comes back to the ion has been as far as twice the quiver amplitude."""
        escape, charge = self.escape, self.atom.outer_charge
        rydberg = min(escape.rydberg_distance(charge, self.field.end + after), _RYDBERG_START)
        return max(
            _ABSORBER_START,
            2 * escape.quiver + 2 * max(self.extent, r_inner),
            math.sqrt(escape.flux_error(charge, 1) / _FLUX_ERROR),
            rydberg * escape.at_threshold,
        )


def inner_region(given: Given, atom: Atom, shells: int) -> Keys:
    """Choose the inner electron's limits, so that it has the ion's shells up to this one."""
    if given.r_inner is not None:  # A radius that is given says which shells are wanted.
        shells = max(shells, int(math.sqrt(given.r_inner * atom.ion_charge / SHELL_RADIUS)))
    inner_l = shells + calibration.RECOIL_L * atom.is_light
    inner_l = inner_l if atom.is_round else max(inner_l, axial_limits(atom).ion)
    return {
        "basis.r_inner": float(f"{INNER_RADIUS[min(shells, 2)] / atom.ion_charge:.3g}"),
        "basis.l_inner_max": inner_l,
        "basis.l_corner_max": max(regime.USUAL_L_MAX, inner_l),
    }


def _absorber(wall: float, r_inner: float, momentum: float) -> Keys:
    if (start := round(max(wall - _ABSORBER_WIDTH, wall / 2), 1)) < r_inner:
        raise InputError(
            f"basis.r_max: an open boundary needs at least {2 * r_inner:g} bohr, or twice "
            "basis.r_inner; raise it, or leave it out"
        )
    return regime.absorber(start, wall, momentum, _ABSORBER_POWER, _ABSORBER_RETURN)
