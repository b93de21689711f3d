"""How many threads each rank runs."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

from pyhelium import cgroups
from pyhelium.engines.base import Engine
from pyhelium.native import library


def settle_threads(engine: Engine) -> list[str]:
    """Split a node's cores among its ranks, unless OMP_NUM_THREADS is set. Return any warning."""
    own_cores, machine = library.core_count(), os.cpu_count() or 1
    masks = engine.from_node(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set())
    # With OMP_PROC_BIND the mask is only the first thread's, but OpenMP knows the count.
    bound = len(masks[0]) < engine.from_node(own_cores)[0]
    cores = min(machine, sum(engine.from_node(own_cores))) if bound else len(set().union(*masks))
    if engine.ranks > 1 and not os.environ.get("OMP_NUM_THREADS"):
        library.set_thread_count(max(1, min(own_cores, cores // len(masks))))
    library.keep_within_quota(len(masks))
    threads, quota = library.thread_count(), cgroups.cpu_quota()
    total = sum(engine.from_node(threads))

    warning = ""
    if own_cores == 1 < min(threads, machine):
        warning = (
            f"{threads} threads are pinned to one core; start with mpiexec --bind-to none, "
            f"srun --cpus-per-task={threads} or aprun -d {threads}"
        )
    elif threads > own_cores or total > cores:
        warning = (
            f"there are more threads than cores: {len(masks)} rank(s) run {total} threads on "
            f"{cores} cores; lower OMP_NUM_THREADS or the number of ranks"
        )
    elif threads > 1 and threads - 1 >= quota / len(masks):
        warning = (
            f"there are more threads than the CPU quota can run: {total} threads share the time "
            f"of {quota:g} cores; lower or unset OMP_NUM_THREADS"
        )
    return [text for text in engine.from_all(warning) if text][:1]


@contextmanager
def sharing_cores() -> Iterator[None]:
    """Keep BLAS to one thread, as its idle ones would spin on the cores that ours need."""
    threads = library.thread_count()
    try:
        with _libraries(len(sys.modules)).limit(limits=1, user_api="blas"):
            # Limiting a BLAS that is built with OpenMP limits OpenMP itself. Such a BLAS runs on
            # our own threads, so it needs no limit.
            library.set_thread_count(threads)
            yield
    finally:
        library.set_thread_count(threads)


@lru_cache(1)
def _libraries(modules: int) -> ThreadpoolController:
    """The search takes as long as a small time step, so it is repeated only after an import."""
    return ThreadpoolController()
