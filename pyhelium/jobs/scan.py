"""Vary one key. Each point is a run with its own result file, so a scan resumes as runs do."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pyhelium.errors import CalculationError, Damaged, InputError, Stopped
from pyhelium.input.reader import Source, read_input
from pyhelium.jobs.run import BoundCache, run_to_file
from pyhelium.jobs.scan_files import find_paths
from pyhelium.jobs.session import session, warn
from pyhelium.jobs.stored import make_requests
from pyhelium.results import file, scan_table


@dataclass(frozen=True)
class ScanPoint:
    value: Any
    status: str  # "done", "failed", or "pending" for another part's point
    path: Path  # of its result, for `load`
    answers: dict[str, Any]  # the JSON keys of `run`, less those that are null; empty unless done
    message: str  # why it failed


def scan(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    key: str,
    values: Sequence[Any],
    output: str | os.PathLike[str],
    part: tuple[int, int] = (0, 1),
    progress: bool = False,
) -> list[ScanPoint]:
    """Run each value of a key that is not yet done, and write the table `output` and its plot.

    `part` = (i, n) runs only points i, i + n, …. The table always has what every part has finished.
    """
    if not (len(values) and 0 <= part[0] < part[1]):
        raise InputError("scan: needs at least one value, and a part I/N with I from 0 to N - 1")
    table, cache = Path(output), BoundCache()
    # The key is set last, whatever the overrides say of it.
    others = {name: value for name, value in (overrides or {}).items() if name != key}
    specs = [read_input(source, others | {key: value}) for value in values]
    folder = table.with_name(table.name + ".points")

    with session(specs[0], specs, str(table), part) as engine:
        requests = engine.on_first(partial(make_requests, specs))
        engine.on_first(partial(scan_table.prepare, table, folder))
        paths = engine.on_first(partial(find_paths, folder, specs, requests))
        for index in range(part[0], len(specs), part[1]):
            if paths.index(paths[index]) < index:
                continue  # a repeated value, whose file another part may be writing
            label = f"{key} = {values[index]}"
            request, path = requests[index], paths[index]
            try:
                run_to_file(request, engine, path, False, True, progress, label, cache)
            except (CalculationError, InputError) as error:
                # One rank alone may have met the damage, and the others would wait for it.
                if isinstance(error, Stopped) or (isinstance(error, Damaged) and engine.ranks > 1):
                    raise
                warn(engine, [f"{label} failed: {error}"])
                engine.on_first(partial(_failure(path).write_text, str(error), "utf-8"))
            engine.on_first(partial(_tabulate, table, key, values, paths, plot=False))
        return engine.on_first(partial(_tabulate, table, key, values, paths, plot=True))


def _tabulate(
    table: Path, key: str, values: Sequence[Any], paths: list[Path], plot: bool
) -> list[ScanPoint]:
    """Write the table, and again if a point ended meanwhile, as its newer table may be lost.

    So whichever part writes last has seen every point. That takes no lock, which many cluster
    file systems lack, and which a killed part could leave behind.
    """
    while True:
        before = _outcomes(paths[0].parent)
        points = list(map(_point, values, paths))
        rows = [
            scan_table.row(key, p.value, p.status, p.answers, p.message, p.path) for p in points
        ]
        scan_table.write(table, rows)
        if plot:
            scan_table.draw(table.with_suffix(".png"), key, rows)
        if _outcomes(paths[0].parent) == before:
            return points


def _outcomes(folder: Path) -> dict[str, int]:
    """The sizes of the results and the failures. Listing also renews NFS's view of the folder."""
    ended = (path for path in folder.iterdir() if path.suffix in (".h5", ".failed"))
    return {path.name: path.stat().st_size for path in ended}


def _point(value: Any, path: Path) -> ScanPoint:
    if path.exists():
        try:
            answers = file.read_answers(path)
            if file.read_header(path).provenance is None:
                answers["warnings"].append(file.ONLY_BOX_SUM)
            return ScanPoint(value, "done", path, answers, "")
        except InputError as error:
            return ScanPoint(value, "failed", path, {}, str(error))
    if _failure(path).exists():
        return ScanPoint(value, "failed", path, {}, _failure(path).read_text("utf-8"))
    return ScanPoint(value, "pending", path, {}, "")


def _failure(path: Path) -> Path:
    return path.with_suffix(".failed")
