"""The memory and the time that the record of the full box takes, and the way back through it."""

import time
from typing import NamedTuple

import numpy as np

from pyhelium import calibration
from pyhelium.analysis.recording.pair_surface import record_bytes
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.native.library import thread_count
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.problem import Problem


class _Sizes(NamedTuple):
    times: int  # These are the stages of all the steps.
    lit_times: float  # So many of them have light.
    nodes: int
    points: int
    waves: int  # One electron has this many waves that the light mixes.
    pairs: float  # These are the pairs of such waves, over all that are followed.


def pair_bytes(problem: Problem, channels: Channels) -> tuple[float, float]:
    """Return the bytes of the record, which every rank holds, and those of the way back."""
    sizes = _sizes(problem, channels)
    splines = Splines(problem.basis.breakpoints, problem.basis.order)
    record = record_bytes(splines, channels, problem.spheres, sizes.times)
    # A thread has its overlaps, and some sums at each point.
    thread = 16 * sizes.waves * (sizes.times * sizes.nodes + 12 * sizes.points)
    shells = np.sqrt(problem.atom.charge * problem.spheres[0] / 2)
    levels = 16 * sizes.times * sizes.waves * shells**3 / 3
    return record, thread_count() * thread + levels + 5 * 8 * sizes.points * len(channels.leading)


def pair_seconds(problem: Problem, channels: Channels) -> float:
    """Scale the time of one of the ion's dense products, for both spheres."""
    sizes, n = _sizes(problem, channels), problem.basis.size
    left, right = (np.ones((n, width), np.float32) for width in (n, 2 * sizes.nodes))
    timings = []
    for _ in range(20):
        start = time.perf_counter()
        left @ right
        timings.append(time.perf_counter() - start)
    each = float(np.median(timings)) * calibration.PLAN_PAIR_PRODUCTS
    return 2 * each * sizes.lit_times * sizes.pairs / thread_count()


def _sizes(problem: Problem, channels: Channels) -> _Sizes:
    from pyhelium.jobs.pairs import first_grid  # It needs much of SciPy.

    binding = problem.estimated_binding()
    schedule = problem.schedule(binding)
    splines = Splines(problem.basis.breakpoints, problem.basis.order)
    limit = OneElectron.in_ion(problem.atom, splines).passing_energy
    grid = first_grid(problem, schedule, binding, max(limit, 1e-3))
    times, count = len(schedule) * schedule.stages, channels.l_max + 1
    lit = times * problem.field.end / schedule.time(len(schedule))
    waves, pairs = count, count * (count + 1) * (2 * count + 1) / 6
    if channels.axis is None:
        waves, pairs = count**2, count**4 / 2
    return _Sizes(times, lit, len(grid.nodes), grid.point_count, waves, pairs)
