"""Carry a state through the field, along a schedule of steps."""

import gc

import numpy as np

from pyhelium.arrays import Complexes
from pyhelium.engines.base import Space
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.collocation import Stepper, Watch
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
        self._stepper: Stepper | None = None

    @property
    def time(self) -> float:
        return self.schedule.time(self.done)

    @property
    def finished(self) -> bool:
        return self.done == len(self.schedule)

    @property
    def stepper(self) -> Stepper:
        """The stepper, which is made only when it is needed, as it holds most of a run's memory."""
        if self._stepper is None:
            schedule = self.schedule
            settings = schedule.stages, schedule.longest_taken, schedule.tolerance
            self._stepper = Stepper(self._space, self._hamiltonian, *settings, self._stationary)
        return self._stepper

    def advance(self, watch: Watch | None = None) -> None:
        """Take the schedule's next step."""
        stepper, before = self.stepper, self.stepper.applications
        self.absorbed += stepper.advance(self.vector, *self.schedule.step(self.done), watch)
        self.applications += stepper.applications - before
        self.done += 1

    def state_at(self, time: float) -> Complexes:
        """Return the true coefficients now, or at a time within the next step.

        A part of a step is taken on a copy, so that looking at the state does not change the run.
        """
        state = self.vector.copy()
        if time > self.time:
            start, step = self.schedule.step(self.done)
            stepper, before = self.stepper, self.stepper.applications
            stepper.advance_aside(state, start, time - start, step)
            self.applications += stepper.applications - before
        state *= np.exp(-1j * self._hamiltonian.zero * time)
        return state

    def close(self) -> None:
        """Free the stepper's many vectors."""
        self._stepper = None
        gc.collect()  # The stepper and its linear solver refer to each other.
