"""Have idle OpenMP threads sleep soon, unless the user has said how they wait.

By default they spin for milliseconds. If another process wants the same cores, the spinning keeps
from them the very thread that is waited for, and both processes run several times slower.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

# GNU's runtime takes the count, which lasts some microseconds. The others take the policy.
_SHORT_WAITS = {"OMP_WAIT_POLICY": "passive", "GOMP_SPINCOUNT": "300"}
_CHOICES = (*_SHORT_WAITS, "KMP_BLOCKTIME", "KMP_LIBRARY")


def is_chosen() -> bool:
    return any(os.environ.get(name) for name in _CHOICES)


@contextmanager
def short_waits_on_loading() -> Iterator[None]:
    """For a runtime that starts in this block. Processes started after it inherit nothing."""
    ours = {} if is_chosen() else _SHORT_WAITS
    os.environ.update(ours)
    try:
        yield
    finally:
        for name in ours:
            os.environ.pop(name, None)


def is_runtime_loaded() -> bool:
    """If so it has read the environment, which it does only once."""
    try:
        libraries = Path("/proc/self/maps").read_bytes()
    except OSError:
        return False
    return any(name in libraries for name in (b"/libgomp", b"/libomp", b"/libiomp"))


@contextmanager
def parked_team(start_team: Callable[[], object]) -> Iterator[None]:
    """Keep a team asleep. GNU's runtime hardly spins while it has more threads than cores.

    A team lives as long as the thread that started it, so it gets a thread of its own.
    """
    started, done = threading.Event(), threading.Event()

    def park() -> None:
        try:
            start_team()
        finally:
            started.set()
        done.wait()

    owner = threading.Thread(target=park, name="pyhelium-parked-team", daemon=True)
    owner.start()
    try:
        started.wait()
        yield
    finally:
        done.set()
        owner.join()
