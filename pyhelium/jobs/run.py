"""The main job: a state, through the pulses, to its yields."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyhelium import problem
from pyhelium.analysis.cross_sections import find_cross_sections
from pyhelium.analysis.history import Recorder
from pyhelium.analysis.state import State
from pyhelium.analysis.yields import find_yields
from pyhelium.engines.base import Engine
from pyhelium.input.quantities import pulse_time
from pyhelium.input.reader import Source, read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.initial import Start, find_bound_states, start_from_file, start_from_level
from pyhelium.jobs.memory import check_memory
from pyhelium.jobs.session import session, warn
from pyhelium.model.field import Field
from pyhelium.native.library import thread_count
from pyhelium.progress import Progress
from pyhelium.results.answers import Numerics
from pyhelium.results.result import Result
from pyhelium.solvers import schedule as rules
from pyhelium.solvers.propagation import Propagation


def run(
    source: Source, overrides: Mapping[str, Any] | None = None, *, progress: bool = False
) -> Result:
    """Send the pulses through the atom, and analyse what is left.

    `source` is a TOML file or a mapping with the same keys. `overrides` maps dotted keys, such as
    "pulse.intensity", to new values. `progress` shows the time left, on standard error.
    """
    spec = read_input(source, overrides)
    field = problem.make_field(spec)
    with session(spec.solver) as engine:
        result = _run(spec, field, engine, Progress(engine, progress))
        warn(engine, result.warnings[len(engine.warnings) :])
    return result


def _run(spec: Input, field: Field, engine: Engine, progress: Progress) -> Result:
    with progress.phase("set_up"):
        channels = problem.make_channels(spec)
        check_memory(spec, channels, engine)
        hamiltonian = problem.make_hamiltonian(spec, channels)
        space = engine.space(hamiltonian.splines, hamiltonian.channels)
        saved = spec.initial.file
        start = start_from_file(Path(saved), spec, space, hamiltonian) if saved else None

    with progress.phase("bound_states", len(space.channels.total_ls)) as report:
        bound = find_bound_states(spec, space, hamiltonian, report)
    start = start or start_from_level(spec, space, bound)
    binding = -(start.energy if start.is_eigenstate else float(bound[0].energies[0]))
    schedule = make_schedule(spec, field, binding, float(space.splines.breakpoints[-1]), start)

    with progress.phase("propagation", len(schedule)) as report:
        shifted = replace(hamiltonian, zero=start.energy)
        propagation = Propagation(
            space, shifted, field, schedule, start.vector, start.is_eigenstate
        )
        recorder = Recorder(space, hamiltonian, start.vector)
        recorder.record(0.0, start.vector)
        while not propagation.finished:
            propagation.advance()
            if schedule.is_sampled(propagation.done):
                recorder.record(propagation.time, propagation.state())
            report(propagation.done)
        state, stepper = propagation.state(), propagation.stepper
        applications, absorbed = stepper.applications, start.absorbed + stepper.absorbed
        del propagation, stepper  # their vectors are most of the memory

    with progress.phase("analysis"):
        yields = find_yields(space, hamiltonian, bound, start.vector, state, absorbed)
    probability = yields.probability
    return Result(
        initial_energy=start.energy,
        probability=probability,
        cross_section=find_cross_sections(
            probability, field.simple if start.is_eigenstate else None
        ),
        populations=yields.populations,
        norm=yields.norm,
        operator_applications=applications,
        seconds=progress.elapsed,
        phase_seconds=progress.seconds,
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
        warnings=[*engine.warnings, *filter(None, [probability.withheld])],
        input=spec.as_dict(),
        state=State(space, state),
        history=recorder.history(field),
        _continuum=State(space, yields.continuum),
    )


def make_schedule(
    spec: Input, field: Field, binding: float, r_max: float, start: Start
) -> rules.Schedule:
    given, omega = spec.propagation, field.pulses[0].photon_energy
    lever = r_max if given.gauge == "length" else 0.0
    highest = max(rules.highest_energy(field, binding, lever), start.highest_energy)
    step = pulse_time(given.step, omega) if given.step else rules.choose_step(highest, given.stages)
    tolerance = min(rules.choose_tolerance(field, binding, step * highest), start.tolerance)
    after = pulse_time(given.after, omega)
    return rules.Schedule(field, after, given.stages, step, given.tolerance or tolerance, highest)
