"""The main job: a state, through the pulses, to its yields."""

import os
import signal
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from pyhelium import problem
from pyhelium.analysis.cross_sections import find_cross_sections
from pyhelium.analysis.state import State
from pyhelium.analysis.yields import find_yields
from pyhelium.diagnostics import checks
from pyhelium.diagnostics.propagation import check_tolerance, check_wait
from pyhelium.engines.base import Engine
from pyhelium.errors import InputError
from pyhelium.estimates.flight import grid_ceiling
from pyhelium.input.reader import Source, read_input
from pyhelium.jobs.checkpointing import Checkpointer
from pyhelium.jobs.evolution import Evolution
from pyhelium.jobs.initial import (
    find_bound_states,
    initial_doubts,
    start_from_file,
    start_from_level,
)
from pyhelium.jobs.memory import check_memory
from pyhelium.jobs.progress import Progress
from pyhelium.jobs.session import session, warn
from pyhelium.jobs.stored import Request, make_request
from pyhelium.native.library import thread_count
from pyhelium.resolve.auto_basis import estimated_flight
from pyhelium.results import checkpoint
from pyhelium.results.answers import Numerics
from pyhelium.results.result import Result, read_result
from pyhelium.solvers.levels import Eigenstates

BoundCache = dict[object, dict[int, Eigenstates]]  # by atom and basis, and then by L


def run(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
) -> Result:
    """Send the pulses through the atom, and analyse what is left.

    `source` is a TOML file or a mapping with the same keys. `overrides` maps dotted keys, such as
    "pulse.intensity", to new values. With `output` the result is saved there, and checkpoints are
    kept beside it, which `resume` goes on from. `progress` shows the time left, on standard error.
    """
    request = make_request(read_input(source, overrides))
    spec = request.spec
    problem.make_field(spec)  # its faults are found before an engine starts
    if resume and output is None:
        raise InputError("resume: needs the result's name (-o), as the checkpoint lies beside it")
    with session(spec, str(output), overwrite, resume) as engine:
        if output is None:
            return Run(request, engine, progress).finish()
        return run_to_file(request, engine, Path(output), overwrite, resume, progress)


def run_to_file(
    request: Request,
    engine: Engine,
    output: Path,
    overwrite: bool,
    resume: bool,
    progress: bool,
    title: str = "",
    cache: BoundCache | None = None,
) -> Result:
    checkpointer = Checkpointer(request, engine, output)
    with checkpointer.catching(signal.SIGUSR1):
        found = checkpointer.inspect(resume, overwrite)
        warn(engine, list(checkpointer.request.notes))
        if found == "result":
            result = read_result(output, engine)
            warn(engine, result._reminders)
            return result
        job = Run(checkpointer.request, engine, progress, title, cache)
        result = job.finish(checkpointer, found == "checkpoint")
        checkpointer.finish(result)
    return result


class Run:
    def __init__(
        self,
        request: Request,
        engine: Engine,
        progress: bool,
        title: str = "",
        cache: BoundCache | None = None,
    ) -> None:
        spec = self._spec = request.spec
        self._engine, self._provenance = engine, request.provenance
        self._progress = Progress(engine, progress, title)
        cache = {} if cache is None else cache
        key = spec.atom, spec.basis.model_copy(update={"total_l_max": None})
        if key not in cache:
            cache.clear()  # one basis's states at a time
        self._known = cache.setdefault(key, {})
        with self._progress.phase("set_up"):
            channels = problem.make_channels(spec)
            check_memory(spec, channels, engine)
            self._hamiltonian = problem.make_hamiltonian(spec, channels)
            self._space = engine.space(self._hamiltonian.splines, channels)

    def finish(
        self, checkpointer: Checkpointer | None = None, resume: bool = False, quiet: bool = False
    ) -> Result:
        evolution = self._begin(checkpointer.path if checkpointer and resume else None)
        propagation, early = evolution.propagation, self._early_doubts(evolution)
        warn(self._engine, [] if quiet else early)
        with (
            self._progress.phase(
                "propagation", len(evolution.schedule), propagation.done
            ) as report,
            checkpointer.catching(signal.SIGTERM, signal.SIGINT) if checkpointer else nullcontext(),
        ):
            while not propagation.finished:
                evolution.advance()
                if checkpointer:
                    checkpointer.write_if_due(
                        self._space, evolution.checkpoint, propagation.finished
                    )
                report(propagation.done)
        known = [*self._engine.warnings, *early]
        result = self._analyse(evolution, known)
        warn(self._engine, [] if quiet else result.warnings[len(known) :])
        return result

    def _begin(self, checkpoint_path: Path | None) -> Evolution:
        spec, space, hamiltonian = self._spec, self._space, self._hamiltonian
        start = None
        if spec.initial.file is not None and checkpoint_path is None:
            start = start_from_file(Path(spec.initial.file), spec, space, hamiltonian)
        with self._progress.phase("bound_states", len(space.channels.total_ls)) as report:
            self._bound = find_bound_states(spec, space, hamiltonian, self._known, report)
        level = start_from_level(spec, space, self._bound)
        start, self._binding = start or level, -level.energy
        schedule = problem.make_schedule(spec, self._binding, start.highest_energy, start.tolerance)
        if checkpoint_path is None:
            return Evolution(space, hamiltonian, schedule, start)
        return Evolution.resume(
            space, hamiltonian, schedule, checkpoint.read(checkpoint_path, space)
        )

    def _early_doubts(self, evolution: Evolution) -> list[str]:
        flight = estimated_flight(self._spec, self._binding)
        ceiling = grid_ceiling(self._space.splines, self._spec.atom.charge)
        schedule, pulse = evolution.schedule, evolution.simple_pulse
        return [
            *checks.check_input(self._hamiltonian, schedule, pulse, self._binding, flight, ceiling),
            *initial_doubts(self._spec, self._hamiltonian, self._binding),
        ]

    def _analyse(self, evolution: Evolution, warnings: list[str]) -> Result:
        space, engine = self._space, self._engine
        start, schedule = evolution.start, evolution.schedule
        applications, absorbed = evolution.propagation.retire()
        with self._progress.phase("analysis"):
            state = evolution.propagation.state()
            age = schedule.field.end / 2 + schedule.after
            yields = find_yields(
                space, self._hamiltonian, self._bound, start.vector, state, absorbed, age
            )
        pulse = evolution.simple_pulse
        warnings = [
            *warnings,
            *checks.check_yields(space.channels, yields, pulse is not None),
            *check_tolerance(schedule, yields),
            *check_wait(self._hamiltonian.atom, schedule, self._binding, yields),
            *filter(None, [yields.probability.withheld]),
        ]
        return Result(
            initial_energy=start.energy,
            probability=yields.probability,
            cross_section=find_cross_sections(yields.probability, pulse),
            populations=yields.populations,
            norm=yields.norm,
            operator_applications=applications,
            seconds=self._progress.elapsed,
            phase_seconds=self._progress.seconds,
            numerics=Numerics(
                engine=engine.name,
                ranks=engine.ranks,
                threads=thread_count(),
                unknowns=len(space.channels) * space.splines.size**2,
                stages=schedule.stages,
                steps=len(schedule),
                step=schedule.longest_step,
                tolerance=schedule.tolerance,
                highest_energy=schedule.highest_energy,
            ),
            warnings=warnings,
            input=self._spec.as_dict(),
            state=State(space, state),
            history=evolution.recorder.history(schedule.field),
            _continuum=State(space, yields.continuum),
            _provenance=self._provenance,
        )
