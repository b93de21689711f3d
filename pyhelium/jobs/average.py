"""The mean over the focus, the CEP or the shots. It is a sweep whose points have weights."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from pyhelium.analysis.kept import OF_ELECTRONS
from pyhelium.engines.base import Engine
from pyhelium.errors import CalculationError, InputError
from pyhelium.input.reader import Source, read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.ensemble import Counts, Over, counts_of, members_of
from pyhelium.jobs.points import Keep, PointFiles
from pyhelium.jobs.sweep import Machine, Sweep
from pyhelium.results import average_file, means, reading, scan_table
from pyhelium.results.average import Average
from pyhelium.results.safe_write import check_writable, make_folder
from pyhelium.signatures import readable

_BASIS = "basis", "absorber"


@readable
def average(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    over: Over,
    count: Counts = None,
    pulse: int | None = None,
    output: str | os.PathLike[str] | None = None,
    keep: Iterable[str] | str | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
) -> Average:
    """Find the mean yields and spectra over the focus, the CEP or the shots, or over several.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.
    over : str or sequence of str
        ``"focus"`` is over the atoms in the focal plane of a Gaussian beam, where the intensity is
        above 1 % of its peak. ``"cep"`` turns the first pulse's. ``"shots"`` counts up the seed of
        each ``sase`` pulse. ``"orientation"`` is over the directions of a molecule's axis, in
        light along z. Several make a grid.
    count : int or sequence of int, optional
        The number of samples, for all of `over` or for each. By default it is 10 for the focus, 8
        for the CEP, 32 for the shots and 6 for the orientation.
    pulse : int, optional
        Change only this pulse, counted from 0. By default the focus scales them all.
    output : str or os.PathLike, optional
        An HDF5 file for the mean. The points are kept in ``OUTPUT.points``, so that calling it
        again does only what is left.
    keep : sequence of str, optional
        ``"yields"`` alone, or any of ``"photoelectrons"``, ``"joint_energy"`` and
        ``"correlated_momenta"``. By default it is the first two. ``"state"`` keeps each point's.
    jobs : int
        Run so many points side by side, as `scan` does.
    executor : concurrent.futures.Executor, optional
        In place of `jobs`, as for `scan`.
    progress : bool
        Show the time that is left, on standard error.

    Returns
    -------
    Average
        The means, with the errors of the sampling.

    Raises
    ------
    InputError
        If the input is bad, or `output` is another job's file.
    CalculationError
        If any point fails, as the mean of the others would be biased.

    Examples
    --------
    >>> mean = pyhelium.average("two_photon.toml", over="focus", count=5)
    >>> print(mean.probability.double, mean.error.double)
    """
    given, counts = read_input(source, overrides), counts_of(over, count)
    machine, kept = Machine(jobs, executor), _kept(keep, given)
    request = given, counts, pulse, str(output), kept
    with machine.session(given, *request) as session:
        engine = session.engine
        inputs, labels = engine.on_first(partial(members_of, given, counts, pulse))
        if output is None and engine.ranks > 1 and jobs > 1:
            raise InputError("output: groups of ranks need one, in a folder that all can see")
        with _folder(output, engine) as folder:
            sweep = Sweep(session, inputs, labels, folder, kept)
            engine.on_first(partial(make_folder, folder))
            sweep.run(machine, progress=progress, is_quiet=True)
            first = sweep.requests[0].spec.as_dict()
            keys = given.as_dict() | {name: first[name] for name in _BASIS if name in first}
            found = engine.on_first(partial(_mean, sweep.files, labels, counts, keys))
        mean = Average(found, engine)
        engine.warn(text for text in mean.warnings if text not in engine.warnings)
        if output is not None:
            mean.save(output, overwrite=True)
    return mean


def _kept(given: Iterable[str] | str | None, spec: Input) -> Keep:
    if given is None:
        return Keep(False, OF_ELECTRONS[: 1 if spec.basis.ionization == "single" else 2])
    kept = Keep.named(given)
    for name in (own for own in kept.observables if own not in OF_ELECTRONS):
        raise InputError(
            f"keep: {name} has no plain mean, as the atoms' light adds in amplitude; make a scan"
        )
    return kept


@contextmanager
def _folder(output: str | os.PathLike[str] | None, engine: Engine) -> Iterator[Path]:
    """A file that is there already must be an average with its points."""
    if output is None:
        folder = Path(engine.on_first(partial(tempfile.mkdtemp, prefix="pyhelium-")))
        try:
            yield folder
        finally:
            if engine.rank == 0:
                shutil.rmtree(folder, ignore_errors=True)
        return
    path, folder = Path(output), scan_table.folder_of(Path(output))

    def check() -> None:
        is_ours = folder.is_dir() and not (path.exists() and reading.has_state(path))
        check_writable(path, overwrite=is_ours, cure="choose another name")

    engine.on_first(check)
    yield folder


def _mean(
    files: Sequence[PointFiles], labels: Sequence[str], over: dict[str, int], given: dict[str, Any]
) -> average_file.Stored:
    failed = [(label, own) for label, own in zip(labels, files, strict=True) if not own.is_done()]
    if failed:
        label, first = failed[0]
        cause = first.failure.read_text("utf-8") if first.failure.exists() else "its file is gone"
        raise CalculationError(
            f"{len(failed)} of {len(files)} points failed, so there is no mean; at {label}: {cause}"
        )
    answers, names = (
        means.mean_answers([own.path for own in files], over),
        files[0].keep.observables,
    )
    tables = means.mean_tables([own.kept for own in files], over, names) if names else {}
    answers["warnings"] += [
        f"there is no mean of {name}: {tables[name]}"
        for name in names
        if isinstance(tables[name], str)
    ]
    return average_file.Stored(given, answers, tables)
