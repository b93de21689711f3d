"""The two jobs, from input to answer: `run` and `levels`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from pyhelium import problem
from pyhelium.analysis.cross_sections import find_cross_sections
from pyhelium.analysis.state import State
from pyhelium.analysis.yields import find_yields
from pyhelium.engines.base import Engine
from pyhelium.engines.local import LocalEngine
from pyhelium.errors import InputError
from pyhelium.input.quantities import pulse_time
from pyhelium.input.reader import Source, read_input
from pyhelium.input.schema import Input
from pyhelium.model.pulse import Pulse
from pyhelium.native.library import thread_count
from pyhelium.progress import Progress
from pyhelium.results.answers import Numerics
from pyhelium.results.result import Result
from pyhelium.solvers.levels import LevelSolver
from pyhelium.solvers.propagation import propagate
from pyhelium.solvers.schedule import Schedule, choose_step, choose_tolerance


@dataclass(frozen=True)
class Level:
    energy: float  # in hartree
    total_l: int
    bound: bool  # below the ion's ground state


def run(
    source: Source, overrides: Mapping[str, Any] | None = None, *, progress: bool = False
) -> Result:
    """Send a pulse through the atom's lowest S state, and analyse what is left.

    `source` is a TOML file or a mapping with the same keys. `overrides` maps dotted keys, such as
    "pulse.intensity", to new values. `progress` shows the time left, on standard error.
    """
    spec = read_input(source, overrides)
    pulse = problem.make_pulse(spec)
    with _session(spec) as engine:
        return _run(spec, pulse, engine, Progress(engine, progress))


def levels(
    source: Source, overrides: Mapping[str, Any] | None = None, *, total_l: int = 0, count: int = 3
) -> list[Level]:
    """The lowest `count` levels with angular momentum `total_l` and parity (-1)^L."""
    spec = read_input(source, overrides)
    if not 0 <= total_l <= 2 * spec.basis.l_max:
        raise InputError(f"total_l: must be from 0 to twice basis.l_max, not {total_l}")
    if count < 1:
        raise InputError(f"count: must be 1 or more, not {count}")
    with _session(spec) as engine:
        hamiltonian = problem.make_hamiltonian(spec, problem.make_channels(spec, total_l))
        solver = LevelSolver(engine, hamiltonian, total_l)
        energies = solver.lowest(count).energies.tolist()
    return [Level(energy, total_l, energy < solver.threshold) for energy in energies]


@contextmanager
def _session(spec: Input) -> Iterator[Engine]:
    # The threads are OpenMP's. BLAS threads would spin on the same cores while they wait.
    with threadpool_limits(1, user_api="blas"):
        yield LocalEngine()


def _run(spec: Input, pulse: Pulse, engine: Engine, progress: Progress) -> Result:
    with progress.phase("set_up"):
        hamiltonian = problem.make_hamiltonian(spec, problem.make_channels(spec))
        space = engine.space(hamiltonian.splines, hamiltonian.channels)

    bound = {}
    with progress.phase("bound_states", len(space.channels.total_ls)) as report:
        for total_l in space.channels.total_ls:
            bound[total_l] = LevelSolver(engine, hamiltonian, total_l).bound()
            if not len(bound[0].energies):
                raise InputError(
                    f"atom: with charge {spec.atom.charge:g} there is no bound {spec.atom.spin} S "
                    "state in this basis; check atom.charge and atom.spin, or enlarge the basis"
                )
            report(total_l + 1)
    energy, (initial,) = float(bound[0].energies[0]), space.stack(1)
    initial[space.rows.places(bound[0].rows)] = bound[0].states[0]

    given, omega, end = spec.propagation, pulse.photon_energy, pulse.envelope.duration
    step = choose_step(hamiltonian, pulse, -energy, given.stages)
    if given.step is not None:
        step = pulse_time(given.step, omega)
    tolerance = given.tolerance or choose_tolerance(hamiltonian, pulse, -energy, step)
    schedule = Schedule((0.0, end, end + pulse_time(given.after, omega)), step)
    with progress.phase("propagation", len(schedule)) as report:
        state, applications = propagate(
            space, hamiltonian, pulse, initial, energy, schedule, given.stages, tolerance, report
        )

    with progress.phase("analysis"):
        probability, norm = find_yields(space, hamiltonian, bound, initial, state)
    unknowns = len(space.channels) * space.splines.size**2
    return Result(
        initial_energy=energy,
        probability=probability,
        cross_section=find_cross_sections(probability, pulse),
        norm=norm,
        operator_applications=applications,
        seconds=progress.elapsed,
        phase_seconds=progress.seconds,
        numerics=Numerics(
            engine.name,
            engine.ranks,
            thread_count(),
            unknowns,
            given.stages,
            len(schedule),
            step,
            tolerance,
        ),
        warnings=[],
        input=spec.as_dict(),
        state=State(space, state),
    )
