"""What a run will cost and what its basis can hold, found in seconds."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyhelium import calibration
from pyhelium.basis.channels import Channels
from pyhelium.diagnostics.checks import check_input
from pyhelium.engines.local import LocalEngine
from pyhelium.estimates.flight import estimate_level_count
from pyhelium.input.reader import Source, read_input
from pyhelium.jobs.initial import check_symmetry
from pyhelium.jobs.memory import memory_per_rank
from pyhelium.jobs.session import Session
from pyhelium.jobs.stored import make_request
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.problem import Problem
from pyhelium.solvers.preconditioner import Preconditioner
from pyhelium.solvers.tableau import Tableau


@dataclass(frozen=True)
class Plan:
    """What a run will cost, and what its basis can hold.

    Attributes
    ----------
    input : dict
        The input, with the basis and the wait that were chosen. `run` takes it back.
    unknowns : int
        The channels times the square of the splines.
    steps : int
        The number of time steps.
    ranks : int
        The MPI ranks that the estimates are for.
    memory_per_rank_bytes : int
        The peak memory of each.
    seconds : float
        The wall-clock time, to within about a factor of 1.5.
    distance : float
        How far the fastest electron that the fewest photons free will travel, in bohr.
    electron_energy : float
        The energy of that electron, in hartree.
    grid_energy : float
        The highest energy that the grid represents, in hartree.
    warnings : list of str
        The run's warnings that can be known beforehand.
    """

    input: dict[str, Any]
    unknowns: int
    steps: int
    ranks: int
    memory_per_rank_bytes: int
    seconds: float
    distance: float
    electron_energy: float
    grid_energy: float
    warnings: list[str]


def plan(source: Source, overrides: Mapping[str, Any] | None = None) -> Plan:
    """Estimate the time and the memory of a run, in seconds and without making it.

    The estimates are for this machine, with the ranks and the threads that this call has.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.

    Returns
    -------
    Plan
        The cost, the chosen basis and the warnings.

    Raises
    ------
    InputError
        If the input is bad. The message names the key.
    """
    request = make_request(read_input(source, overrides))
    problem = request.problem
    channels, binding = problem.channels(), problem.estimated_binding()
    check_symmetry(problem, channels)
    schedule, flight, size = problem.schedule(binding), problem.flight(binding), problem.basis.size
    with Session(problem.methods, request.spec) as session:
        engine, hamiltonian = session.engine, problem.hamiltonian(channels)
        ion = hamiltonian.ion
        warnings = check_input(problem, ion, schedule, binding, problem.field.simple)
        memory = memory_per_rank(problem, channels, engine.name, engine.ranks)
        per_product = max(engine.from_all(_seconds_per_product(problem, hamiltonian)))
    per_stage = calibration.PLAN_PRODUCTS_SMALL_BOX
    if size > calibration.PLAN_LARGE_BOX:
        per_stage = calibration.PLAN_PRODUCTS_LARGE_BOX
    levels = estimate_level_count(problem.atom, problem.basis.r_max)
    products = len(schedule) * schedule.stages * per_stage
    products += calibration.PLAN_PRODUCTS_PER_LEVEL * levels
    return Plan(
        input=problem.input,
        unknowns=len(channels) * size**2,
        steps=len(schedule),
        ranks=engine.ranks,
        memory_per_rank_bytes=int(sum(memory.values())),
        seconds=products * per_product / engine.ranks,
        distance=flight.distance,
        electron_energy=flight.energy,
        grid_energy=ion.grid_ceiling,
        warnings=warnings,
    )


def _seconds_per_product(problem: Problem, hamiltonian: Hamiltonian) -> float:
    """Estimate the time of one product, with its preconditioner and its vector work.

    The kernels are timed on a small basis, and the time is scaled up.
    """
    full, channels = hamiltonian.splines, hamiltonian.channels
    ion = hamiltonian.ion.on(full.breakpoints[: calibration.PLAN_SAMPLE_BREAKPOINTS])
    l_max = min(channels.l_max, calibration.PLAN_SAMPLE_L_MAX)
    splines, few = ion.splines, Channels.of(channels.symmetries[:4], l_max, channels.spin)
    sample = replace(hamiltonian, ion=ion, channels=few, groups=hamiltonian.groups[:1])
    space = LocalEngine().space(splines, few)
    x, y = space.stack(2) + 1
    h, s = space.product(sample.operator), space.product(sample.overlap)
    inverse = Preconditioner(space, sample, 0.5j * Tableau(1).matrix)
    timings = []
    for _ in range(6):
        start = time.perf_counter()
        h(x, y, (1, 1))
        middle = time.perf_counter()
        s(x, y, add=True)
        inverse(x[None], y[None])
        timings.append((middle - start, time.perf_counter() - middle))
    product, rest = np.median(timings[1:], axis=0)
    # With a higher l_max, each channel has more terms.
    offset = calibration.PLAN_TERMS_OFFSET
    product *= (channels.l_max + offset) / (l_max + offset)
    scale = len(channels) / len(few) * (full.size / splines.size) ** 2
    if problem.methods.operator == "assembled":
        product *= calibration.PLAN_ASSEMBLED_FACTOR
    else:
        # The larger the box is, the more of the work is skipped by screening.
        share = (calibration.PLAN_SCREENING_SIZE / full.size) ** calibration.PLAN_SCREENING_POWER
        scale *= min(1, max(calibration.PLAN_SCREENING_FLOOR, share))
    seconds = (product + calibration.PLAN_VECTOR_WORK_FACTOR * rest) * scale
    return float(seconds + calibration.PLAN_OVERHEAD_SECONDS)
