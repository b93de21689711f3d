"""Threads for work in NumPy. BLAS itself runs on one, as its idle threads would hinder OpenMP's."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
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
    function: Callable[[Item], Outcome], items: Iterable[Item], is_large: bool = True
) -> list[Outcome]:
    """Map a function over some items. Work that is not large stays on the calling thread.

    Within an item of `side_by_side`, the threads that have run out of items help.
    """
    pool: _Pool | None = getattr(_WORKER, "pool", None)
    if not is_large or (pool is not None and not pool.has_idle_threads):
        return list(map(function, items))
    if pool is None:
        return list(side_by_side(function, items))
    # The helpers begin with the first item. This thread takes back the others, from the last on.
    tasks = [(item, pool.executor.submit(function, item)) for item in items]
    return [function(item) if own.cancel() else own.result() for item, own in tasks[::-1]][::-1]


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
        self.executor = ThreadPoolExecutor(workers, "pyhelium", _start_worker, (proxy(self), cores))

    @property
    def has_idle_threads(self) -> bool:
        return len(self._unfinished) < self._workers

    def map(self, function: Callable[[Item], Outcome], items: Iterator[Item]) -> Iterator[Outcome]:
        """Only some items are taken ahead, as each may be large, and so may its outcome."""
        tasks = deque[Future[Outcome]]()
        try:
            for item in items:
                tasks.append(task := self.executor.submit(function, item))
                self._unfinished.add(task)
                task.add_done_callback(self._unfinished.discard)
                if len(tasks) > _AHEAD * self._workers:
                    yield tasks.popleft().result()
            while tasks:
                yield tasks.popleft().result()
        finally:
            for task in tasks:
                task.cancel()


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
