"""Load the build of the library that suits this processor."""

import ctypes
import importlib
import importlib.util
import math
import os
import threading
from collections.abc import Callable
from functools import partial

from _pyhelium_native import cpu

from pyhelium import cgroups
from pyhelium.errors import InputError
from pyhelium.native import waiting
from pyhelium.system import is_forked


def _choose() -> str:
    """Return the instruction set that PYHELIUM_SIMD names, or else the best that runs here."""
    usable = [
        name for name in cpu.supported() if importlib.util.find_spec(f"_pyhelium_native.{name}")
    ]
    chosen = os.environ.get("PYHELIUM_SIMD", "").strip().lower() or usable[0]
    if chosen not in usable:
        raise InputError(f"PYHELIUM_SIMD: {chosen!r} cannot run here; use {' or '.join(usable)}")
    return chosen


INSTRUCTION_SET = _choose()
# If another library has loaded the OpenMP runtime, it is too late to tell it how to wait.
_WAS_LOADED = waiting.is_runtime_loaded()
_USER_CHOSE_WAITS = waiting.is_chosen()
with waiting.our_waits_on_loading():
    _module = importlib.import_module(f"_pyhelium_native.{INSTRUCTION_SET}")
    bridge = _module.bridge
    bridge.thread_count()  # LLVM's runtime reads the environment at its first call.


def has_openmp() -> bool:
    """Tell whether the library was built with OpenMP."""
    return bridge.thread_count()[0] > 0


def thread_count() -> int:
    """Return the number of threads that the kernels use."""
    return max(1, bridge.thread_count()[0])


def core_count() -> int:
    """Return the number of processor cores that this process is allowed to run on."""
    return bridge.thread_count()[1]


def set_thread_count(threads: int) -> None:
    """Set the number of threads for the kernels that this thread calls."""
    bridge.set_thread_count(threads)


def keep_within_quota(ranks_on_node: int = 1) -> None:
    """Use no more threads than this rank's part of the CPU quota, unless OMP_NUM_THREADS is set.

    In a container OpenMP counts all the host's cores, though the quota may allow only a few.
    """
    allowed = cgroups.cpu_quota() / ranks_on_node
    if allowed < thread_count() and not os.environ.get("OMP_NUM_THREADS"):
        set_thread_count(math.ceil(allowed))


def parked_threads() -> int:
    """Count the extra threads that giving way takes. A team that exceeds the cores needs none."""
    threads, cores = thread_count(), core_count()
    is_needed = 1 < threads <= cores and not _USER_CHOSE_WAITS
    return cores - threads + 2 if is_needed and waiting.can_give_way(threads, cores) else 0


class _Waits:
    """Lets idle threads spin while they have their cores to themselves, and else sleep at once."""

    def __init__(self) -> None:
        self._is_crowded, self._library = waiting.Crowding(), ctypes.CDLL(_module.__file__)
        self._lock = threading.Lock()
        self._undo: Callable[[], object] | None = None  # This is set while the threads give way.

    def adapt(self) -> None:
        """Call this often. It is cheap, as it looks at the system only a few times a second."""
        if _USER_CHOSE_WAITS or thread_count() == 1:
            return
        with self._lock:
            if (is_crowded := self._is_crowded()) and self._undo is None:
                self._undo = self._give_way()
            elif not is_crowded and self._undo is not None:
                self._undo()
                self._undo = None

    def _give_way(self) -> Callable[[], object] | None:
        if hasattr(self._library, "kmp_set_blocktime"):  # LLVM's and Intel's runtimes have a call.
            before = self._library.kmp_get_blocktime()
            self._library.kmp_set_blocktime(0)
            return partial(self._library.kmp_set_blocktime, before)
        count = parked_threads()
        return waiting.park_team(partial(bridge.start_team, count)) if count else None


adapt_waits = _Waits().adapt
keep_within_quota()
# After a fork, GNU's runtime would wait for ever for the threads of its parent's team. A team of
# one needs none of them.
os.register_at_fork(after_in_child=lambda: set_thread_count(1))
if _WAS_LOADED and is_forked():
    set_thread_count(1)
