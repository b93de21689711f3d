"""Have idle OpenMP threads sleep soon, unless the user has said how they wait.

By default they spin for milliseconds. If another process wants the same cores, a spinning thread
can keep the thread that it waits for off a core, and both processes run several times slower.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

# GNU's runtime obeys the spin count, and 300 spins last some microseconds. The other runtimes obey
# the wait policy.
_SHORT_WAITS = {"OMP_WAIT_POLICY": "passive", "GOMP_SPINCOUNT": "300"}
_CHOICES = (*_SHORT_WAITS, "KMP_BLOCKTIME", "KMP_LIBRARY")


def is_chosen() -> bool:
    """Tell whether the user's environment already says how idle threads wait."""
    return any(os.environ.get(name) for name in _CHOICES)


@contextmanager
def short_waits_on_loading() -> Iterator[None]:
    """Ask for short waits from an OpenMP runtime that starts in this block.

    The variables are removed afterwards, so that child processes do not inherit them.
    """
    ours = {} if is_chosen() else _SHORT_WAITS
    os.environ.update(ours)
    try:
        yield
    finally:
        for name in ours:
            os.environ.pop(name, None)


def is_runtime_loaded() -> bool:
    """Tell whether an OpenMP runtime is loaded. It reads the environment only once, on starting."""
    try:
        libraries = Path("/proc/self/maps").read_bytes()
    except OSError:
        return False
    return any(name in libraries for name in (b"/libgomp", b"/libomp", b"/libiomp"))


@contextmanager
def parked_team(start_team: Callable[[], object]) -> Iterator[None]:
    """Keep an extra team of OpenMP threads asleep during this block.

    GNU's runtime hardly spins while it has more threads than cores, so the extra team shortens the
    waits of the working one. A team lives as long as the thread that started it, so `start_team`
    is called from a thread of its own.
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
