"""What a run will cost, and what it would cost if only one electron could leave."""

import math
import time
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

import numpy as np

from pyhelium import calibration
from pyhelium.basis.channels import Channels
from pyhelium.basis.cuts import Cuts
from pyhelium.basis.slab import Slab
from pyhelium.engines.base import Space
from pyhelium.engines.gpu.engine import GpuEngine
from pyhelium.engines.local import LocalEngine
from pyhelium.errors import CalculationError, InputError, TooLarge
from pyhelium.estimates.levels import estimate_level_count
from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.memory import memory_per_rank
from pyhelium.jobs.pair_cost import pair_seconds
from pyhelium.model.field import peak_integral
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.problem import Problem
from pyhelium.resolve.auto_basis import complete
from pyhelium.resolve.resolution import resolve
from pyhelium.solvers.preconditioner import Preconditioner
from pyhelium.solvers.tableau import Tableau


@dataclass(frozen=True)
class Cost:
    unknowns: int
    steps: int
    memory_per_rank_bytes: int
    seconds: float


def estimate_cost(problem: Problem, hamiltonian: Hamiltonian, engine: str, ranks: int) -> Cost:
    channels, size = hamiltonian.channels, problem.basis.size
    schedule = problem.schedule(problem.estimated_binding())
    if channels.inner is None:
        per_product, per_stage = (
            _full_box_seconds(problem, hamiltonian),
            calibration.PLAN_PRODUCTS_SMALL_BOX,
        )
        if size > calibration.PLAN_LARGE_BOX:
            per_stage = calibration.PLAN_PRODUCTS_LARGE_BOX
        if problem.records_pairs:  # The wave fills this box, so less of it is screened.
            per_product *= calibration.PLAN_OPEN_FACTOR
    else:
        potential = peak_integral(problem.field.pulses, 1)
        least, growth = calibration.PLAN_SINGLE_PRODUCTS
        per_product, per_stage = _inner_region_seconds(hamiltonian), least + growth * potential
    levels = estimate_level_count(problem.atom, problem.basis.r_max)
    products = len(schedule) * schedule.stages * per_stage
    in_step = _card_seconds(hamiltonian) if engine == "gpu" else per_product
    memory = sum(memory_per_rank(problem, channels, engine, ranks).values())
    seconds = products * (in_step + calibration.PLAN_OVERHEAD_SECONDS)
    for_levels = calibration.PLAN_PRODUCTS_PER_LEVEL * levels
    seconds += for_levels * (per_product + calibration.PLAN_OVERHEAD_SECONDS)
    if problem.records_pairs:
        seconds += pair_seconds(problem, channels)
    return Cost(channels.unknowns(size), len(schedule), int(memory), seconds / ranks)


def cost_of_single(spec: Input, chosen: Iterable[str], engine: str, ranks: int) -> Cost | None:
    """Estimate the cost of an input, less its chosen keys, with basis.ionization = "single"."""
    if spec.basis.ionization == "single" or spec.initial.file is not None:
        return None
    keys = dict.fromkeys([*chosen, "propagation.gauge"]) | {"basis.ionization": "single"}
    try:
        problem = resolve(complete(read_input(spec.as_dict(), keys)))
        return estimate_cost(problem, problem.hamiltonian(), engine, ranks)
    except (InputError, CalculationError):  # A card may be too full even to time a sample.
        return None


def describe_single(cost: Cost) -> str:
    return (
        f'if only one electron leaves, basis.ionization = "single" would take '
        f"{cost.memory_per_rank_bytes / 1e9:,.2f} GB and about "
        f"{timedelta(seconds=math.ceil(cost.seconds))}"
    )


@contextmanager
def offering_single(
    spec: Input, chosen: Iterable[str] = (), engine: str = "local", ranks: int = 1
) -> Iterator[None]:
    """If the block refuses an input as too large, add what one outgoing electron would cost."""
    try:
        yield
    except TooLarge as error:
        if (cost := cost_of_single(spec, chosen, engine, ranks)) is None:
            raise
        raise TooLarge(f"{error}; {describe_single(cost)}") from None


def _full_box_seconds(problem: Problem, hamiltonian: Hamiltonian) -> float:
    """Estimate the time of one product, from that on a small basis."""
    full, channels = hamiltonian.splines, hamiltonian.channels
    ion = hamiltonian.ion.on(full.breakpoints[: calibration.PLAN_SAMPLE_BREAKPOINTS])
    l_max = min(channels.l_max, calibration.PLAN_SAMPLE_L_MAX)
    splines, few = ion.splines, _sample(channels, l_max)
    product, rest = _time_kernels(replace(hamiltonian, ion=ion, channels=few), 6)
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
    return (product + rest) * scale


def _inner_region_seconds(hamiltonian: Hamiltonian) -> float:
    """Estimate the time of one product, from that on a few rows of a few channels."""
    channels, inner = hamiltonian.channels, hamiltonian.channels.inner
    assert inner is not None
    rows, width = calibration.PLAN_SINGLE_SAMPLE
    ion = hamiltonian.ion.on(np.linspace(0, rows, rows))
    l_max = min(channels.l_max, calibration.PLAN_SAMPLE_L_MAX)
    few = _sample(channels, l_max)
    few = few.within(replace(inner, width=min(inner.width, width)))

    def work(own: Channels, size: int) -> float:
        corner = min(own.width, size)
        return len(own.far) * corner * (size + (calibration.CORNER_ROW_COST - 1) * corner)

    scale = work(channels, hamiltonian.splines.size) / work(few, ion.splines.size)
    seconds = sum(_time_kernels(replace(hamiltonian, ion=ion, channels=few), 4))
    return seconds * scale * calibration.PLAN_SINGLE_SCREENING


def _card_seconds(hamiltonian: Hamiltonian) -> float:
    """Time a product with nothing left out, on as many rows as need little memory, and scale it."""
    channels, n = hamiltonian.channels, hamiltonian.splines.size
    sizes = [Slab(channels, 0, rows).size for rows in range(n + 1)]
    least = min(n, 2 * channels.width if channels.inner else calibration.PLAN_SAMPLE_BREAKPOINTS)
    rows = max(least, bisect_right(sizes, calibration.PLAN_CARD_NUMBERS) - 1)
    engine = GpuEngine()
    space = engine.stepping_space(
        engine.space(hamiltonian.splines, channels), Cuts.between([0, rows])
    )
    return sum(_time_kernels(hamiltonian, 4, space)) * sizes[n] / sizes[rows]


def _sample(channels: Channels, l_max: int) -> Channels:
    """Return enough of the lowest blocks for the light to couple them."""
    momentum, blocks = channels.conserved.momentum, channels.blocks
    last = momentum(blocks[: 4 if channels.axis is not None else 8][-1])
    first = [own for own in blocks if momentum(own) <= last]
    return Channels.of(first, l_max, channels.spin, channels.conserved)


def _time_kernels(
    sample: Hamiltonian, repeats: int, space: Space | None = None
) -> tuple[float, float]:
    """Return the seconds of a product with H, and those of all else that goes with it."""
    light = tuple(g for g in sample.groups if g.name == "the light")
    sample = replace(sample, groups=light)
    space = space or LocalEngine().space(sample.splines, sample.channels)
    x, y = space.stack(2)
    x[:] = 1
    # A card works on after a call has returned, until something is fetched from it.
    wait = partial(space.kernels.on_host, y[:1])
    h, s = space.product(sample.operator), space.product(sample.overlap)
    inverse = Preconditioner(space, sample, 0.5j * Tableau(1).matrix)
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        h(x, y, np.ones(1 + len(sample.groups), complex))
        wait()
        middle = time.perf_counter()
        s(x, y, add=True)
        inverse(x[None], y[None])
        wait()
        timings.append((middle - start, time.perf_counter() - middle))
    product, rest = np.median(timings[1:], axis=0).tolist()
    return product, calibration.PLAN_VECTOR_WORK_FACTOR * rest
