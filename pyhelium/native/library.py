"""Load the build of the library that suits this processor."""

import ctypes
import importlib
import importlib.util
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager

from _pyhelium_native import cpu

from pyhelium import cgroups
from pyhelium.errors import InputError
from pyhelium.native import waiting

# A small job on a large machine parks no team, as so many threads could pass the user's ulimits.
_MOST_PARKED_PER_THREAD = 7


def _choose() -> str:
    usable = [
        name for name in cpu.supported() if importlib.util.find_spec(f"_pyhelium_native.{name}")
    ]
    chosen = os.environ.get("PYHELIUM_SIMD", "").strip().lower() or usable[0]
    if chosen not in usable:
        raise InputError(f"PYHELIUM_SIMD: {chosen!r} cannot run here; use {' or '.join(usable)}")
    return chosen


INSTRUCTION_SET = _choose()
_WAITS_LONG = waiting.is_runtime_loaded() and not waiting.is_chosen()
with waiting.short_waits_on_loading():
    _module = importlib.import_module(f"_pyhelium_native.{INSTRUCTION_SET}")
    bridge = _module.bridge
    bridge.thread_count()  # LLVM's runtime reads the environment at its first call.


def has_openmp() -> bool:
    return bridge.thread_count()[0] > 0


def thread_count() -> int:
    return max(1, bridge.thread_count()[0])


def core_count() -> int:
    """The cores that this process is allowed to run on."""
    return bridge.thread_count()[1]


def set_thread_count(threads: int) -> None:
    bridge.set_thread_count(threads)


def keep_within_quota(ranks_on_node: int = 1) -> None:
    """OpenMP counts a container's cores as the host's, though a quota may allow only a few."""
    share = cgroups.cpu_quota() / ranks_on_node
    if share < thread_count() and not os.environ.get("OMP_NUM_THREADS"):
        set_thread_count(math.ceil(share))


@contextmanager
def short_waits() -> Iterator[None]:
    """Make up for it if another library loaded the runtime before it could be told to sleep."""
    threads, library = thread_count(), ctypes.CDLL(_module.__file__)
    spare = max(0, core_count() - threads)
    if not _WAITS_LONG or threads == 1:
        yield
    elif hasattr(library, "kmp_set_blocktime"):  # LLVM's and Intel's runtimes have a call for it.
        before = library.kmp_get_blocktime()
        library.kmp_set_blocktime(0)
        try:
            yield
        finally:
            library.kmp_set_blocktime(before)
    elif spare > _MOST_PARKED_PER_THREAD * threads:
        yield
    else:
        with waiting.parked_team(lambda: bridge.start_team(spare + 2)):
            yield


keep_within_quota()
