"""The main job: a state, through the pulses, to its yields."""

import os
import signal
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from pyhelium.analysis.recording.history import Observer, Observers
from pyhelium.errors import InputError
from pyhelium.input.reader import Source, read_input
from pyhelium.jobs.calculation import Calculation
from pyhelium.jobs.checkpointing import Checkpointer, Save
from pyhelium.jobs.initial import BoundCache
from pyhelium.jobs.progress import Progress
from pyhelium.jobs.session import Session
from pyhelium.jobs.sharing import Trunk
from pyhelium.jobs.solver import Solver
from pyhelium.jobs.stored import Request, make_request
from pyhelium.results import checkpoint, file
from pyhelium.results.result import Result
from pyhelium.signatures import readable


@readable
def run(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
    observers: Mapping[str, Observer] | None = None,
) -> Result:
    """Send the pulses through the atom, and analyse what is left.

    Warnings about settings that spoil the result go to the ``pyhelium`` logger, and are kept in it.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input: a TOML file, or a mapping with the same keys. Only a pulse is needed. Physical
        values are text with a unit, such as ``"42 eV"``.
    overrides : mapping, optional
        New values by their dotted keys, such as ``{"pulse.intensity": "1e14 W/cm2"}``. None removes
        a key.
    output : str or os.PathLike, optional
        An HDF5 file for the result. Checkpoints are kept beside it while the run lasts.
    overwrite : bool
        Replace `output` if it exists.
    resume : bool
        Go on from the checkpoint of `output`, or return the finished result, if either is there.
    progress : bool
        Show the time that is left, on standard error.
    observers : mapping of str to callable, optional
        Functions of the time and the state, as for `Solver`. Their values are saved with the rest.

    Returns
    -------
    Result
        The yields, the cross sections and the final state. Printing it gives a summary.

    Raises
    ------
    InputError
        If the input is bad, or `output` belongs to another calculation. The message names the key.
    CalculationError
        If a solver does not converge, the result cannot be written, or a signal stops the run.

    Examples
    --------
    >>> pulse = {"photon_energy": "200 eV", "intensity": "1e12 W/cm2", "duration": "10 cycles"}
    >>> result = pyhelium.run({"pulse": pulse})
    >>> print(result.probability.double, result.cross_section.one_photon_double_cm2)
    """
    given, watchers = read_input(source, overrides), Observers(observers)
    request = make_request(given)
    methods = request.problem.methods  # A fault in the input is found before an engine starts.
    if resume and output is None:
        raise InputError("resume: needs the result's name (-o), as the checkpoint lies beside it")
    arguments = str(output), overwrite, resume, list(watchers.functions)
    with Session(methods, given, *arguments) as session:
        display = Progress(session.engine, progress)
        if output is None:
            return run_to_end(Calculation(request, session.engine, watchers, display), session)
        return run_to_file(request, session, Path(output), overwrite, resume, display, watchers)


def run_to_file(
    request: Request,
    session: Session,
    output: Path,
    overwrite: bool,
    resume: bool,
    progress: Progress,
    observers: Observers | None = None,
    cache: BoundCache | None = None,
    trunk: Trunk | None = None,
    save: Save | None = None,
) -> Result:
    engine = session.engine
    checkpointer = Checkpointer(request, engine, output, save)
    with checkpointer.catching(signal.SIGUSR1):
        found = checkpointer.inspect(resume, overwrite)
        engine.warn(list(checkpointer.request.notes))
        if found == "result":
            engine.warn(file.read_warnings(output))
            return Result.of(file.read(output, engine))
        calculation = Calculation(checkpointer.request, engine, observers, progress, cache)
        if found == "checkpoint":
            calculation.restore(checkpoint.read(checkpointer.path, calculation.space))
        if trunk:
            trunk.join(checkpointer.request, calculation)
        result = run_to_end(calculation, session, checkpointer, trunk)
        checkpointer.finish(result)
    return result


def run_to_end(
    calculation: Calculation,
    session: Session,
    checkpointer: Checkpointer | None = None,
    trunk: Trunk | None = None,
) -> Result:
    solver, propagation = Solver.over(calculation, session), calculation.propagation
    steps = len(calculation.schedule), propagation.done
    with (
        calculation.progress.phase("propagation", *steps) as report,
        checkpointer.catching(signal.SIGTERM, signal.SIGINT) if checkpointer else nullcontext(),
    ):
        while not solver.finished:
            solver.step()
            if checkpointer:
                checkpointer.write_if_due(calculation)
            if trunk:
                trunk.watch(calculation)
            report(propagation.done)
    return solver.result()
