"""Carry a state through the field, along a schedule of steps."""

import math
from dataclasses import dataclass

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes, used_length
from pyhelium.engines.base import Map, Space
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.collocation import Stepper, Watch, negligible_error
from pyhelium.solvers.front import Front
from pyhelium.solvers.schedule import Schedule


class Propagation:
    """Energies are measured from the Hamiltonian's zero, which should be the initial state's.

    That keeps the initial state still and the rest slow. So `vector` is the state without its
    overall factor exp(-i zero t).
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
        self._stationary = initial if is_eigenstate else None
        self.vector = space.stack(1)[0]
        self.vector[:] = initial
        self.done = 0  # This counts the schedule's steps.
        self.applications = 0  # This counts the products of H with one vector.
        self.absorbed = 0.0
        self._front = Front(space, schedule)
        self._box: _Box | None = None

    @property
    def time(self) -> float:
        return self.schedule.time(self.done)

    @property
    def finished(self) -> bool:
        return self.done == len(self.schedule)

    @property
    def stepper(self) -> Stepper:
        return self._ready().stepper

    def advance(self, watch: Watch | None = None) -> None:
        """Take the schedule's next step."""
        box = self._ready()
        stepper, before = box.stepper, box.stepper.applications
        self.absorbed += stepper.advance(box.state, *self.schedule.step(self.done), watch)
        self.applications += stepper.applications - before
        self.done += 1
        box.send_home(box.state, self.vector)

    def state_at(self, time: float) -> Complexes:
        """Return the true coefficients now, or at a time within the next step.

        A part of a step is taken on a copy, so that looking at the state does not change the run.
        """
        state = self.vector.copy()
        if time > self.time:
            box, (start, step) = self._ready(), self.schedule.step(self.done)
            inside, before = box.state.copy(), box.stepper.applications
            box.stepper.advance_aside(inside, start, time - start, step)
            self.applications += box.stepper.applications - before
            box.send_home(inside, state)
        state *= np.exp(-1j * self._hamiltonian.zero * time)
        return state

    def memory(self) -> tuple[list[Complexes], Complexes]:
        """Return what the predictor has learnt, as vectors of the whole space."""
        box = self._ready()
        stages, fit = box.stepper.predictor.memory()
        return stages if box.space is self._space else _moved(stages, box.space, self._space), fit

    def recall(self, stages: list[Complexes], fit: Complexes) -> None:
        """Take up what `memory` gave, so that the run goes on exactly as it would have."""
        rows, last = self._space.rows, max(map(used_length, stages)) - 1
        used = [row + 1 for row in range(rows.start, rows.stop) if rows.offset(row) <= last]
        least = max(
            *self._space.engine.from_all(max(used, default=0)), self._front.needed(self.vector)
        )
        was_single = all(np.array_equal(x.astype(np.complex64), x) for x in stages)
        is_single = all(self._space.engine.from_all(was_single)) and self._may_be_single(0.0)
        self._box = box = self._new_box(self._front.needed(self.vector, least), is_single)
        move = box.space.mover_from(self._space)
        box.stepper.recall(stages, fit, self.done, move, is_new_front=False)

    def close(self) -> None:
        """Free the stepper's many vectors."""
        self._box = None
        self._space.engine.tidy()

    def _ready(self) -> "_Box":
        """Make the stepper when it is needed, and anew if it needs more rows or more digits."""
        if self._box is None:
            moving = self.vector[None] - (0 if self._stationary is None else self._stationary)
            length = math.sqrt(self._space.inner_products(moving, moving)[0, 0].real)
            is_single = self._may_be_single(self.schedule.highest_energy * length)
            self._box = self._new_box(self._front.needed(self.vector), is_single)
        old, was_single = self._box.space, self._box.is_single
        front = self._front.needed(self.vector, old.cuts[-1])
        is_single = was_single and self._may_be_single(self._box.stepper.predictor.speed)
        if (front, is_single) != (old.cuts[-1], was_single):
            stages, fit = self._box.stepper.predictor.memory()
            self.close()
            self._box = self._new_box(front, is_single)
            move = self._box.space.mover_from(old)
            self._box.stepper.recall(stages, fit, self.done, move, front > old.cuts[-1])
        return self._box

    def _may_be_single(self, speed: float) -> bool:
        """Say whether single precision can hold the next step's stages, given the last |dc/dt|."""
        start, step = self.schedule.step(min(self.done, len(self.schedule) - 1))
        # A field that starts abruptly adds about twice its strength at once.
        field = self._hamiltonian.coefficients(start + step * np.array([0.5, 0.9]))[:, 1:].real
        change = (speed + 2 * np.abs(field).sum(axis=1).max()) * step
        allowed = negligible_error(self._space.splines, self.schedule.tolerance)
        return not self._space.engine.methods.has_matrices and bool(
            np.finfo(np.float32).eps * change <= calibration.STAGE_ROUNDING_SHARE * allowed
        )

    def _new_box(self, front: int, is_single: bool) -> "_Box":
        whole, schedule = self._space, self.schedule
        space, state, stationary = whole, self.vector, self._stationary
        send_home: Map = _leave  # The whole space steps `vector` itself.
        if front < whole.splines.size:
            space = whole.engine.space(whole.splines, whole.channels, front)
            (state,), send_home = _moved([state], whole, space), whole.mover_from(space)
            if stationary is not None:
                (stationary,) = _moved([stationary], whole, space)
        settings = schedule.stages, schedule.longest_taken, schedule.tolerance
        dtype = np.complex64 if is_single else complex
        stepper = Stepper(space, self._hamiltonian, *settings, stationary, dtype)
        return _Box(space, state, send_home, stepper, is_single)


@dataclass
class _Box:
    """The rows before the front, with the state on them."""

    space: Space
    state: Complexes
    send_home: Map  # This copies a vector into one of the whole space.
    stepper: Stepper
    is_single: bool

    def __del__(self) -> None:
        # Python's collector cannot free a cycle that passes through PETSc.
        self.stepper.close()


def _moved(vectors: list[Complexes], old: Space, new: Space) -> list[Complexes]:
    move, stack = new.mover_from(old), new.stack(len(vectors), vectors[0].dtype)
    for x, y in zip(vectors, stack, strict=True):
        move(x, y)
    return list(stack)


def _leave(x: Complexes, y: Complexes) -> None:
    if x is not y:
        y[:] = x
