"""One folder of runs for all drivers, so that a run which two of them need is made once.

It is the folder of a `pyhelium.scan`, which names each result after its input, resumes from
checkpoints, and finds the bound states once for the points that differ only in their pulse. Locks
keep two processes off one run; the system frees those of a process that is killed. On a
file system without locks the drivers warn, and go on.
"""

import fcntl
import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

from _cases import Input, Points
from _ranks import on_first, say

import pyhelium


class Store:
    def __init__(self, folder: Path, points: Points) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._points = folder, points
        found = {}
        for names in self._groups(list(points)):
            found |= self._scan(names, dry_run=True)
        self.paths: dict[str, Path] = {name: found[name].path for name in points}

    def done(self) -> list[str]:
        return on_first(lambda: [name for name, path in self.paths.items() if path.exists()])

    def run(self, wanted: list[str], checkpoint_every: str) -> list[str]:
        """Run those that are neither done nor taken by another process. Return those that fail."""
        failed = []
        for names in self._groups(wanted):
            with ExitStack() as locks:
                if mine := on_first(partial(self._claim, names, locks)):
                    say(f"running {', '.join(mine)}")
                    settings = {"output.checkpoint_every": checkpoint_every}
                    ended = self._scan(mine, overrides=settings, progress=True)
                    failed += [name for name in mine if ended[name].status != "done"]
        return failed

    @contextmanager
    def alone(self, name: str) -> Iterator[None]:
        """Wait for any other process that is in a block of this name."""
        with ExitStack() as locks:
            on_first(lambda: _lock(self._folder / f"{name}.lock", locks, fcntl.LOCK_EX))
            yield

    def _claim(self, names: list[str], locks: ExitStack) -> list[str]:
        mine = []
        for path, name in {self.paths[name]: name for name in names}.items():
            if path.exists():
                continue
            try:
                _lock(path.with_suffix(".lock"), locks, fcntl.LOCK_EX | fcntl.LOCK_NB)
                mine.append(name)
            except BlockingIOError:
                print(f"skipping {name}: another process has taken it", flush=True)
        return mine

    def _groups(self, names: list[str]) -> list[list[str]]:
        """Of points that differ only in their pulse."""
        groups: dict[str, list[str]] = {}
        for name in names:
            rest = json.dumps(self._points[name] | {"pulse": None}, sort_keys=True)
            groups.setdefault(rest, []).append(name)
        return list(groups.values())

    def _scan(self, names: list[str], **options: Any) -> dict[str, Any]:
        pulses = [_Named(name, self._points[name]["pulse"]) for name in names]
        table = self._folder / "runs.csv"
        points = pyhelium.scan(
            self._points[names[0]],
            key="pulse",
            values=pulses,
            output=table,
            own_basis=True,
            **options,
        )
        return dict(zip(names, points, strict=True))


class _Named(list[Input]):
    """A point's pulses, which the scan's progress lines and table show by the point's name."""

    def __init__(self, name: str, pulses: list[Input]) -> None:
        super().__init__(pulses)
        self._name = name

    def __str__(self) -> str:
        return self._name


def _lock(path: Path, locks: ExitStack, how: int) -> None:
    path.parent.mkdir(exist_ok=True)  # The scan makes its folder only once it runs a point.
    file = locks.enter_context(path.open("a"))
    try:
        fcntl.flock(file, how)
    except BlockingIOError:
        raise
    except OSError as error:  # NFS, Lustre and Cray's DVS each refuse with another number.
        _warn_once(
            f"this file system has no locks ({error.strerror}), so drivers that run at the same "
            "time must be given different --points"
        )


@cache
def _warn_once(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr, flush=True)
