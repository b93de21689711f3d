"""Threads for work in NumPy. BLAS itself runs on one, as its idle threads would hinder OpenMP's."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar
from weakref import proxy

from pyhelium.native.library import bridge, set_thread_count, thread_count

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_AHEAD = 4  # Each thread may be this many items ahead of the first that is not yet done.
_WORKER = threading.local()  # In a thread of a pool, this has the pool.


def in_threads(
    function: Callable[[Item], Outcome], items: Sequence[Item], is_large: bool = True
) -> list[Outcome]:
    """Map a function over some items. Work that is not large stays on the calling thread.

    Within an item of `side_by_side`, the threads that have run out of items help.
    """
    pool: _Pool | None = getattr(_WORKER, "pool", None)
    if not is_large or min(len(items), 1 + pool.idle if pool else thread_count()) < 2:
        return list(map(function, items))
    return (pool or _pool(thread_count(), os.getpid())).share(function, items, pool is not None)


def side_by_side(
    function: Callable[[Item], Outcome], items: Iterable[Item], is_large: bool = True
) -> Iterator[Outcome]:
    """Give each item one thread, and yield the outcomes in order as they get ready."""
    rest = iter(items)
    first = list(islice(rest, 2))
    if not is_large or min(thread_count(), len(first)) < 2:
        return map(function, chain(first, rest))
    return _pool(thread_count(), os.getpid()).map(function, chain(first, rest))


class _Pool:
    def __init__(self, workers: int) -> None:
        self._workers, self._unfinished = workers, set[Future[Any]]()
        cores = _cores_of_team(workers)
        # The threads end when the pool is dropped, so they must not keep it alive.
        self._threads = ThreadPoolExecutor(workers, "pyhelium", _start_worker, (proxy(self), cores))

    @property
    def idle(self) -> int:
        return self._workers - len(self._unfinished)

    def share(
        self, function: Callable[[Item], Outcome], items: Sequence[Item], takes_part: bool
    ) -> list[Outcome]:
        """Let some threads draw items until none is left. A task for each item would cost more."""
        pending, outcomes = deque(range(len(items))), dict[int, Outcome]()

        def draw() -> None:
            try:
                for place in iter(partial(_first_of, pending), None):
                    outcomes[place] = function(items[place])
            finally:  # After a failure, nothing more is begun.
                pending.clear()

        count = min(len(items) - takes_part, self.idle if takes_part else self._workers)
        tasks = [self._submit(draw) for _ in range(count)]
        try:
            if takes_part:
                draw()
            for task in tasks:
                if not (takes_part and task.cancel()):
                    task.result()
        finally:
            pending.clear()
        return [outcomes[place] for place in range(len(items))]

    def map(self, function: Callable[[Item], Outcome], items: Iterator[Item]) -> Iterator[Outcome]:
        """Only some items are taken ahead, as each may be large, and so may its outcome."""
        tasks = deque[Future[Outcome]]()
        try:
            for item in items:
                tasks.append(self._submit(partial(function, item)))
                if len(tasks) > _AHEAD * self._workers:
                    yield tasks.popleft().result()
            while tasks:
                yield tasks.popleft().result()
        finally:
            for task in tasks:
                task.cancel()

    def _submit(self, action: Callable[[], Outcome]) -> Future[Outcome]:
        self._unfinished.add(task := self._threads.submit(action))
        task.add_done_callback(self._unfinished.discard)
        return task


def _first_of(pending: deque[int]) -> int | None:
    try:
        return pending.popleft()
    except IndexError:
        return None


@lru_cache(1)
def _pool(workers: int, process: int) -> _Pool:
    """Threads that are started anew for a short task stay on one core. A fork has no threads."""
    return _Pool(workers)


def _cores_of_team(threads: int) -> set[int]:
    """Return the cores of all our threads. With OMP_PROC_BIND, each has only its own."""
    bridge.start_team(threads)
    cores: set[int] = set()
    for task in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # That thread has ended.
            cores |= os.sched_getaffinity(int(task.name))
    return cores


def _start_worker(pool: _Pool, cores: set[int]) -> None:
    _WORKER.pool = pool
    # The kernels, or a BLAS that is built with OpenMP, would otherwise start a team in each worker.
    set_thread_count(1)
    bridge.start_team(1)  # OpenMP pins a thread to its first core when it first meets it.
    if cores:
        with suppress(OSError):
            os.sched_setaffinity(0, cores)
