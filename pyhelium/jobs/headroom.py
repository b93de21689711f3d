"""How much more memory a process may take, and what sets that."""

import os
import re
import resource
from pathlib import Path
from typing import NamedTuple

from pyhelium import cgroups

_ULIMITS = (
    ("ulimit -v", resource.RLIMIT_AS, "VmSize"),
    ("ulimit -d", resource.RLIMIT_DATA, "VmData"),
)


class Headroom(NamedTuple):
    size: float  # in bytes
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


def _size_in(path: str, field: str) -> int | None:
    try:
        match = re.search(rf"^{field}:\s+(\d+) kB", Path(path).read_text(errors="replace"), re.M)
    except OSError:
        return None
    return 1024 * int(match[1]) if match else None
