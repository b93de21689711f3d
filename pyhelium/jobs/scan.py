"""Vary some keys, and keep a table of the points."""

import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from pyhelium.errors import InputError
from pyhelium.input.ranges import Varied, grid_of, inputs_of
from pyhelium.input.reader import Source
from pyhelium.jobs import curve as curves
from pyhelium.jobs.points import Keep, PointFiles
from pyhelium.jobs.sweep import Machine, Sweep
from pyhelium.results import scan_plot, scan_table
from pyhelium.results.measured_curve import MeasuredCurve
from pyhelium.signatures import readable

# While the points run, writing the table takes at most this share of the time.
_WRITING = 0.02


@readable
@dataclass(frozen=True)
class ScanPoint:
    """One point of a scan, and what became of it.

    Attributes
    ----------
    value : object
        The value of the first key, as it was given.
    status : str
        ``"done"``, ``"failed"``, or ``"pending"`` for a point that has not been run yet.
    path : pathlib.Path
        The point's file, for `load`.
    answers : dict
        The JSON keys of `run`, less those that are null. It is empty unless the point is done. If
        ``photoelectrons`` are kept, that key has the table's further columns.
    message : str
        Why the point failed.
    values : dict
        The value of each key that was varied.
    """

    value: Any
    status: str
    path: Path
    answers: dict[str, Any]
    message: str
    values: dict[str, Any] = field(default_factory=dict)


@readable
def scan(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    key: str | None = None,
    values: Iterable[Any] | str | None = None,
    vary: Varied | None = None,
    output: str | os.PathLike[str],
    keep: Iterable[str] | str | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    part: tuple[int, int] = (0, 1),
    own_basis: bool = False,
    measured: str | os.PathLike[str] | None = None,
    progress: bool = False,
    dry_run: bool = False,
) -> list[ScanPoint]:
    """Run the input for each value of some keys, and write a table and a plot.

    Each point is a run with its own file. Calling it again does only what is left. If the input has
    no pulse and the target is varied, each point is the energy of the initial level instead, as
    for a potential curve.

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
        in ``"45,50 eV"``, ``"40:54:8 eV"`` or ``"1e12:1e14:5:log W/cm2"``.
    vary : mapping, or list of mappings
        In place of `key` and `values`: the values of several keys, which make a grid. In a list,
        the keys of each mapping move together, and the mappings make the grid.
    output : str or os.PathLike
        The CSV file. The plot goes beside it, and the points into the folder ``OUTPUT.points``.
    keep : sequence of str, optional
        What to save of each point: ``"yields"`` alone, its ``"state"``, or any of
        ``"photoelectrons"``, ``"joint_energy"``, ``"correlated_momenta"``, ``"harmonic_spectrum"``
        and ``"absorption_spectrum"``. By default it is the state, which gives all the others.
    jobs : int
        Run so many points side by side: in processes that share the threads and take the GPUs in
        turn, or under MPI in groups of ranks.
    executor : concurrent.futures.Executor, optional
        In place of `jobs`: its workers run the points, and must see the same files. Only one
        process then makes this call.
    part : tuple of int
        With (i, n), run only the points i, i + n, and so on. Parts may run at the same time, and
        the table always has what every part has finished.
    own_basis : bool
        Choose a basis for each point. By default, those that differ only in their light share one.
    measured : str or os.PathLike, optional
        A file of measured yields against the first key, to draw over the plot's last panel.
    progress : bool
        Show the time that is left, on standard error.
    dry_run : bool
        Run and write nothing, and only say where each point belongs and whether it is done.

    Returns
    -------
    list of ScanPoint
        One for each point, with the last key running fastest. A point that fails is marked, and the
        others go on.

    Raises
    ------
    InputError
        If the input is bad for any value, or `output` is not a scan's own.
    CalculationError
        If the table cannot be written, as on a full disk, or a signal stops the scan.
    """
    if (vary is None) == (key is None and values is None) or (key is None) != (values is None):
        raise InputError("scan: give key and values, or else vary")
    if not 0 <= part[0] < part[1]:
        raise InputError("scan: needs a part I/N with I from 0 to N - 1")
    grid = grid_of({str(key): values} if vary is None else vary)
    table, machine, kept = Path(output), Machine(jobs, executor), Keep.named(keep)
    inputs, folder = inputs_of(source, overrides, grid), scan_table.folder_of(table)
    labels = [", ".join(f"{name} = {value}" for name, value in own.items()) for own in grid]

    with machine.session(inputs[0], inputs, str(table), part, kept, own_basis) as session:
        engine = session.engine
        curve = engine.on_first(partial(scan_plot.read_measured, measured))
        if curves.is_curve(inputs, grid):
            if not dry_run:
                engine.on_first(partial(scan_table.prepare, table, folder))
                curves.run_points(engine, machine, inputs[part[0] :: part[1]], folder)
            paths = [curves.path_of(folder, spec) for spec in inputs]
            return engine.on_first(partial(_curve, None if dry_run else table, grid, paths, curve))
        sweep = Sweep(session, inputs, labels, folder, kept, not own_basis)
        tally = _Tally(table, grid, sweep.files)
        if dry_run:
            return engine.on_first(lambda: list(map(_point, grid, sweep.files)))
        engine.on_first(partial(scan_table.prepare, table, folder))
        sweep.run(machine, part, progress, after_point=tally.write_if_due)
        draw = partial(scan_plot.write, pulses=inputs[0].as_dict()["pulse"], measured=curve)
        return engine.on_first(partial(tally.write, draw))


def _curve(
    table: Path | None,
    grid: Sequence[dict[str, Any]],
    paths: Sequence[Path],
    measured: MeasuredCurve | None,
) -> list[ScanPoint]:
    """Read the points of a potential curve, and write its table and its plot."""
    points, rows = [], []
    for values, path in zip(grid, paths, strict=True):
        status, answers, message = curves.outcome_of(path)
        first = next(iter(values.values()))
        points.append(ScanPoint(first, status, path, answers, message, values))
        line = scan_table.row(values, status, answers, message, path)
        rows.append(scan_table.of_level(line, answers))
    if table is not None:
        scan_table.write(table, rows)
        scan_plot.write(table.with_suffix(".png"), rows, [], measured)
    return points


class _Tally:
    """Keeps the table up to date. A point's file is read again only if it has changed."""

    def __init__(
        self, table: Path, grid: Sequence[dict[str, Any]], files: Sequence[PointFiles]
    ) -> None:
        self._table, self._grid, self._files = table, grid, files
        self._known: dict[int, tuple[object, ScanPoint]] = {}
        self._due = 0.0

    def write_if_due(self) -> None:
        if (start := time.monotonic()) >= self._due:
            self._write_once(self._outcomes())
            self._due = start + (time.monotonic() - start) / _WRITING

    def write(self, draw: Callable[[Path, list[scan_table.Row]], None]) -> list[ScanPoint]:
        """Write the table and the plot, and again if a point ended meanwhile.

        So whichever part writes last has seen every point. That takes no lock, which many cluster
        file systems lack, and which a killed part could leave behind.
        """
        while True:
            points, rows = self._write_once(before := self._outcomes())
            draw(self._table.with_suffix(".png"), rows)
            if self._outcomes() == before:
                return points

    def _write_once(
        self, outcomes: Mapping[str, object]
    ) -> tuple[list[ScanPoint], list[scan_table.Row]]:
        for index, (values, files) in enumerate(zip(self._grid, self._files, strict=True)):
            marks = [outcomes.get(path.name) for path in files.every]
            if index not in self._known or self._known[index][0] != marks:
                self._known[index] = marks, _point(values, files)
        points = [point for _, point in self._known.values()]
        rows = [scan_table.row(p.values, p.status, p.answers, p.message, p.path) for p in points]
        scan_table.write(self._table, rows)
        return points, rows

    def _outcomes(self) -> dict[str, object]:
        """Mark each result and failure. Listing them also renews NFS's view of the folder."""
        found: dict[str, object] = {}
        for entry in os.scandir(self._files[0].result.parent):
            with suppress(FileNotFoundError):  # Another part has mended a failure.
                if entry.name.endswith((".h5", ".kept", ".failed")):
                    found[entry.name] = entry.stat().st_size, entry.stat().st_mtime_ns
        return found


def _point(values: dict[str, Any], files: PointFiles) -> ScanPoint:
    status, answers, message = "pending", {}, ""
    try:
        if files.is_done():
            status, answers = "done", files.answers()
        else:
            status, message = "failed", files.failure.read_text("utf-8")
    except InputError as error:
        status, message = "failed", str(error)
    except FileNotFoundError:
        status = "pending"
    return ScanPoint(next(iter(values.values())), status, files.path, answers, message, values)
