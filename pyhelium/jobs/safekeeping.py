"""A run's files: what may be resumed or replaced, and when a checkpoint is written."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any, Literal

import numpy as np

from pyhelium.engines.base import Engine, Space
from pyhelium.errors import CalculationError, InputError, Stopped
from pyhelium.input.compare import differences
from pyhelium.input.quantities import WALL_CLOCK
from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.session import warn
from pyhelium.results import atomic, checkpoint, file
from pyhelium.results.checkpoint import Checkpoint
from pyhelium.results.result import Result

Found = Literal["nothing", "checkpoint", "result"]


class Keeper:
    def __init__(self, spec: Input, engine: Engine, output: Path) -> None:
        self._spec, self._engine, self.output = spec, engine, output
        self._every = WALL_CLOCK.parse(spec.output.checkpoint_every)
        self._last = time.monotonic()
        self._signals: list[int] = []

    @property
    def path(self) -> Path:
        return checkpoint.path_beside(self.output)

    def look(self, resume: bool, overwrite: bool) -> Found:
        """Check the files before any work, and say what there is to go on from."""
        return self._engine.on_first(lambda: self._look(resume, overwrite))

    def _look(self, resume: bool, overwrite: bool) -> Found:
        atomic.check_writable(self.output, overwrite or resume)
        atomic.remove_drafts(self.output)
        atomic.remove_drafts(self.path)
        if resume and self.path.exists():
            self._check_same(self.path, checkpoint.read_input(self.path))
            if self.output.exists() and not overwrite:
                self._check_same(self.output, file.read_input(self.output))
            return "checkpoint"
        if resume and self.output.exists() and not overwrite:
            self._check_same(self.output, file.read_input(self.output))
            return "result"
        if self.path.exists() and not overwrite:
            raise InputError(f"{self.path}: exists; pass --resume to go on from it, or --overwrite")
        return "nothing"

    def _check_same(self, path: Path, given: dict[str, Any]) -> None:
        if keys := differences(read_input(given), self._spec):
            raise InputError(
                f"{path}: belongs to another calculation; it differs in {', '.join(keys)}"
            )

    @contextmanager
    def catching(self, *numbers: int) -> Iterator[None]:
        """Put these signals off until the next `tend`."""

        def note(number: int, _: FrameType | None) -> None:
            self._signals.append(number)

        on_main = threading.current_thread() is threading.main_thread()
        before = {number: signal.signal(number, note) for number in numbers if on_main}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)

    def tend(self, space: Space, take: Callable[[], Checkpoint], finished: bool) -> None:
        """After a step: write a checkpoint if one is due, and stop if a signal said to."""
        signals, self._signals = self._signals, []
        due = finished or bool(signals) or time.monotonic() - self._last >= self._every
        stop = any(number != signal.SIGUSR1 for number in signals)
        any_due, any_stop = self._engine.sum(np.array([due, stop], float))
        if not any_due:
            return
        try:
            checkpoint.write(self.path, space, self._spec.as_dict(), take())
        except CalculationError as error:
            if any_stop:
                raise
            warn(self._engine, [f"{error}; going on, and the last good checkpoint is still there"])
        self._last = time.monotonic()
        if any_stop:
            raise Stopped(f"stopped by a signal; pass --resume to go on from {self.path}")

    def finish(self, result: Result) -> None:
        try:
            result.save(self.output, overwrite=True)
        except (CalculationError, InputError) as error:
            raise CalculationError(
                f"{error}. The run found {result.probability}; --resume tries again"
            ) from None
        self._engine.on_first(lambda: self.path.unlink(missing_ok=True))
