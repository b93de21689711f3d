"""The limits that a container or a batch system sets through Linux's control groups, v1 or v2."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def cpu_quota() -> float:
    """How many cores' worth of time the process's groups allow. With no quota it is infinite."""
    quotas = [math.inf]
    for folder in _folders("cpu"):
        v1 = _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        with suppress(ValueError):  # For no quota, v2 has "max" and v1 has -1.
            time, period = map(int, _words(folder / "cpu.max") or v1)
            if time > 0 and period > 0:
                quotas.append(time / period)
    return min(quotas)


def memory_left() -> float:
    """The bytes that the process's groups may still take. With no limit it is infinite."""
    left = [math.inf]
    for folder in _folders("memory"):
        words = _words(folder / "memory.stat")
        stat = dict(zip(words[::2], map(float, words[1::2]), strict=False))
        limits = _numbers(folder, "memory.max", "memory.high", "memory.limit_in_bytes")
        # In v1 this also covers the groups above, which a container cannot see.
        limits.append(stat.get("hierarchical_memory_limit", math.inf))
        used = sum(_numbers(folder, "memory.current", "memory.usage_in_bytes"))
        # The kernel drops these caches before it kills. They leave out tmpfs and shared memory.
        caches = "active_file", "inactive_file", "slab_reclaimable"
        used -= sum(stat.get(f"total_{name}", stat.get(name, 0)) for name in caches)
        left.append(max(0, min(limits) - max(0, used)))
    return min(left)


def _folders(controller: str) -> Iterator[Path]:
    """Those of the process's group and of each group above it, as any may hold a limit."""
    for line in _text(_ROOT / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        for top, mount in _mounts(controller if controllers else ""):
            # A container may see only a branch of the tree, which is then the mount's top.
            own = PurePosixPath(group)
            below = own.relative_to(top) if own.is_relative_to(top) else PurePosixPath()
            yield from (_ROOT / mount.lstrip("/") / path for path in (below, *below.parents))


def _mounts(controller: str) -> set[tuple[str, str]]:
    """The top group and the mount point of a controller's tree in v1, or with none of v2's."""
    mounts = {("/", f"/sys/fs/cgroup/{controller}")}
    for line in _text(_ROOT / "proc/self/mountinfo").splitlines():
        place, _, source = (part.split(" ") for part in line.partition(" - "))
        kind, options = source[0], source[-1].split(",")
        if (kind == "cgroup" and controller in options) if controller else kind == "cgroup2":
            mounts.add((place[3], place[4]))
    return mounts


def _numbers(folder: Path, *names: str) -> list[float]:
    return [float(word) for name in names for word in _words(folder / name) if word.isdecimal()]


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
