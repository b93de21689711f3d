"""Many runs, each with its own file: one after another, or side by side. They resume as runs do."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from pathlib import Path

from pyhelium.analysis import arguments
from pyhelium.engines.base import Engine, Methods
from pyhelium.engines.choice import in_groups
from pyhelium.engines.local import LocalEngine
from pyhelium.errors import InputError, Stopped
from pyhelium.input.schema import Input
from pyhelium.jobs.points import Keep, PointFiles, Runner, Task, run_in_worker
from pyhelium.jobs.progress import Progress
from pyhelium.jobs.scan_files import find_paths
from pyhelium.jobs.session import Session
from pyhelium.jobs.sharing import in_running_order, with_common_basis
from pyhelium.jobs.stored import Request, continue_from, make_requests
from pyhelium.jobs.workers import Workers
from pyhelium.native import library, waiting
from pyhelium.resolve.resolution import make_methods
from pyhelium.results import reading
from pyhelium.results.safe_write import remove_drafts


@dataclass(frozen=True)
class Machine:
    """Where the points run."""

    jobs: int = 1
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if arguments.whole("jobs", self.jobs, 1) > 1 and self.executor is not None:
            raise InputError("jobs: cannot be given with an executor, which has its own workers")
        if not (self.executor is None or callable(getattr(self.executor, "submit", None))):
            raise InputError(
                f"executor: must be a concurrent.futures.Executor, not {self.executor}"
            )

    def session(self, first: Input, *request: object) -> Session:
        """Start the engine that prepares the points. An executor's ranks are its own affair."""
        if self.executor is not None:
            return Session(LocalEngine())
        return Session(make_methods(first) if self.jobs == 1 else Methods(), *request, self.jobs)


def local_workers(jobs: int) -> Workers:
    """Return workers that share out this process's threads."""
    return Workers(jobs, max(1, library.thread_count() // jobs), waiting.set_by_us())


class Sweep:
    def __init__(
        self,
        session: Session,
        inputs: Sequence[Input],
        labels: Sequence[str],
        folder: Path,
        keep: Keep,
        share_basis: bool = True,
    ) -> None:
        self._session, self._engine, self._labels = session, session.engine, labels
        complete = with_common_basis if share_basis else make_requests
        self.requests: list[Request] = self._engine.on_first(partial(complete, inputs))
        paths = self._engine.on_first(partial(find_paths, folder, inputs, self.requests))
        self.files = [PointFiles(path, keep) for path in paths]
        self._is_of_delays = len({tuple(p.delay for p in own.pulse) for own in inputs}) > 1
        self._logged: set[str] = set()

    def run(
        self,
        machine: Machine,
        part: tuple[int, int] = (0, 1),
        progress: bool = False,
        is_quiet: bool = False,
        after_point: Callable[[], object] = lambda: None,
    ) -> None:
        """Do the points of a part that are not done.

        With `is_quiet`, their warnings are left in their files. `after_point` is called on the
        first process of whatever has just run one.
        """
        tasks, warnings = self._engine.on_first(partial(self._tasks, part))
        self._is_quiet = is_quiet
        self._warn(warnings)
        jobs = min(machine.jobs, max(len(tasks), 1))
        if machine.executor is not None:
            self._submit(machine.executor, tasks, progress, after_point)
        elif self._engine.ranks > 1 and machine.jobs > 1:
            self._in_groups(min(jobs, self._engine.ranks), tasks, progress, after_point)
        elif jobs > 1:
            with (pool := local_workers(jobs)).running():
                self._submit(pool, tasks, progress, after_point)
        else:
            runner = Runner(self._session_for, progress)
            for task in tasks:
                runner.run(task, is_quiet)
                self._engine.on_first(after_point)

    def _session_for(self, methods: Methods) -> Session:
        engine = self._engine
        is_own = methods == engine.methods or (methods.engine == engine.name != "petsc")
        return self._session if is_own else Session(methods)

    def _tasks(self, part: tuple[int, int]) -> tuple[list[Task], list[str]]:
        """Also return the warnings of the points that are done."""
        # A point that is a repeat is left out, as another part may be writing its file.
        firsts = {files.result: index for index, files in reversed(list(enumerate(self.files)))}
        own = sorted(index for index in firsts.values() if index % part[1] == part[0])
        remove_drafts(*(path for index in own for path in self.files[index].every))
        done = {index for index in own if self.files[index].is_done()}
        left = [index for index in own if index not in done]
        if self._is_of_delays:
            left = in_running_order(left, self.requests)
        tasks = [
            Task(self._labels[index], self.requests[index], self.files[index], following)
            for index, following in zip_longest(left, [self.requests[i] for i in left[1:]])
        ]
        return tasks, list(self._repeated(sorted(done)))

    def _repeated(self, done: Sequence[int]) -> Iterator[str]:
        notes: list[str] = []
        for files, request in ((self.files[index], self.requests[index]) for index in done):
            with suppress(InputError):  # The table tells of a file that is damaged.
                yield from files.answers()["warnings"]
                notes += continue_from(files.path, reading.read_header(files.path), request).notes
        yield from notes[:2]
        if notes[2:]:
            yield f"{len(notes) - 2} more points keep what was chosen for them when they were run"

    def _submit(
        self, pool: Executor, tasks: list[Task], progress: bool, after_point: Callable[[], object]
    ) -> None:
        futures = {pool.submit(run_in_worker, task): task for task in tasks}
        with self._counting(len(tasks), progress) as count, ExitStack() as stack:
            for future in futures:
                stack.callback(future.cancel)
            for future in as_completed(futures):
                task = futures[future]
                try:
                    self._warn(future.result(), task.label)
                except Stopped:
                    raise Stopped("stopped by a signal; the same call goes on from here") from None
                except Exception as error:
                    message = str(error) or type(error).__name__
                    task.files.note_failure(message)
                    self._warn([f"{task.label} failed: {message}"])
                after_point()
                count()

    def _in_groups(
        self, groups: int, tasks: list[Task], progress: bool, after_point: Callable[[], object]
    ) -> None:
        """The groups take the points in turn, and hear from each other only at the end."""
        warnings, ending = list[tuple[list[str], str]](), None
        with in_groups(self._engine, groups) as (group, start):
            runner = Runner(lambda methods: Session(start(methods)), progress and group == 0)
            own: Engine = start(Methods())
            try:
                for task in tasks[group::groups]:
                    found = runner.run(task, is_quiet=True)
                    warnings += [(found, task.label)] * (own.rank == 0)
                    own.on_first(after_point)
            except Stopped as error:
                ending = error
        for theirs in self._engine.from_all(warnings):
            for pair in theirs:
                self._warn(*pair)
        for stop in filter(None, self._engine.from_all(ending)):
            raise stop

    @contextmanager
    def _counting(self, total: int, is_visible: bool) -> Iterator[Callable[[], None]]:
        numbers = iter(range(1, total + 1))
        with Progress(self._engine, is_visible).phase("points", total) as report:
            yield lambda: report(next(numbers))

    def _warn(self, warnings: Sequence[str], label: str = "") -> None:
        """A warning that several points share is given once."""
        for text in () if self._is_quiet else warnings:
            if text not in self._logged:
                self._logged.add(text)
                self._engine.warn([f"{label}: {text}" if label not in text else text])
