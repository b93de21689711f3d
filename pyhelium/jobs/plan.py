"""What a run will cost and what its basis can hold, found in seconds."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyhelium import problem
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.diagnostics import checks
from pyhelium.engines.local import LocalEngine
from pyhelium.estimates.flight import grid_ceiling
from pyhelium.input.reader import Source, read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.initial import initial_doubts
from pyhelium.jobs.memory import memory_per_rank
from pyhelium.jobs.session import session
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.resolve.auto_basis import complete, estimated_binding, estimated_flight
from pyhelium.solvers.tableau import Tableau

_SAMPLE_SPLINES, _SAMPLE_L = 130, 5  # the kernels are timed on a basis no larger than this


@dataclass(frozen=True)
class Plan:
    input: dict[str, Any]  # with the basis that was chosen
    unknowns: int
    steps: int
    ranks: int
    memory_per_rank_bytes: int
    seconds: float
    distance: float  # that the electrons travel, in bohr
    electron_energy: float
    grid_energy: float  # the highest that the grid represents
    warnings: list[str]


def plan(source: Source, overrides: Mapping[str, Any] | None = None) -> Plan:
    """Estimates for `run` on this machine, with the ranks and the threads that this call has."""
    spec = complete(read_input(source, overrides))
    channels, binding = problem.make_channels(spec), estimated_binding(spec)
    schedule, flight = problem.make_schedule(spec, binding), estimated_flight(spec)
    with session(spec) as engine:
        hamiltonian = problem.make_hamiltonian(spec, channels)
        splines, atom = hamiltonian.splines, hamiltonian.atom
        ceiling, r_max = grid_ceiling(splines, atom.charge), float(splines.breakpoints[-1])
        memory = memory_per_rank(spec, channels, engine.name, engine.ranks)
        per_product = max(engine.from_all(_seconds_per_product(spec, hamiltonian)))
    # A stage takes two products in a large box and three in a small one, and a level fifteen.
    products = len(schedule) * schedule.stages * (2.2 if splines.size > 90 else 3.0)
    products += 15 * (1 + math.sqrt(r_max * max(0, atom.outer_charge) / 2))
    pulse = schedule.field.simple
    warnings = checks.check_input(hamiltonian, schedule, pulse, binding, flight, ceiling)
    return Plan(
        input=spec.as_dict(),
        unknowns=len(channels) * splines.size**2,
        steps=len(schedule),
        ranks=engine.ranks,
        memory_per_rank_bytes=int(sum(memory.values())),
        seconds=products * per_product / engine.ranks,
        distance=flight.distance,
        electron_energy=flight.energy,
        grid_energy=ceiling,
        warnings=warnings + initial_doubts(spec, hamiltonian, binding),
    )


def _seconds_per_product(spec: Input, hamiltonian: Hamiltonian) -> float:
    """With its preconditioner and its vector work, timed on a small basis and scaled up."""
    full, channels = hamiltonian.splines, hamiltonian.channels
    splines = Splines(full.breakpoints[:_SAMPLE_SPLINES], full.order)
    l_max, total_ls = min(channels.l_max, _SAMPLE_L), channels.total_ls[:4]
    few = Channels.natural(l_max, total_ls, channels.spin)
    sample = Hamiltonian(hamiltonian.atom, splines, few, hamiltonian.gauge)
    space = LocalEngine().space(splines, few)
    x, y = space.stack(2) + 1
    h, s = space.product(sample.operator), space.product(sample.overlap)
    inverse = space.stage_inverse(sample, 0.5j * Tableau(1).matrix)
    timings = []
    for _ in range(6):
        start = time.perf_counter()
        h(x, y, 1.0)
        middle = time.perf_counter()
        s(x, y, add=True)
        inverse(x[None], y[None])
        timings.append((middle - start, time.perf_counter() - middle))
    product, rest = np.median(timings[1:], axis=0)
    product *= (channels.l_max + 3) / (l_max + 3)  # the terms of each channel
    scale = len(channels) / len(few) * (full.size / splines.size) ** 2
    if spec.solver.operator == "assembled":
        product *= 4
    else:  # the larger the box, the more of it is negligible; fitted to whole runs
        scale *= min(1, max(0.3, (50 / full.size) ** 0.7))
    return float((product + 1.5 * rest) * scale + 5e-4)
