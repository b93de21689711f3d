"""A run's files: what may be resumed or replaced, and when a checkpoint is written."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Literal

import numpy as np

from pyhelium.basis.slab import Slab
from pyhelium.engines.base import Engine
from pyhelium.errors import CalculationError, InputError, Stopped
from pyhelium.jobs.calculation import Calculation
from pyhelium.jobs.stored import Request, continue_from
from pyhelium.quantities import WALL_CLOCK
from pyhelium.results import checkpoint, file, safe_write
from pyhelium.results.result import Result
from pyhelium.solvers.predictor import ring_size

Found = Literal["nothing", "checkpoint", "result"]
Save = Callable[[Result], None]

_SMALL_CACHE = 100e6  # Unless the user says, the predictor is kept only below this many bytes.


class Checkpointer:
    def __init__(
        self, request: Request, engine: Engine, output: Path, save: Save | None = None
    ) -> None:
        """A sweep gives its own `save`, and removes the drafts of all its points at once."""
        self.request, self._engine, self.output, self._save = request, engine, output, save
        self._every = WALL_CLOCK.parse(request.spec.output.checkpoint_every)
        self._last = time.monotonic()
        self._signals: list[int] = []

    @property
    def path(self) -> Path:
        return checkpoint.path_beside(self.output)

    def inspect(self, resume: bool, overwrite: bool) -> Found:
        """Check the files before any work, and say what there is to go on from.

        `request` then has what was chosen for that file.
        """
        found, self.request = self._engine.on_first(lambda: self._inspect(resume, overwrite))
        return found

    def _inspect(self, resume: bool, overwrite: bool) -> tuple[Found, Request]:
        safe_write.check_writable(self.output, overwrite or resume)
        if self._save is None:
            safe_write.remove_drafts(self.output, self.path)
        found: tuple[Found, Request] = "nothing", self.request
        if resume and self.output.exists() and not overwrite:
            header = file.read_header(self.output)
            found = "result", continue_from(self.output, header, self.request)
        if resume and self.path.exists():
            header = checkpoint.read_header(self.path)
            return "checkpoint", continue_from(self.path, header, self.request)
        if self.path.exists() and not overwrite:
            raise InputError(f"{self.path}: exists; pass --resume to go on from it, or --overwrite")
        return found

    @contextmanager
    def catching(self, *numbers: int) -> Iterator[None]:
        """Put these signals off until the next `write_if_due`."""

        def note(number: int, _: FrameType | None) -> None:
            self._signals.append(number)

        on_main = threading.current_thread() is threading.main_thread()
        before = {number: signal.signal(number, note) for number in numbers if on_main}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)

    def write_if_due(self, calculation: Calculation) -> None:
        """After a step: write a checkpoint if one is due, and stop if a signal said to."""
        signals, self._signals = self._signals, []
        finished = calculation.propagation.finished
        due = finished or bool(signals) or time.monotonic() - self._last >= self._every
        stop = any(number != signal.SIGUSR1 for number in signals)
        any_due, any_stop = self._engine.sum(np.array([due, stop], float))
        if not any_due:
            return
        try:
            taken = calculation.checkpoint(self._keeps_cache(calculation))
            checkpoint.write(self.path, calculation.space, self.request.header, taken)
        except CalculationError as error:
            if any_stop:
                raise
            self._engine.warn([f"{error}; going on, and the last good checkpoint is still there"])
        self._last = time.monotonic()
        if any_stop:
            raise Stopped(f"stopped by a signal; pass --resume to go on from {self.path}")

    def _keeps_cache(self, calculation: Calculation) -> bool:
        if (wanted := self.request.spec.output.checkpoint_cache) is not None:
            return wanted
        space = calculation.space
        vector_bytes = 16 * Slab(space.channels, 0, space.splines.size).size
        return ring_size(calculation.schedule.stages) * vector_bytes < _SMALL_CACHE

    def finish(self, result: Result) -> None:
        try:
            (self._save or partial(Result.save, path=self.output, overwrite=True))(result)
        except (CalculationError, InputError) as error:
            raise CalculationError(
                f"{error}. The run found {result.probability}; --resume tries again"
            ) from None
        self._engine.on_first(lambda: self.path.unlink(missing_ok=True))
