"""One point of a sweep: its files, and the runner that makes them."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from pyhelium.engines.base import Engine, Methods
from pyhelium.engines.choice import lone_engine
from pyhelium.errors import CalculationError, Damaged, InputError, Stopped
from pyhelium.input.fields import suggestion
from pyhelium.jobs import workers
from pyhelium.jobs.initial import BoundCache
from pyhelium.jobs.progress import Progress
from pyhelium.jobs.run import run_to_file
from pyhelium.jobs.session import Session
from pyhelium.jobs.sharing import Trunk
from pyhelium.jobs.stored import Request
from pyhelium.quantities import listed
from pyhelium.resolve.resolution import make_methods
from pyhelium.results import checkpoint, reading
from pyhelium.results.result import Result, contents_of
from pyhelium.results.safe_write import replace_file

_OF_THREAD = threading.local()


@dataclass(frozen=True)
class Keep:
    """What is saved of each point, besides its yields."""

    state: bool = True
    observables: tuple[str, ...] = ()

    @classmethod
    def named(cls, given: Iterable[str] | str | None) -> "Keep":
        if given is None:
            return cls()
        from pyhelium.analysis.kept import NAMES  # It needs much of SciPy.

        items = listed(given) if isinstance(given, str) else given
        if not isinstance(items, Iterable):
            raise InputError(f"keep: must be a list of names, not {given!r}")
        names, known = [str(own).lower().replace("-", "_") for own in items], ("yields", "state")
        for name in (own for own in names if own not in (*known, *NAMES)):
            raise InputError(f"keep: {name!r} is not known; {suggestion(name, (*known, *NAMES))}")
        return cls("state" in names, tuple(own for own in NAMES if own in names))


@dataclass(frozen=True)
class PointFiles:
    result: Path
    keep: Keep

    @property
    def kept(self) -> Path:
        return self.result.with_suffix(".kept")

    @property
    def failure(self) -> Path:
        return self.result.with_suffix(".failed")

    @property
    def every(self) -> tuple[Path, ...]:
        return self.result, self.kept, self.failure, checkpoint.path_beside(self.result)

    @property
    def path(self) -> Path:
        """The file that has the most of the point."""
        return self.result if self.keep.state or self.result.exists() else self.kept

    def is_done(self) -> bool:
        return self.path.exists() and {*self.keep.observables} <= {*self.kept_names()}

    def kept_names(self) -> list[str]:
        """A file that is damaged has none, and is made again."""
        if not (self.keep.observables and self.kept.exists()):
            return []
        from pyhelium.analysis.kept import NAMES
        from pyhelium.results.average_file import read_names

        try:
            return [name for name in NAMES if name in read_names(self.kept)]
        except Damaged:
            return []

    def answers(self) -> dict[str, Any]:
        return reading.read_answers(self.kept if self.keep.observables else self.path)

    def note_failure(self, message: str) -> None:
        """On a full disk the sweep cannot go on, and the point's own error says most."""
        try:
            replace_file(self.failure, lambda draft: draft.write_text(message, "utf-8"))
        except CalculationError as failure:
            raise CalculationError(f"{failure}, after this point had failed: {message}") from None


@dataclass(frozen=True)
class Task:
    label: str
    request: Request
    files: PointFiles
    following: Request | None  # This point may start from the same state.


class Runner:
    """Runs points one after another, which share their bound states and their first steps."""

    def __init__(self, start: Callable[[Methods], Session], progress: bool = False) -> None:
        self._start, self._progress = start, progress
        self._methods: Methods | None = None

    def run(self, task: Task, is_quiet: bool) -> list[str]:
        """Return the warnings if `is_quiet`, and else log them. A failure is noted in its file."""
        if (methods := make_methods(task.request.spec)) != self._methods:
            self._session = self._start(methods)
            self._methods, self._cache = methods, BoundCache()
            self._trunk = Trunk(self._session.engine)
        if not is_quiet:
            self._try(task)
            return []
        with self._session.engine.keeping_warnings() as warnings:
            self._try(task)
        return warnings

    def _try(self, task: Task) -> None:
        engine = self._session.engine
        try:
            with self._session:
                self._make(task, engine)
        except (CalculationError, InputError, MemoryError) as error:
            # One rank alone may have met these, and the others would wait for it.
            is_lone = isinstance(error, Damaged | MemoryError) and engine.ranks > 1
            if isinstance(error, Stopped) or is_lone:
                raise
            message = "out of memory" if isinstance(error, MemoryError) else str(error)
            engine.on_first(partial(task.files.note_failure, message))
            engine.warn([f"{task.label} failed: {message}"])

    def _make(self, task: Task, engine: Engine) -> None:
        files, is_saved = task.files, False

        def save(result: Result) -> None:
            nonlocal is_saved
            if files.keep.state:
                result.save(files.result, overwrite=True)
            _save_kept(result, files)
            is_saved = True

        # Each copy holds its field only while it is needed.
        request = replace(task.request)
        self._trunk.following = task.following and replace(task.following)
        display, shared = Progress(engine, self._progress, task.label), (self._cache, self._trunk)
        result = run_to_file(
            request, self._session, files.result, False, True, display, None, *shared, save
        )
        if not is_saved:  # The result was there already.
            _save_kept(result, files)
        engine.on_first(partial(files.failure.unlink, missing_ok=True))


def run_in_worker(task: Task) -> list[str]:
    """This is what an executor calls. Each of its threads keeps a runner for the next point."""
    if not hasattr(_OF_THREAD, "runner"):
        _OF_THREAD.runner = Runner(lambda methods: Session(lone_engine(methods, workers.place)))
    return _OF_THREAD.runner.run(task, is_quiet=True)


def _save_kept(result: Result, files: PointFiles) -> None:
    """What an earlier call kept is kept again."""
    if files.keep == Keep():
        return
    from pyhelium.results import average_file, keeping  # They need much of SciPy.

    engine = contents_of(result).state.space.engine
    names = dict.fromkeys([*files.keep.observables, *engine.on_first(files.kept_names)])
    tables, answers = keeping.keep_tables(result, names), result.as_dict()
    if numbers := keeping.shell_numbers(result, tables):
        answers["photoelectrons"] = numbers
    average_file.write(files.kept, average_file.Stored(result.input, answers, tables), engine)
