"""Carry a state through the field, along a schedule of steps.

The steps are taken on the `_Active` rows, which are those that the wave has reached, cut so that
each rank has the same work. Before a step, `_prepare` lays them out anew if the wave has outgrown
them. `gather` copies the state from there to the rows of the whole space.
"""

import math
from dataclasses import dataclass

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes, used_length
from pyhelium.basis.cuts import Cuts
from pyhelium.engines.base import Map, Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import CalculationError
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.balance import balanced_cuts
from pyhelium.solvers.collocation import Stepper, Watch, fits_single_precision, negligible_error
from pyhelium.solvers.front import Front, Reach
from pyhelium.solvers.schedule import Ahead, Schedule
from pyhelium.solvers.tableau import Tableau


@dataclass
class _Active:
    """The rows before the front, with the state on them and their stepper."""

    state: PackedState
    stepper: Stepper
    to_whole_space: Map
    in_single_precision: bool

    def __del__(self) -> None:
        # Python's collector cannot free a cycle that passes through PETSc.
        self.stepper.drop()


class Propagation:
    """Energies are measured from the Hamiltonian's zero, which should be the initial state's.

    That keeps the initial state still and the rest slow, so the vectors here lack the overall
    factor exp(-i zero t). All the ranks must call each method together.
    """

    def __init__(
        self,
        space: Space,
        hamiltonian: Hamiltonian,
        schedule: Schedule,
        initial: Complexes,
        is_eigenstate: bool,
    ) -> None:
        self._space, self._hamiltonian, self.schedule = space, hamiltonian, schedule
        self.done = 0  # This counts the schedule's steps.
        self.applications = 0  # This counts the products of H with one vector.
        self.absorbed = 0.0
        self.residual = 0.0  # The last corrections of the steps add up to this, as a random walk.
        self.speed: float | None = None  # This is about |dc/dt| in the last step.
        self._stationary = initial if is_eigenstate else None
        self._coefficients = Ahead(hamiltonian.coefficients, Tableau(schedule.stages).nodes)
        self._front = Front(space, schedule)
        self._negligible = negligible_error(space.splines, schedule.tolerance)
        self._gathered = PackedState(space, space.copy(initial))
        self._is_gathered = True  # This is false while the active rows have a later state.
        self._active: _Active | None = None

    @property
    def time(self) -> float:
        return self.schedule.time(self.done)

    @property
    def finished(self) -> bool:
        return self.done == len(self.schedule)

    def advance(self, watch: Watch | None = None) -> None:
        """Take the schedule's next step."""
        active = self._prepare()
        stepper, before = active.stepper, active.stepper.applications
        field = self._coefficients(self.schedule, self.done)
        _, step = self.schedule.step(self.done)
        try:
            absorbed = stepper.advance(active.state.vector, field, step, watch)
        except CalculationError:  # All the ranks get it, and a scan goes on to other points.
            self.close()
            raise
        self.absorbed, self.speed = self.absorbed + absorbed, stepper.predictor.speed
        self.applications += stepper.applications - before
        self.residual = math.hypot(self.residual, stepper.last_correction)
        self.done, self._is_gathered = self.done + 1, False

    def gather(self) -> Complexes:
        """Return the state on the whole space. The next step may change this vector."""
        if self._active is not None and not self._is_gathered:
            self._active.to_whole_space(self._active.state.vector, self._gathered.vector)
        self._is_gathered = True
        return self._gathered.vector

    def at_hand(self) -> tuple[PackedState, Complexes]:
        """Return the state where it lies now, and a stack of such that may be overwritten."""
        if self._active is None:
            return self._gathered, self._space.stack(self.schedule.stages)
        return self._active.state, self._active.stepper.spare

    def state_at(self, time: float) -> Complexes:
        """Return the true coefficients now, or at a time within the next step.

        A part of a step is taken on a copy, so that looking at the state does not change the run.
        """
        state = self._space.copy(self.gather())
        if time > self.time:
            active, (start, step) = self._prepare(), self.schedule.step(self.done)
            inside, before = (
                active.state.space.copy(active.state.vector),
                active.stepper.applications,
            )
            active.stepper.advance_aside(inside, start, time - start, step)
            self.applications += active.stepper.applications - before
            active.to_whole_space(inside, state)
        phase = np.exp(-1j * self._hamiltonian.zero * np.full((1, 1), time))
        self._space.combine(phase, state[None], state[None])
        return state

    def close(self) -> None:
        """Free the stepper's many vectors."""
        self.gather()
        if self._active is not None:
            self._active.stepper.close()
        self._active = None
        self._space.engine.tidy()

    def memory(self) -> tuple[list[Complexes], Complexes, Cuts]:
        """Return the predictor's stages on the whole space, its fit, and the ranks' cuts."""
        active = self._prepare()
        stages, fit = active.stepper.predictor.memory()
        if active.state.space is not self._space:
            moved = self._space.stack(len(stages), stages[0].dtype)
            for x, y in zip(stages, moved, strict=True):
                active.to_whole_space(x, y)
            stages = list(moved)
        return stages, fit, active.state.space.cuts

    def jump_to(self, done: int, state: Complexes) -> None:
        """Take up a checkpoint's state, before any step."""
        self.done, self._gathered.vector[:] = done, state

    def recall(self, stages: list[Complexes], fit: Complexes, cuts: Cuts | None) -> None:
        """Take up what `memory` gave, so that the run goes on exactly as it would have."""
        engine, rows, last = self._space.engine, self._space.rows, max(map(used_length, stages))
        used = [row + 1 for row in range(rows.start, rows.stop) if rows.offset(row) < last]
        needs = [self._front.needed(self._gathered), *([Reach.of(cuts)] if cuts else [])]
        front = max(*engine.from_all(max(used, default=0)), *(own.front for own in needs))
        reach = self._front.needed(self._gathered, Reach(front, max(map(min, needs))))
        fits = cuts is not None and (cuts.ranks, Reach.of(cuts)) == (engine.ranks, reach)
        if cuts is None or not fits or engine.methods.has_matrices:
            cuts = self._cuts(self._gathered, reach)
        was_single = all(np.array_equal(x.astype(np.complex64), x) for x in stages)
        may_be_single = all(engine.from_all(was_single)) and self._allows_single_precision()
        self._active = active = self._new_active(cuts, may_be_single)
        move = active.state.space.mover_from(self._space)
        active.stepper.recall(stages, fit, self.done, move, has_new_tiles=False)

    def _prepare(self) -> _Active:
        """Return the next step's rows, which are new if it needs others, or another precision."""
        if self._active is None:
            cuts = self._cuts(self._gathered, self._front.needed(self._gathered))
            self._active = self._new_active(cuts, self._allows_single_precision())
        state, was_single = self._active.state, self._active.in_single_precision
        old, cuts = state.space, state.space.cuts
        reach = self._front.needed(state, Reach.of(cuts))
        if reach != Reach.of(cuts) or self.done % calibration.BALANCE_STEPS == 0:
            cuts = self._cuts(state, reach, cuts)
        margin = 1 if was_single else calibration.STAGE_ROUNDING_MARGIN
        is_single = self._allows_single_precision(margin)
        if (cuts, is_single) != (old.cuts, was_single):
            stages, fit = self._active.stepper.predictor.memory()
            self.close()
            self._active = self._new_active(cuts, is_single)
            move = self._active.state.space.mover_from(old)
            self._active.stepper.recall(stages, fit, self.done, move, cuts != old.cuts)
        return self._active

    def _new_active(self, cuts: Cuts, in_single_precision: bool) -> _Active:
        whole, schedule, stationary = self._space, self.schedule, self._stationary
        space = whole.engine.stepping_space(whole, cuts)
        # With no front, the stepper may work on the whole vector, and then needs no copy.
        to_whole_space = _copy_unless_same if space is whole else whole.mover_from(space)
        if stationary is not None:
            stationary = PackedState(whole, stationary).moved_to(space).vector
        settings = schedule.stages, schedule.longest_taken, schedule.tolerance
        dtype = np.complex64 if in_single_precision else complex
        stepper = Stepper(space, self._hamiltonian, *settings, stationary, dtype)
        return _Active(self._gathered.moved_to(space), stepper, to_whole_space, in_single_precision)

    def _cuts(self, state: PackedState, reach: Reach, present: Cuts | None = None) -> Cuts:
        if self._space.engine.methods.has_matrices:  # Their work does not depend on the wave.
            return self._space.cuts
        return balanced_cuts(state, reach, present)

    def _allows_single_precision(self, margin: float = 1) -> bool:
        """Say whether single precision can hold the next step's stages."""
        space = self._space
        if self.speed is None:
            moving = state = self.gather()[None]
            if self._stationary is not None:
                moving = space.stack(1)
                space.combine(np.array([[1.0, -1.0]]), state, moving, extra=self._stationary)
            length = math.sqrt(space.inner_products(moving, moving)[0, 0].real)
            self.speed = self.schedule.highest_energy * length
        _, step = self.schedule.step(done := min(self.done, len(self.schedule) - 1))
        # A field that starts abruptly adds about twice its strength at once.
        field = self._coefficients(self.schedule, done)[:, 1:].real
        change = (self.speed + 2 * np.abs(field).sum(axis=1).max()) * step
        fits = space.engine.agreed(fits_single_precision(margin * change, self._negligible))
        return fits and not space.engine.methods.has_matrices


def _copy_unless_same(x: Complexes, y: Complexes) -> None:
    if x is not y:
        y[:] = x
