"""The processes that take a sweep's points on one machine.

Each is the only one of its pool, so one that is killed takes no other point with it. A worker
imports this module before it sets its threads, so nothing here may load NumPy.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from importlib import import_module
from queue import SimpleQueue
from types import FrameType, ModuleType
from typing import Any, TypeVar

from pyhelium.errors import CalculationError, Stopped

T = TypeVar("T")

# In a worker, this is its number.
place: int | None = None

_BINDING = "OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"
_STARTING = threading.Lock()


class Workers(ThreadPoolExecutor):
    """Each thread of this pool hands its task to a process, and waits for it."""

    def __init__(self, count: int, threads: int, unset: Sequence[str]) -> None:
        """Each worker gets so many `threads`, and an environment without the variables `unset`."""
        super().__init__(count)
        self._settings, self._is_stopping = (threads, unset), False
        self._all = [_Worker(number, *self._settings) for number in range(count)]
        self._idle: SimpleQueue[int] = SimpleQueue()
        for number in range(count):
            self._idle.put(number)

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return super().submit(self._in_process, fn, *args, **kwargs)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Pass the signals for a checkpoint on to the workers, and leave none of them behind."""
        on_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1) if on_main else ()
        before = {number: signal.signal(number, self._pass_on) for number in numbers}
        try:
            yield
        finally:
            self._pass_on(signal.SIGTERM, None)
            self.shutdown()
            for worker in self._all:
                worker.pool.shutdown()
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)

    def _pass_on(self, number: int, _: FrameType | None) -> None:
        self._is_stopping |= number != signal.SIGUSR1
        for worker in self._all:
            worker.send(number if number == signal.SIGUSR1 else signal.SIGTERM)

    def _in_process(self, function: Callable[..., T], *args: Any, **kwargs: Any) -> T:
        number = self._idle.get()
        try:
            if not self._is_stopping:
                return self._all[number].pool.submit(function, *args, **kwargs).result()
        except BrokenProcessPool:
            if not self._is_stopping:
                self._all[number] = _Worker(number, *self._settings)
                raise CalculationError(
                    "its process was killed, as it is when the memory runs out; try fewer jobs"
                ) from None
        finally:
            self._idle.put(number)
        raise Stopped("stopped by a signal")


class _Worker:
    def __init__(self, number: int, threads: int, unset: Sequence[str]) -> None:
        spawn = multiprocessing.get_context("spawn")
        self.pool = ProcessPoolExecutor(1, spawn, _begin, (number, threads, unset))
        with _STARTING:
            # A new process would run the user's script again, which it has no need of.
            script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
            others = set(multiprocessing.active_children())
            try:
                self._is_ready = self.pool.submit(_load).done
            finally:
                sys.modules["__main__"] = script
            self._processes = set(multiprocessing.active_children()) - others

    def send(self, number: int) -> None:
        """Until it is ready, a request for a checkpoint would end it."""
        for process in self._processes if number != signal.SIGUSR1 or self._is_ready() else ():
            with suppress(ProcessLookupError):
                if process.pid and process.is_alive():
                    os.kill(process.pid, number)


def _begin(number: int, threads: int, unset: Sequence[str]) -> None:
    global place
    place = number
    # Only a run that is under way heeds these. The parent turns Ctrl-C into SIGTERM.
    for ignored in (signal.SIGINT, signal.SIGUSR1):
        signal.signal(ignored, signal.SIG_IGN)
    # Bound threads would all take the first cores, to one of which the parent is bound.
    if any(name in os.environ for name in _BINDING) and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, range(os.cpu_count() or 1))
    for name in (*unset, *_BINDING):
        os.environ.pop(name, None)
    os.environ.update(OMP_NUM_THREADS=str(threads), OPENBLAS_NUM_THREADS="1")
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _load() -> None:
    import_module("pyhelium.jobs.points")


def _end_with_parent() -> None:
    """An orphan would write to the files that the next call goes on with."""
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
