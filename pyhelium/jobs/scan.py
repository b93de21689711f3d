"""Vary one key. Each point is a run with its own result file, so a scan resumes as runs do."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

from pyhelium.errors import CalculationError, Damaged, InputError, Stopped
from pyhelium.input.ranges import scan_values
from pyhelium.input.reader import Source, read_input
from pyhelium.jobs.initial import BoundCache
from pyhelium.jobs.progress import Progress
from pyhelium.jobs.run import run_to_file
from pyhelium.jobs.scan_files import find_paths
from pyhelium.jobs.session import Session
from pyhelium.jobs.sharing import Trunk, in_running_order, with_common_basis
from pyhelium.jobs.stored import make_requests
from pyhelium.resolve.resolution import make_methods
from pyhelium.results import file, scan_plot, scan_table
from pyhelium.results.safe_write import replace_file
from pyhelium.signatures import readable


@readable
@dataclass(frozen=True)
class ScanPoint:
    """One value of a scan, and what became of it.

    Attributes
    ----------
    value : object
        The value of the key, as it was given.
    status : str
        ``"done"``, ``"failed"``, or ``"pending"`` for a point that has not been run yet.
    path : pathlib.Path
        The point's result file, for `load`.
    answers : dict
        The JSON keys of `run`, less those that are null. It is empty unless the point is done.
    message : str
        Why the point failed.
    """

    value: Any
    status: str
    path: Path
    answers: dict[str, Any]
    message: str


@readable
def scan(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    key: str,
    values: Iterable[Any] | str,
    output: str | os.PathLike[str],
    part: tuple[int, int] = (0, 1),
    progress: bool = False,
    dry_run: bool = False,
) -> list[ScanPoint]:
    """Run the input for each value of one key, and write a table and a plot.

    Each point is a run with its own result file. Calling it again does only what is left.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.
    key : str
        The dotted key to vary, such as ``"pulse.photon_energy"``.
    values : sequence or str
        Its values, with their units, such as ``["45 eV", "50 eV"]``. Text is a list or a range, as
        in ``"45,50 eV"`` or ``"40:54:8 eV"``.
    output : str or os.PathLike
        The CSV file. The plot goes beside it, and the results into the folder ``OUTPUT.points``.
    part : tuple of int
        With (i, n), run only the points i, i + n, and so on. Parts may run at the same time, and
        the table always has what every part has finished.
    progress : bool
        Show the time that is left, on standard error.
    dry_run : bool
        Run and write nothing, and only say where each point belongs and whether it is done.

    Returns
    -------
    list of ScanPoint
        One for each value. A point that fails is marked, and the others go on.

    Raises
    ------
    InputError
        If the input is bad for any value, or `output` is not a scan's own.
    CalculationError
        If the table cannot be written, as on a full disk.
    """
    values = scan_values(values)
    if not (len(values) and 0 <= part[0] < part[1]):
        raise InputError("scan: needs at least one value, and a part I/N with I from 0 to N - 1")
    table, cache = Path(output), BoundCache()
    # The key is set last, whatever the overrides say of it.
    others = {name: value for name, value in (overrides or {}).items() if name != key}
    specs = [read_input(source, others | {key: value}) for value in values]
    folder = scan_table.folder_of(table)

    with Session(make_methods(specs[0]), specs, str(table), part) as session:
        engine, trunk = session.engine, Trunk(session.engine)
        requests = engine.on_first(lambda: with_common_basis(key, make_requests(specs)))
        if not dry_run:
            engine.on_first(partial(scan_table.prepare, table, folder))
        paths = engine.on_first(partial(find_paths, folder, specs, requests))
        if dry_run:
            return engine.on_first(lambda: list(map(_point, values, paths)))
        # A value that is a repeat is left out, as another part may be writing its file.
        own = [i for i in range(part[0], len(specs), part[1]) if paths.index(paths[i]) == i]
        if key.endswith(".delay"):
            own = engine.on_first(partial(in_running_order, own, requests))
        for index, following in zip_longest(own, own[1:]):
            label = f"{key} = {values[index]}"
            request, path = requests[index], paths[index]
            try:
                display = Progress(engine, progress, label)
                trunk.following = None if following is None else requests[following]
                run_to_file(request, session, path, False, True, display, None, cache, trunk)
            except (CalculationError, InputError) as error:
                # One rank alone may have met the damage, and the others would wait for it.
                if isinstance(error, Stopped) or (isinstance(error, Damaged) and engine.ranks > 1):
                    raise
                engine.on_first(partial(_note_failure, path, error))
                engine.warn([f"{label} failed: {error}"])
            engine.on_first(partial(_tabulate, table, key, values, paths))
        pulses = specs[0].as_dict()["pulse"]
        return engine.on_first(partial(_tabulate, table, key, values, paths, pulses))


def _tabulate(
    table: Path,
    key: str,
    values: Sequence[Any],
    paths: list[Path],
    pulses: Sequence[Mapping[str, Any]] = (),
) -> list[ScanPoint]:
    """Write the table, and again if a point ended meanwhile, as its newer table may be lost.

    So whichever part writes last has seen every point. That takes no lock, which many cluster
    file systems lack, and which a killed part could leave behind. Given the input's `pulses`,
    which name the axis, it writes the plot too.
    """
    while True:
        before = _outcomes(paths[0].parent)
        points = list(map(_point, values, paths))
        rows = [
            scan_table.row(key, p.value, p.status, p.answers, p.message, p.path) for p in points
        ]
        scan_table.write(table, rows)
        if pulses:
            scan_plot.write(table.with_suffix(".png"), key, rows, pulses)
        if _outcomes(paths[0].parent) == before:
            return points


def _outcomes(folder: Path) -> dict[str, int]:
    """Return the size of each result and failure. Listing also renews NFS's view of the folder."""
    ended = (path for path in folder.iterdir() if path.suffix in (".h5", ".failed"))
    return {path.name: path.stat().st_size for path in ended}


def _point(value: Any, path: Path) -> ScanPoint:
    if path.exists():
        try:
            answers = file.read_answers(path) | {"warnings": file.read_warnings(path)}
            return ScanPoint(value, "done", path, answers, "")
        except InputError as error:
            return ScanPoint(value, "failed", path, {}, str(error))
    if _failure(path).exists():
        return ScanPoint(value, "failed", path, {}, _failure(path).read_text("utf-8"))
    return ScanPoint(value, "pending", path, {}, "")


def _note_failure(path: Path, error: Exception) -> None:
    """On a full disk the scan cannot go on, and the point's own error says most."""
    try:
        replace_file(_failure(path), lambda draft: draft.write_text(str(error), "utf-8"))
    except CalculationError as failure:
        raise CalculationError(f"{failure}, after this point had failed: {error}") from None


def _failure(path: Path) -> Path:
    return path.with_suffix(".failed")
