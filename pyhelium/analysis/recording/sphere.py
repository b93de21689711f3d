"""The wave on a sphere r1 = R, for each r2 within it, and the light at the times of the stages."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pyhelium.analysis.recording.dipole_forms import Expectations
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channels
from pyhelium.basis.frame import Frame
from pyhelium.basis.slab import Slab
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import on_each_electron
from pyhelium.engines.base import Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.field import Gauge
from pyhelium.solvers.schedule import Schedule
from pyhelium.solvers.tableau import Tableau


class Sphere:
    """Only the few rows that touch the sphere are read, as r2 goes no further than they do."""

    def __init__(self, splines: Splines, channels: Channels, radius: float) -> None:
        self.radius, self._splines, factors = radius, splines, splines.value_and_slope(radius)
        first, *_, last = np.flatnonzero(factors[0]).tolist()
        self._rows, self.columns = Slab(channels, first, last + 1), min(channels.width, last + 1)
        self.shape = 2, len(channels.far), self.columns
        places, signs = self._rows.elements(self.columns)
        values = factors[:, first : last + 1, None, None] * signs
        targets = np.arange(np.prod(self.shape)).reshape(2, 1, *self.shape[1:])
        indices = [own.ravel() for own in np.broadcast_arrays(targets, places)]
        self._matrix = csr_array((values.ravel(), indices), (targets.size, self._rows.size))
        self._own: tuple[Slab | None, slice, Any] = None, slice(0), None

    def wave(self, space: Space, states: Complexes) -> Complexes:
        """Return √2 times the value and the slope in r1, as [state, (u, u'), far channel, r2]."""
        rows = space.rows
        if self._own[0] is not rows:
            part = rows.within(self._rows.start, self._rows.stop)
            matrix = self._matrix[:, self._rows.places(part)].astype(complex) if part.size else None
            self._own = rows, slice(rows.offset(part.start), rows.offset(part.stop)), matrix
        _, places, matrix = self._own
        found: Complexes = np.zeros((len(states), self._matrix.shape[0]), complex)
        if matrix is not None:
            found[:] = (matrix @ space.kernels.on_host(states[:, places]).T).T
        return space.engine.sum(found).reshape(len(states), *self.shape)

    def inside(self) -> Reals:
        """Return the band of the overlaps within the sphere."""
        return self._splines.potential(lambda r: 1.0 * (r < self.radius), self.radius)

    def weight_beyond(self, state: PackedState) -> float:
        space, splines = state.space, self._splines
        outside = splines.potential(lambda r: 1.0 * (r > self.radius), self.radius)
        bands = [outside] * (space.channels.l_max + 1)
        terms = on_each_electron(space.channels, bands, splines.overlap)
        share = Expectations(space.channels, [[terms]], 0.0).own_share(state, space.stack(1), [1])
        return float(space.engine.sum(share)[0])


class Drift(NamedTuple):
    """Each array is by step and stage, and vectors are in the frame's axes."""

    time: Reals
    weight: Reals  # These are the weights of the Gauss rule.
    potential: Reals
    excursion: Reals  # This is α(t) = -∫ A dt, from t to the field's end.
    phase: Reals  # This is ∫ A²/2 from then on, unless the gauge has dropped it already.

    @classmethod
    def of(cls, gauge: Gauge, frame: Frame, schedule: Schedule) -> "Drift":
        field, tableau = schedule.field, Tableau(schedule.stages)
        start, step = np.array([schedule.step(index) for index in range(len(schedule))]).T[
            ..., None
        ]
        time, is_lit = start + step * tableau.nodes, (start + step / 2 < field.end)[..., None]

        def from_then_on(values: Reals) -> Reals:
            by_step = step[..., None] * (tableau.weights @ values)[:, None]
            later = np.cumsum(by_step[::-1], axis=0)[::-1]
            return later - step[..., None] * (tableau.matrix @ values)

        potential = field.vector_potential_xyz(time) @ frame.matrix.T * is_lit
        if gauge == "length":  # This gauge knows only E, which may have a net area.
            potential = from_then_on(field.electric_field_xyz(time) @ frame.matrix.T * is_lit)
        phase = from_then_on(potential**2 / 2).sum(axis=2) * (gauge != "velocity")
        return cls(time, step * tableau.weights, potential, -from_then_on(potential), phase)
