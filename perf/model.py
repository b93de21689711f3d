"""A MODEL of a time step on up to 10,000 cores. Nothing here is a measurement of a cluster.

Each part of a sweep waits for its slowest rank, and nothing overlaps. Work is spread evenly over
the box, and goes at the rates that one thread reached here. The network is assumed, below;
within a node, a message is one more copy, on one thread.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np
from counts import Counts, Jobs, Problem
from launch import Figures

from pyhelium.jobs.memory import memory_per_rank

NETWORK = {"latency_seconds": 2e-6, "node_bytes_per_second": 25e9, "cores_per_node": 128}
THREADS = 1, 2, 4, 8, 16, 32, 64
# Two sweeps of KSP's Richardson method read or write a vector 11 times, on one thread.
_KSP_PASSES = 11 / 2


@dataclass(frozen=True)
class Rates:
    """Of one core."""

    product: float  # counted flops in a second
    preconditioner: float
    numbers: float  # of a vector in a second, through all of a stage's sums and inner products
    copying: float  # bytes in a second
    overhead: float  # seconds of Python for a stage
    step_products: float
    number_bytes: int  # of the solver's vectors
    serial_seconds: float  # for a number in a stage, in sums that take only one thread


def calibrate(
    problem: Problem, kernels: Figures, steps: Figures, tiny: Figures, bandwidth: float
) -> Rates:
    counts, seconds = problem.count(1), kernels["seconds"]
    product = (seconds["H and S on the state"] + seconds["H and S on a residual"]) / 2
    stage = steps["step_seconds"] / steps["step_products"]
    serial = _KSP_PASSES * 16 / bandwidth * (steps["engine"] == "petsc")
    rest = max(stage - product - seconds["preconditioner"] - serial * counts.numbers[0], stage / 10)
    return Rates(
        product=sum(counts.product(1)[0]) / product,
        preconditioner=(sum(counts.preconditioner[0]) + counts.corner_flops)
        / seconds["preconditioner"],
        numbers=counts.numbers[0] / rest,
        copying=bandwidth / 3,
        overhead=tiny["step_seconds"] / tiny["step_products"],
        step_products=steps["step_products"],
        number_bytes=steps["number_bytes"],
        serial_seconds=serial,
    )


def best_layouts(problem: Problem, rates: Rates, cores: list[int]) -> list[Figures]:
    """For each number of cores, the quickest split into ranks and threads."""
    counted: dict[int, Counts] = {}
    best = []
    for total in cores:
        layouts = [(total // t, t) for t in THREADS if 1 <= total // t <= problem.n]
        counted |= {r: problem.count(r) for r, _ in layouts if r not in counted}
        found = [predict(problem, counted[r], rates, threads) for r, threads in layouts]
        best += sorted(found, key=lambda each: each["step_seconds"])[:1]
    return best


def predict(problem: Problem, counts: Counts, rates: Rates, threads: int) -> Figures:
    ranks = len(counts.numbers)
    link = NETWORK["node_bytes_per_second"] * min(1, threads / NETWORK["cores_per_node"])

    node = np.arange(ranks) * threads // NETWORK["cores_per_node"]
    remote = node[:, None] != node

    def computing(jobs: Jobs, rate: float) -> float:
        return max(_longest_thread(own, threads) for own in jobs) / rate

    def busiest(matrix: np.ndarray) -> float:
        return float(max(matrix.sum(axis=0).max(), matrix.sum(axis=1).max()))

    transfers = counts.transfers if ranks > 1 else []
    # The state's halo has double precision. It is sent for the residual, and twice for the history.
    sized = [(rates.number_bytes, each) for each in transfers]
    sized += [(3 * 16 / rates.step_products, each) for each in transfers[:1]]
    messages = sum(busiest(each.messages) for _, each in sized) + 2 * math.log2(ranks)
    stage = {
        "product": computing(counts.product(threads), rates.product),
        "preconditioner": computing(counts.preconditioner, rates.preconditioner)
        + counts.corner_flops / rates.preconditioner / threads,
        "vectors": counts.numbers.max() * (1 / rates.numbers / threads + rates.serial_seconds),
        "copying": sum(
            size * (each.copied.max() / threads + busiest(each.numbers * ~remote))
            for size, each in sized
        )
        / rates.copying,
        "network": messages * NETWORK["latency_seconds"]
        + sum(size * busiest(each.numbers * remote) for size, each in sized) / link,
        "python": rates.overhead,
    }
    parts = {name: float(seconds * rates.step_products) for name, seconds in stage.items()}
    memory = memory_per_rank(problem.resolved, problem.channels, "petsc", ranks)
    return {
        "ranks": ranks,
        "threads": threads,
        "step_seconds": sum(parts.values()),
        "parts": parts,
        "bytes_per_rank": sum(memory.values()),
    }


def _longest_thread(jobs: list[float], threads: int) -> float:
    """Each job goes to the thread that is free first."""
    loads = [0.0] * threads
    for job in jobs:
        heapq.heapreplace(loads, loads[0] + job)
    return max(loads)
