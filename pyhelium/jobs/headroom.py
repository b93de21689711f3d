"""How much more memory a process may take, and what sets that."""

import ctypes
import os
import re
import resource
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pyhelium import cgroups

_M_ARENA_MAX = -8  # This number is from glibc's malloc.h.
_ULIMITS = (
    ("ulimit -v", resource.RLIMIT_AS, "VmSize"),
    ("ulimit -d", resource.RLIMIT_DATA, "VmData"),
)


class Headroom(NamedTuple):
    size: float  # This is in bytes.
    limited_by: str


def find_headroom(ranks_on_node: int, untouched: float) -> Headroom:
    """The ranks of a node share its memory and their control group, but each has its own ulimit.

    A ulimit also counts the `untouched` bytes that the job will reserve and never fill.
    """
    machine = _size_in("/proc/meminfo", "MemAvailable")
    if machine is None:
        machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    found = [
        Headroom(machine / ranks_on_node, "the machine's free memory"),
        Headroom(cgroups.memory_left() / ranks_on_node, "the job's or container's memory limit"),
    ]
    for name, kind, field in _ULIMITS:
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            used = _size_in("/proc/self/status", field) or 0
            found.append(Headroom(max(0, limit - used - untouched), name))
    return min(found)


def save_address_space() -> None:
    """Under ulimit -v, keep glibc from reserving a heap of 64 MiB for each thread.

    Those could take the room of OpenBLAS's buffers, which it then tries for ever to get.
    """
    limited = resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY
    if limited and sys.platform == "linux":
        with suppress(AttributeError):  # Another C library may not have the call.
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def thread_stack() -> int:
    """Return the bytes reserved for a new thread: ulimit -s, or 2 MiB if that is unlimited."""
    limit = resource.getrlimit(resource.RLIMIT_STACK)[0]
    return 2 << 20 if limit == resource.RLIM_INFINITY else limit


def _size_in(path: str, field: str) -> int | None:
    try:
        match = re.search(rf"^{field}:\s+(\d+) kB", Path(path).read_text(errors="replace"), re.M)
    except OSError:
        return None
    return 1024 * int(match[1]) if match else None
