"""How idle OpenMP threads wait, unless the user has said so.

A thread that spins takes up the next kernel at once, where one that sleeps must first be woken. But
if another process wants the same cores, a spinning thread can keep the thread that it waits for off
a core, and both processes run several times slower. So they spin only while no thread is kept
waiting for a core.
"""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# GNU's runtime obeys the spin count, and the others obey the wait policy. The long count lasts a
# millisecond or two, which covers the Python between two kernels. The short one lasts microseconds.
_LONG_SPIN, _SHORT_SPIN = 50_000, 300
_CHOICES = "OMP_WAIT_POLICY", "GOMP_SPINCOUNT", "KMP_BLOCKTIME", "KMP_LIBRARY"
# Giving way takes an extra thread for each spare core. On a large machine so many could exceed the
# user's ulimits, so there may be only this many spare cores for each working thread.
_MOST_SPARE_PER_THREAD = 7
# The cores are shared if, in so many seconds, a thread waited for one for this share of the time.
_PERIOD, _CROWDED = 0.1, 0.2

_SET_BY_US: set[str] = set()  # The command keeps these variables set while it runs.


def is_chosen() -> bool:
    """Tell whether the user's environment already says how idle threads wait."""
    return any(os.environ.get(name) for name in _CHOICES if name not in _SET_BY_US)


def set_by_us() -> list[str]:
    """List the variables that a child process would mistake for the user's."""
    return sorted(_SET_BY_US)


def can_give_way(threads: int, cores: int) -> bool:
    return cores - threads <= _MOST_SPARE_PER_THREAD * threads


@contextmanager
def our_waits_on_loading() -> Iterator[None]:
    """Tell an OpenMP runtime that starts in this block how long to spin.

    The variables are removed afterwards, so that child processes do not inherit them.
    """
    given, cores = os.environ.get("OMP_NUM_THREADS", ""), os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    may_spin = can_give_way(int(given) if given.isdecimal() else cores, cores) and _delays()
    spins = str(_LONG_SPIN if may_spin else _SHORT_SPIN)
    ours = {"OMP_WAIT_POLICY": "passive", "GOMP_SPINCOUNT": spins}
    if is_chosen() or _SET_BY_US:
        ours = {}
    os.environ.update(ours)
    _SET_BY_US.update(ours)
    try:
        yield
    finally:
        for name in ours:
            os.environ.pop(name, None)
            _SET_BY_US.discard(name)


def is_runtime_loaded() -> bool:
    """Tell whether an OpenMP runtime is loaded. It reads the environment only once, on starting."""
    try:
        libraries = Path("/proc/self/maps").read_bytes()
    except OSError:
        return False
    return any(name in libraries for name in (b"/libgomp", b"/libomp", b"/libiomp"))


class Crowding:
    """Tells from Linux's scheduler whether other work keeps our threads off their cores."""

    def __init__(self) -> None:
        self._time, self._delays, self._is_crowded = time.monotonic(), _delays(), False

    def __call__(self) -> bool:
        if (elapsed := time.monotonic() - self._time) >= _PERIOD:
            before, self._time, self._delays = self._delays, self._time + elapsed, _delays()
            waits = (own - before.get(thread, own) for thread, own in self._delays.items())
            # Where the system does not tell, the cores count as shared.
            self._is_crowded = max(waits, default=math.inf) > _CROWDED * elapsed
        return self._is_crowded


def _delays() -> dict[str, float]:
    """Return the seconds for which each thread has been ready to run, but had no core."""
    found = {}
    with suppress(OSError):
        for thread in os.listdir("/proc/self/task"):
            # The thread may have ended.
            with suppress(OSError), open(f"/proc/self/task/{thread}/schedstat", "rb") as file:
                found[thread] = 1e-9 * int(file.read().split()[1])
    return found


def park_team(start_team: Callable[[], object]) -> Callable[[], None]:
    """Keep an extra team of OpenMP threads asleep, until the function that this returns is called.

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

    threading.Thread(target=park, name="pyhelium-parked-team", daemon=True).start()
    started.wait()
    return done.set
