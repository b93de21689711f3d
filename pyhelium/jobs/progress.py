"""Timing and progress of a job's phases."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from pyhelium.engines.base import Engine

# A phase calls this with the number of its parts that are done.
Report = Callable[[int], None]

# Where there is no terminal, a line of progress is printed after this many seconds.
_LOG_EVERY = 30.0


class Progress:
    def __init__(self, engine: Engine, visible: bool, title: str = "") -> None:
        self._title = f"{title}: " if title else ""
        self.seconds: dict[str, float] = {}
        self._engine = engine
        self._visible = visible and engine.rank == 0
        self._start = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @contextmanager
    def phase(self, name: str, parts: int = 0, first: int = 0) -> Iterator[Report]:
        start = time.perf_counter()
        display = _silent if not (self._visible and parts) else _bar if _on_terminal() else _lines
        with (
            self._engine.phase(name),
            display(self._title + name.replace("_", " "), parts, first) as report,
        ):
            yield report
        self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - start


def _on_terminal() -> bool:
    return sys.stderr.isatty()


@contextmanager
def _silent(label: str, parts: int, first: int) -> Iterator[Report]:
    yield lambda done: None


@contextmanager
def _bar(label: str, parts: int, first: int) -> Iterator[Report]:
    from rich import console, markup, progress

    columns: tuple[str | progress.ProgressColumn, ...]
    columns = (*progress.Progress.get_default_columns(), "left")
    stderr = console.Console(stderr=True)
    with progress.Progress(*columns, console=stderr, transient=True, refresh_per_second=2) as bar:
        task = bar.add_task(markup.escape(label), total=parts, completed=first)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def _lines(label: str, parts: int, first: int) -> Iterator[Report]:
    """Print to a batch job's log: a first estimate soon, and then a line now and again."""
    start = time.perf_counter()
    due = start + _LOG_EVERY / 10

    def report(done: int) -> None:
        nonlocal due
        if (now := time.perf_counter()) >= due:
            due = now + _LOG_EVERY
            left = timedelta(seconds=round((now - start) * (parts - done) / (done - first)))
            print(f"{label}: {done / parts:4.0%}, {left} left", file=sys.stderr, flush=True)

    yield report
