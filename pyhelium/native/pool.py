"""Threads for work in NumPy. BLAS itself runs on one, as its idle threads would hinder OpenMP's."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

from pyhelium.native.library import bridge, set_thread_count, thread_count

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def in_threads(
    function: Callable[[Item], Outcome], items: Iterable[Item], is_large: bool = True
) -> list[Outcome]:
    """Map a function over some items. Work that is not large stays on the calling thread."""
    return list(side_by_side(function, items) if is_large else map(function, items))


def side_by_side(function: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """Give each item one thread, and yield the outcomes in order as they get ready."""
    items = list(items)
    if min(thread_count(), len(items)) < 2:
        return map(function, items)
    return _pool(thread_count(), os.getpid()).map(function, items)


@lru_cache(1)
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """Threads that are started anew for a short task stay on one core. A fork has no threads."""
    return ThreadPoolExecutor(workers, "pyhelium", _start_worker, (_cores_of_team(workers),))


def _cores_of_team(threads: int) -> set[int]:
    """Return the cores of all our threads. With OMP_PROC_BIND, each has only its own."""
    bridge.start_team(threads)
    cores: set[int] = set()
    for task in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # That thread has ended.
            cores |= os.sched_getaffinity(int(task.name))
    return cores


def _start_worker(cores: set[int]) -> None:
    # The kernels, or a BLAS that is built with OpenMP, would otherwise start a team in each worker.
    set_thread_count(1)
    bridge.start_team(1)  # OpenMP pins a thread to its first core when it first meets it.
    if cores:
        with suppress(OSError):
            os.sched_setaffinity(0, cores)
