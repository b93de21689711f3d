"""One calculation, resolved: every value is known, and is in atomic units."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Reals
from pyhelium.basis.channels import UNLIMITED, Channels, Conserved, InnerRegion, Symmetry
from pyhelium.basis.frame import Frame, Vector
from pyhelium.basis.splines import Splines
from pyhelium.engines.base import Methods
from pyhelium.estimates.choice import regime_for
from pyhelium.estimates.one_outgoing import INNER_RADIUS
from pyhelium.estimates.regime import PHASE_PER_STEP, Regime
from pyhelium.model.absorber import Absorber
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field, Gauge
from pyhelium.model.terms import UserTerm
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.absorbing_potential import absorbing_potential
from pyhelium.operators.dipole import light_coupling
from pyhelium.operators.groups import Group, selection_rules
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.mixed_gauge import GaugeZone, mixed_coupling
from pyhelium.operators.user_terms import user_group
from pyhelium.solvers.binding import find_binding
from pyhelium.solvers.schedule import Schedule


@dataclass(frozen=True)
class Basis:
    breakpoints: Reals
    order: int
    l_max: int
    total_l_max: int
    inner: InnerRegion | None = None  # With it, only one electron can leave.
    # In the full box, this limits the lower l of the two electrons.
    lower_l_max: int = UNLIMITED
    is_open: bool = False  # With this, the full box records the pairs before its absorber.
    pair_l_max: int = 0  # While neither l is above this, `lower_l_max` does not hold.

    @property
    def r_max(self) -> float:
        return float(self.breakpoints[-1])

    @property
    def r_inner(self) -> float:
        """The radius at which the inner electron's last spline ends."""
        if self.inner is None:
            return self.r_max
        return self.inner.radius(self.breakpoints)

    @property
    def highest_lower_l(self) -> int:
        """No channel that `limited` keeps has both its l above this."""
        inner = UNLIMITED if self.inner is None else max(self.inner.l_max, self.inner.corner_l_max)
        return min(inner, max(self.lower_l_max, self.pair_l_max))

    def limited(self, channels: Channels) -> Channels:
        """Leave out the channels that are beyond the limits on the inner electron."""
        lower, pair = self.lower_l_max, self.pair_l_max
        kept = (c for c in channels.members if min(c.l1, c.l2) <= lower or max(c.l1, c.l2) <= pair)
        return channels.only(kept).within(self.inner)

    @property
    def size(self) -> int:
        """The number of splines, less the first and the last."""
        return len(self.breakpoints) + self.order - 4


@dataclass(frozen=True)
class InitialState:
    """A bound level, or the final state of a saved result."""

    symmetry: Symmetry  # Its M is along the z of the input, or along the target's axis.
    level: int  # It is counted from 0 within its symmetry.
    file: Path | None
    # A saved state has these channels. The run keeps their frame, so that nothing need be turned.
    saved: Channels | None = None

    def going_on_from(self, saved: Channels | None) -> "InitialState":
        """A state from a file has no level, so the lowest of its symmetries stands in for one."""
        if saved is None or self.file is None:
            return replace(self, saved=saved)
        lowest = min(saved.blocks, key=lambda own: (own.lowest_l, own.total_l))
        return replace(self, symmetry=lowest, saved=saved)


@dataclass(frozen=True)
class Stepping:
    """A step or a tolerance of None is chosen once the initial state's energy is known."""

    after: float
    stages: int
    step: float | None
    tolerance: float | None


@dataclass(frozen=True, eq=False)
class Problem:
    atom: Atom
    field: Field  # A job that needs no light has no pulses.
    gauge: Gauge
    absorber: Absorber | None
    basis: Basis
    initial: InitialState
    stepping: Stepping
    methods: Methods
    input: dict[str, Any]  # The input as it was spelt is kept to be shown and saved, never parsed.
    all_dipoles: bool = False  # With this, the velocity and the acceleration are recorded too.
    axis: Vector = (0.0, 0.0, 1.0)  # This is that of a target that is not round.
    terms: tuple[UserTerm, ...] = ()  # These depend on time. The static ones are the atom's.
    expectations: tuple[UserTerm, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        """A problem that is sent to other ranks takes along all that their rounding could move."""
        derived = "frame", "lit_axes", "initial_amplitudes"
        return vars(self) | {name: getattr(self, name) for name in derived}

    @cached_property
    def frame(self) -> Frame:
        if self.initial.saved is not None:
            return self.initial.saved.frame
        if self.conserved.is_axial:
            return Frame.about(self.axis, self.field.directions if self.field.pulses else np.eye(3))
        return Frame.suited_to(self.field.directions)

    @property
    def conserved(self) -> Conserved:
        return Conserved.of(self.atom)

    @property
    def initial_family(self) -> Symmetry:
        return self.conserved.family(self.initial.symmetry)

    @cached_property
    def lit_axes(self) -> list[int]:
        """The frame's axes along which there is light. Pulses of no intensity count as along z."""
        return self.frame.lit_axes(self.field.directions) or [2]

    @cached_property
    def initial_amplitudes(self) -> dict[Symmetry, complex]:
        """Expand the initial level in the frame's M."""
        given = self.initial.symmetry
        if self.conserved.is_axial:
            return {given: 1}
        row = self.frame.wigner(given.total_l)[given.total_l + given.total_m].conj().tolist()
        return {given.with_m(m): part for m, part in enumerate(row, -given.total_l) if part}

    def groups(self) -> tuple[Group, ...]:
        """Return the parts of H besides the field-free atom."""
        groups: list[Group] = []
        if self.field.pulses and self.gauge == "mixed":
            groups += mixed_coupling(self.field, self.gauge_zone, self.frame, self.lit_axes)
        elif self.field.pulses:
            light = self.field, self.gauge, self.frame
            groups += [light_coupling(*light, axis, self.atom) for axis in self.lit_axes]
        groups += [user_group(term, self.field, self.frame) for term in self.terms]
        if self.absorber is not None:
            groups.append(absorbing_potential(self.absorber))
        return tuple(groups)

    def channels(self) -> Channels:
        """The channels that the terms of H can reach from the initial state."""
        limits, saved = (self.basis.l_max, self.basis.total_l_max), self.initial.saved
        starts = self.initial_amplitudes if saved is None else saved.symmetries
        steps, target = selection_rules(self.groups()), (self.atom.spin, self.conserved)
        every = Channels.reachable(starts, steps, *limits, *target, self.basis.highest_lower_l)
        return self.basis.limited(every).in_frame(self.frame)

    def channels_of(self, *symmetries: Symmetry) -> Channels:
        target = self.atom.spin, self.conserved
        return self.basis.limited(Channels.of(symmetries, self.basis.l_max, *target))

    @property
    def gauge_zone(self) -> GaugeZone:
        """The zone of the mixed gauge. It begins where the inner electron ends."""
        if self.basis.inner is None:
            return GaugeZone(INNER_RADIUS[1] / self.atom.ion_charge)
        return GaugeZone(self.basis.r_inner)

    @property
    def surface(self) -> float | None:
        """The radius at which the flux is taken, if there is room for it before an absorber."""
        return next(iter(self.spheres), None)

    @property
    def spheres(self) -> list[float]:
        """The radii at which the wave is recorded. The full box has a second, nearer one.

        A spline wave has a ripple with the period of the grid. A quarter of the way through an
        interval, that ripple drops out of the current to first order.
        """
        basis, inner = self.basis, self.basis.inner
        if self.absorber is None or not (inner or (basis.is_open and self.gauge == "velocity")):
            return []
        points = basis.breakpoints[1 + (inner.width if inner else 0) :]
        radii = 0.75 * points[:-1] + 0.25 * points[1:]
        before = [0.0, *map(float, radii[radii <= self.absorber.start])]
        outer = before.pop()
        if inner is not None or len(before) < 2:
            return [outer] if inner and outer else []
        return [
            outer,
            min(before[1:], key=lambda r: abs(r - calibration.PAIR_NEARER_SPHERE * outer)),
        ]

    @property
    def records_pairs(self) -> bool:
        return len(self.spheres) > 1

    def hamiltonian(self) -> Hamiltonian:
        return replace(self.bare_atom(self.channels()), groups=self.groups())

    def bare_atom(self, channels: Channels, points: Reals | None = None) -> Hamiltonian:
        """Return H with no field and no absorber, in some channels and perhaps on another grid."""
        splines = Splines(self.basis.breakpoints if points is None else points, self.basis.order)
        return Hamiltonian(self.atom, OneElectron.in_ion(self.atom, splines), channels)

    def estimated_binding(self) -> float:
        """The energy that frees both electrons of the initial level, before that is found."""
        return find_binding(self.atom, self.initial.symmetry, self.initial.level)

    def regime(self, binding: float) -> Regime:
        """`binding` frees both electrons."""
        kind, start = regime_for(self.basis.inner is not None, self.records_pairs), self.initial
        return kind(self.atom, self.field, binding, is_saved=start.file is not None)

    def schedule(
        self, binding: float, least_energy: float = 0.0, loosest: float = math.inf
    ) -> Schedule:
        """A saved initial state sets the two further limits."""
        given, regime = self.stepping, self.regime(binding)
        dipole_length = self.basis.r_max if self.gauge == "length" else 0.0
        highest = max(regime.highest_energy(dipole_length), least_energy)
        step = given.step or PHASE_PER_STEP[given.stages] / highest
        chosen = regime.tolerance(step * highest, (self.field.end + given.after) / step)
        tolerance = given.tolerance or min(chosen, loosest)
        return Schedule(self.field, given.after, given.stages, step, tolerance, highest)
