"""The solver that can be stepped. `pyhelium.run` is a loop over it."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, Self

from pyhelium.analysis import light
from pyhelium.analysis.distributions import Spectrum
from pyhelium.analysis.recording.history import Observer, Observers
from pyhelium.analysis.state import State
from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.input.reader import Source, read_input
from pyhelium.jobs.calculation import Calculation
from pyhelium.jobs.session import Session
from pyhelium.jobs.stored import make_request
from pyhelium.model.field import Field
from pyhelium.quantities import TIME, without_units
from pyhelium.results.result import Result
from pyhelium.signatures import readable

_SAME_TIME = 1e-9  # Two times count as one if they differ by less than this part of a step.


@readable
class Solver:
    """Solve the time-dependent Schrödinger equation, and look at the state on the way.

    Making a solver only reads the input. The initial state is found when it is first needed. Under
    MPI, every rank must make every call.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`: a TOML file, or a mapping with the same keys.
    overrides : mapping, optional
        New values by their dotted keys, such as ``{"pulse.intensity": "1e14 W/cm2"}``.
    observers : mapping of str to callable, optional
        Each is called as ``observer(time, state)`` at every time of the result's `history`, with
        the time in atomic units and a `State`. What it returns, a number or an array, is gathered
        in ``result.observed[name]``. It may instead always return None.

    Raises
    ------
    InputError
        If the input is bad. The message names the key.

    Examples
    --------
    >>> solver = pyhelium.Solver("two_photon.toml")
    >>> solver.advance(25.0)
    >>> matrix = solver.state.coefficients(1, 1, 0)
    >>> result = solver.result()
    """

    def __init__(
        self,
        source: Source,
        overrides: Mapping[str, Any] | None = None,
        *,
        observers: Mapping[str, Observer] | None = None,
    ) -> None:
        given, watchers = read_input(source, overrides), Observers(observers)
        request = make_request(given)
        session = Session(request.problem.methods, given, list(watchers.functions))
        self._begin(Calculation(request, session.engine, watchers), session)

    @classmethod
    def over(cls, calculation: Calculation, session: Session) -> Self:
        """Wrap a calculation that a job has set up. This is not part of the public interface.

        Parameters
        ----------
        calculation : Calculation
            It may have been restored from a checkpoint.
        session : Session
            The job's own.
        """
        self = cls.__new__(cls)
        cls._begin(self, calculation, session)
        return self

    def _begin(self, calculation: Calculation, session: Session) -> None:
        self._calculation, self._session = calculation, session
        self._time = calculation.time
        self._state: State | None = None
        self._result: Result | None = None

    @property
    def time(self) -> float:
        """The time that has been reached, in atomic units. The first pulse starts at 0."""
        return self._time

    @property
    def end(self) -> float:
        """The end of the pulses and of the wait after them, in atomic units."""
        problem = self._calculation.problem
        return problem.field.end + problem.stepping.after

    @property
    def finished(self) -> bool:
        """Whether the solver has reached `end`."""
        return self._time >= self.end

    @property
    def state(self) -> State:
        """The wave function at `time`. It is a copy, which later steps leave as it is."""
        if self._state is None:
            with self._session:
                self._state = self._calculation.state_at(self._time)
        return self._state

    @property
    def field(self) -> Field:
        """The sum of the pulses, with its `vector_potential(t)` and `electric_field(t)`."""
        return self._calculation.problem.field

    @property
    def breakpoints(self) -> Reals:
        """The radial grid, in bohr. Asking for it solves nothing."""
        return self._calculation.problem.basis.breakpoints.copy()

    def pulse_spectrum(self) -> Spectrum:
        """Give the field's fluence per unit of photon energy. Asking for it solves nothing.

        Returns
        -------
        Spectrum
            In atomic units, as from `Observables.pulse_spectrum`.
        """
        return light.pulse_spectrum(self.field)

    def step(self) -> None:
        """Go on to the end of the current time step.

        Raises
        ------
        InputError
            If the solver has finished. `advance` can go further.
        CalculationError
            If the step does not converge.
        """
        if self.finished:
            raise InputError("step: the solver is at its end; advance(time) goes beyond it")
        with self._session:
            try:
                self._calculation.step()
            finally:  # An observer may have failed after the step was taken.
                self._move_to(max(self._time, self._calculation.time))

    def advance(self, time: float | str) -> None:
        """Go on to a time.

        The solver keeps to its own steps, and reaches a time between two of them on a copy of the
        state. So the result does not depend on where it was stopped on the way.

        Parameters
        ----------
        time : float or str
            In atomic units, or with a unit, as in ``"1.5 fs"``. A time beyond `end` lengthens the
            wait, and moves `end` there.

        Raises
        ------
        InputError
            If the time lies in the past, or is not a finite number.
        CalculationError
            If a step does not converge.
        """
        given = without_units("time", time, TIME)
        if not (isinstance(given, Real) and math.isfinite(given)):
            raise InputError(f'time: must be a finite number, or text such as "2 fs", not {time!r}')
        with self._session:
            time = self._session.engine.agreed(float(given))
            slack = _SAME_TIME * self._calculation.schedule.longest_taken
            if time < self._time - slack:
                raise InputError(
                    f"time: {time:g} is in the past, as the solver is at {self.time:g}"
                )
            if time > self.end + slack:
                self._calculation.wait_until(time)
            with self._calculation.progress.phase("propagation"):
                while not self.finished and self._calculation.next_time <= time + slack:
                    self.step()
            if time > self._time + slack:
                self._move_to(time)

    def result(self) -> Result:
        """Go on to `end`, if the solver is not there yet, and analyse the state.

        If a setting that pyhelium chose proves too poor, and a better one is cheap, the solver
        starts again with that. It does not if it has observers.

        Returns
        -------
        Result
            The same as `run` returns.

        Raises
        ------
        CalculationError
            If a step does not converge.
        """
        if self._result is None:
            with self._session:
                self.advance(self.end)
                self._calculation, result = self._calculation.finish()
                self._move_to(self._calculation.time)
                self._result = result
        return self._result

    def _move_to(self, time: float) -> None:
        self._time, self._state, self._result = time, None, None
